// Lines of delimited text -> cells, and what each column's cells have in common.
#ifndef EMG_TEXT_SCAN_H
#define EMG_TEXT_SCAN_H

#include <stddef.h>

#include "text/number.h"

typedef struct {
    int32_t delimiter; // -1 for none; a space stands for any number of them
    int32_t point, width;
    int32_t keeps_empty_rows; // a line of delimiters alone is a row
    int32_t has_blocks;       // a line whose first cell ends in = belongs to a block's header
} text_syntax;

typedef struct {
    uint32_t line, end; // its line among those scanned, and where that ends
    uint32_t surplus;   // the count of its cells, if any beyond the table's width has content
} text_row;

typedef struct {
    int64_t rows, bytes, lines;
    int64_t blank_line; // the first, or -1
} text_progress;

typedef struct {
    int64_t numbers, words, first_word;
    int64_t filled;              // rows up to the last cell that is not empty
    int64_t scale, size, digits; // the most decimals, whole digits and significant digits needed
} text_tally;

// Scans whole lines, up to `capacity` rows. Unless `final`, more text follows.
text_progress emg_text_scan(const text_syntax *, const uint8_t *, size_t size, bool final,
                            text_cell *, text_row *, size_t capacity);
void emg_text_tally(const text_cell *, size_t rows, size_t width, text_tally *);
void emg_text_find_style(const text_cell *column, size_t rows, size_t width, text_style *);

#endif
