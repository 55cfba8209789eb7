#include "harness.h"

#include <sanitizer/asan_interface.h>
#include <stdio.h>

enum { MOST_ALLOCATIONS = 4096 };

static const target TARGETS[] = {
    {"acelp", acelp_target, 1},           {"live_acelp", live_acelp_target, 1},
    {"predictive", predictive_target, 1}, {"live_predictive", live_predictive_target, 1},
    {"transform", transform_target, 1},   {"mix", mix_target, 1},
    {"shaped", shaped_target, 1},         {"residual", residual_target, 0},
    {"spectral", spectral_target, 0},     {"raw_bits", raw_bits_target, 0},
    {"text_scan", text_scan_target, 0},   {"text_fill_in", text_fill_in_target, 0},
};

size_t most_samples = 5000;

static void *held[MOST_ALLOCATIONS];
static size_t held_count;
static uint8_t filler;

void fail(const char *condition, const char *file, int line) {
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
    abort();
}

uint64_t take(input *in, int bytes) {
    uint64_t value = 0;
    for (int i = 0; i < bytes && in->size; i++, in->size--)
        value |= (uint64_t)*in->bytes++ << 8 * i;
    return value;
}

input take_bytes(input *in, size_t size) {
    if (size > in->size) size = in->size;
    input part = {memcpy(allocate(size), in->bytes, size), size};
    in->bytes += size, in->size -= size;
    return part;
}

int take_shape(input *in, emg_block *block) {
    block->channels = 1 + (int)(take(in, 2) % EMG_MAX_CHANNELS);
    block->length = 1 + (int)take(in, 3);
    return (size_t)block->channels * (size_t)block->length <= most_samples;
}

void *allocate(size_t size) {
    void *memory = malloc(size);
    CHECK(memory && held_count < MOST_ALLOCATIONS);
    return held[held_count++] = memset(memory, filler, size);
}

void *borrow_workspace(size_t size) {
    static char *memory;
    static size_t room;
    if (size > room) {
        free(memory);
        CHECK(memory = malloc(room = size));
    }
    ASAN_UNPOISON_MEMORY_REGION(memory, size);
    ASAN_POISON_MEMORY_REGION(memory + size, room - size);
    return memset(memory, filler, size);
}

size_t allocations(void) { return held_count; }

void release(size_t down_to) {
    while (held_count > down_to) free(held[--held_count]);
}

void append(buffer *to, const void *bytes, size_t size) {
    if (to->size + size >= to->room) {
        to->room = 2 * (to->size + size) + 1;
        to->bytes = realloc(to->bytes, to->room);
        CHECK(to->bytes);
    }
    memcpy(to->bytes + to->size, bytes, size);
    to->size += size;
}

void put(buffer *to, uint64_t value, int bytes) {
    for (int i = 0; i < bytes; i++) append(to, &(uint8_t){(uint8_t)(value >> 8 * i)}, 1);
}

const target *target_named(const char *name) {
    for (int i = 0; name && i < COUNT(TARGETS); i++)
        if (!strcmp(name, TARGETS[i].name)) return &TARGETS[i];
    fail("the target has a known name", __FILE__, __LINE__);
}

static void run_on(emg_simd simd, const target *which, input in, buffer *out) {
    size_t before = allocations();
    filler = simd == EMG_PORTABLE ? 0xFF : 0x5A; /* as floats, NaN and 1.5e16 */
    out->size = 0;
    append(out, "", 0);
    which->decode(in, simd, out);
    release(before);
}

input run(const target *which, input in) {
    static buffer portable, fastest;
    run_on(EMG_PORTABLE, which, in, &portable);
    if (which->has_simd) {
        run_on(emg_detect_simd(), which, in, &fastest);
        CHECK(portable.size == fastest.size &&
              !memcmp(portable.bytes, fastest.bytes, fastest.size));
    }
    return (input){portable.bytes, portable.size};
}
