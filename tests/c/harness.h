/* A target reads a few settings from the front of its input, and decodes the rest as a payload
 * whose checksum has already passed. The fuzzer, the kept inputs and the round trips all use them.
 */
#ifndef EMG_TESTS_HARNESS_H
#define EMG_TESTS_HARNESS_H

#include <stdlib.h>
#include <string.h>

#include "emgcodec.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(#condition, __FILE__, __LINE__))
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

_Noreturn void fail(const char *condition, const char *file, int line);

typedef struct {
    const uint8_t *bytes;
    size_t size;
} input;

/* Little-endian. Past the input's end there are zeros. */
uint64_t take(input *in, int bytes);

/* Up to `size` bytes, in memory of exactly their size. */
input take_bytes(input *in, size_t size);

/* Reads a block's size. Returns 0 if it has more than `most_samples`, which keeps fuzzing quick. */
int take_shape(input *in, emg_block *block);
extern size_t most_samples;

/* Memory of exactly this size, which `release` frees. What it holds differs between instruction
 * sets, so output that depends on unwritten memory differs too. */
void *allocate(size_t size);
#define ARRAY(type, count) ((type *)allocate(sizeof(type) * (size_t)(count)))
size_t allocations(void);
void release(size_t down_to);

/* The same, but valid until the next call: mapping megabytes afresh takes longer than decoding. */
void *borrow_workspace(size_t size);

typedef struct {
    uint8_t *bytes;
    size_t size, room;
} buffer;

void append(buffer *to, const void *bytes, size_t size);
void put(buffer *to, uint64_t value, int bytes);

typedef void target_function(input in, emg_simd simd, buffer *out);

target_function acelp_target, live_acelp_target, predictive_target, live_predictive_target,
    transform_target, shaped_target, residual_target, mix_target, spectral_target, raw_bits_target,
    text_scan_target, text_fill_in_target;

typedef struct {
    const char *name;
    target_function *decode;
    int has_simd;
} target;

const target *target_named(const char *name);

/* Runs a target on each instruction set, and aborts if their outputs differ. The output lasts until
 * the next run. */
input run(const target *which, input in);

#endif
