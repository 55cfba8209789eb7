/* Arrays carved from the caller's workspace. An arena with no memory only adds up their sizes, so
 * one function can both size a workspace and lay it out. */
#ifndef EMG_DSP_ARENA_H
#define EMG_DSP_ARENA_H

#include <stddef.h>
#include <stdint.h>

enum { ARENA_ALIGNMENT = 64 };

typedef struct {
    char *memory;
    size_t used;
} arena;

static inline arena arena_over(void *memory) {
    return (arena){memory, -(uintptr_t)memory % ARENA_ALIGNMENT};
}

static inline size_t arena_size(const arena *space) { return space->used + ARENA_ALIGNMENT; }

static inline void *arena_bytes(arena *space, size_t bytes) {
    void *start = space->memory ? space->memory + space->used : NULL;
    space->used += bytes + -bytes % ARENA_ALIGNMENT;
    return start;
}

#define ARENA_ARRAY(space, type, count) ((type *)arena_bytes(space, sizeof(type) * (size_t)(count)))

#endif
