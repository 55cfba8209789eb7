// One decimal number <-> its text, in integer arithmetic alone.
#ifndef EMG_TEXT_NUMBER_H
#define EMG_TEXT_NUMBER_H

#include <stdbool.h>
#include <stdint.h>

enum { TEXT_LONGEST = 128, LONGEST_NUMBER = 100, TEXT_MOST_DIGITS = 19, TEXT_MOST_DECIMALS = 40 };

typedef enum { CELL_EMPTY, CELL_NUMBER, CELL_MISSING, CELL_INFINITE, CELL_WORD } cell_kind;
enum { HAS_MINUS = 1, HAS_PLUS = 2, HAS_POWER = 4, HAS_CAPITAL = 8, HAS_POWER_PLUS = 16 };

// The value is mantissa * 10^exponent, with no zeros at the mantissa's end.
typedef struct {
    uint64_t mantissa;
    uint32_t start; // of the cell's text, inside any padding and quotes
    int16_t exponent;
    uint8_t size, padding, kind, marks;
    uint8_t digits; // significant ones; beyond TEXT_MOST_DIGITS the mantissa is not valid
    uint8_t decimals, power_digits;
} text_cell;

// How a column writes numbers. Digits are added where needed, so that every value is exact.
typedef struct {
    int32_t decimals, zero_decimals, power_decimals; // the fewest after the decimal mark
    int32_t lowest, highest; // powers of ten of a first digit that is written with no exponent
    int32_t marks, zero_marks, power_digits, width;
} text_style;

// Reads the number that starts the text, which is not empty. Returns where it stops, or NULL.
const uint8_t *emg_text_number(const uint8_t *text, const uint8_t *end, uint8_t point, text_cell *);

// Reads a whole cell, whatever it holds.
void emg_text_parse(const uint8_t *text, int size, uint8_t point, text_cell *);

// Writes at most TEXT_LONGEST bytes and returns their count. The style's width is not applied.
int emg_text_spell(const text_cell *, const text_style *, uint8_t point, uint8_t *out);

#endif
