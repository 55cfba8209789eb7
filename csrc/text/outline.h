// Cells <-> values and an outline, which is the text with its numbers taken out.
#ifndef EMG_TEXT_OUTLINE_H
#define EMG_TEXT_OUTLINE_H

#include "text/scan.h"

typedef enum { COLUMN_TEXT, COLUMN_INTEGERS, COLUMN_DOUBLES } column_type;

typedef struct {
    int32_t type;
    int32_t precision; // integers: their decimals; doubles: digits written, or 0 for the fewest
    int32_t count;     // the rows that give a value, or -1 for those with a number
    int32_t lossy;
    text_style style;
} text_column;

// Correctly rounded conversions, which the caller supplies since C libraries differ in them.
typedef struct {
    double (*parse)(const char *);
    int (*print)(double, int digits, char out[TEXT_LONGEST]);
} text_doubles;

typedef struct {
    text_column *columns;
    size_t width, rows;
    int64_t *values; // (width, rows); doubles as their bits
    uint8_t point;
    text_doubles doubles;
} text_sheet;

// Sets the values and each column's count. An outline, if wanted, needs room for
// 2 * size + (width + 1) * rows bytes and sets the styles too. Returns its size.
size_t emg_text_take_apart(const text_sheet *, const uint8_t *text, size_t size, const text_cell *,
                           const text_row *, uint8_t *outline, size_t *counts);

// Returns the size of the text, or -1 if the outline does not fit the values or the room.
ptrdiff_t emg_text_fill_in(const text_sheet *, const uint8_t *outline, size_t size, uint8_t *text,
                           size_t room, size_t *counts);

#endif
