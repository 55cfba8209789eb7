/* Included before every sanitized file. A workspace is one allocation, so ASan would miss an
 * overrun from one of its arrays into the next: this puts a poisoned gap after each. */
#include <sanitizer/asan_interface.h>

#include "dsp/arena.h"

static inline void *guarded_bytes(arena *space, size_t bytes) {
    size_t before = space->used;
    char *start = arena_bytes(space, bytes + ARENA_ALIGNMENT);
    if (start) {
        ASAN_UNPOISON_MEMORY_REGION(start, bytes);
        ASAN_POISON_MEMORY_REGION(start + bytes, space->used - before - bytes);
    }
    return start;
}

#define arena_bytes guarded_bytes
