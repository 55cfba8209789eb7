/* Several range-coded streams in one payload, so that they can be decoded side by side: a byte
 * with the logarithm of their count, the sizes of all but the last as varints, then the streams. */
#ifndef EMG_ENTROPY_STREAMS_H
#define EMG_ENTROPY_STREAMS_H

#include "entropy/range.h"

enum { MAX_STREAM_BITS = 5, MAX_STREAMS = 1 << MAX_STREAM_BITS };

typedef struct {
    uint8_t *payload;
    int count;
    range_encoder coders[MAX_STREAMS];
} stream_writer;

/* Each stream gets an equal share of the capacity. Both return 0 if there is too little. */
int emg_streams_open(stream_writer *writer, int count_bits, uint8_t *payload, size_t capacity);
size_t emg_streams_close(stream_writer *writer);

/* Returns the count of streams, or 0 if the payload is malformed. */
int emg_streams_read(range_decoder coders[MAX_STREAMS], const uint8_t *payload, size_t size);

#endif
