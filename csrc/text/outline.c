#include "text/outline.h"

#include <math.h>
#include <string.h>

// Any other byte of an outline stands for itself. SPELL, DROP and PASS move to the next column.
enum { ESCAPE, SPELL, DROP, PASS, END_ROW, SAME_ROW, FIRST_LITERAL };

static const double TENS[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                              1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                              1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

#ifdef __SIZEOF_INT128__
enum { MOST_FIVES = 27 };

// mantissa / 10^decimals. The quotient has bits to spare and a last one for the remainder, so
// converting it is the only rounding.
static double quotient(uint64_t mantissa, int decimals) {
    uint64_t fives = 1;
    for (int i = 0; i < decimals; i++) fives *= 5;
    int up = __builtin_clzll(mantissa), down = __builtin_clzll(fives);
    __uint128_t dividend = (__uint128_t)(mantissa << up) << 62;
    uint64_t divisor = fives << down, whole = (uint64_t)(dividend / divisor);
    whole |= (__uint128_t)whole * divisor != dividend;
    return ldexp((double)(int64_t)whole, down - up - 62 - decimals);
}
#endif

static double double_of(const text_sheet *sheet, const text_cell *cell, const uint8_t *text) {
    if (cell->kind == CELL_INFINITE) return cell->marks & HAS_MINUS ? -INFINITY : INFINITY;
    if (cell->kind != CELL_NUMBER) return NAN;
    double size = (double)cell->mantissa;
    bool exact = cell->digits <= TEXT_MOST_DIGITS && cell->mantissa <= UINT64_C(1) << 53;
    if (exact && cell->exponent >= -22 && cell->exponent <= 22) { // then one rounding is all
        size = cell->exponent < 0 ? size / TENS[-cell->exponent] : size * TENS[cell->exponent];
#ifdef __SIZEOF_INT128__
    } else if (cell->digits <= TEXT_MOST_DIGITS && cell->exponent < 0 &&
               cell->exponent >= -MOST_FIVES) {
        size = quotient(cell->mantissa, -cell->exponent);
#endif
    } else {
        char plain[TEXT_LONGEST], *out = plain;
        const uint8_t *p = text + cell->start, *end = p + cell->size;
        while (*p == '-' || *p == '+' || *p >= 0x80) p++;
        for (; p < end; p++) *out++ = *p == sheet->point ? '.' : (char)*p;
        *out = 0;
        size = sheet->doubles.parse(plain);
    }
    return cell->marks & HAS_MINUS ? -size : size;
}

static int64_t value_of(const text_sheet *sheet, const text_column *column, const text_cell *cell,
                        const uint8_t *text) {
    if (column->type == COLUMN_DOUBLES) {
        double value = double_of(sheet, cell, text);
        int64_t bits;
        memcpy(&bits, &value, sizeof bits);
        return bits;
    }
    if (cell->kind != CELL_NUMBER) return 0;
    uint64_t size = cell->mantissa;
    for (int zeros = cell->exponent + column->precision; zeros > 0; zeros--) size *= 10;
    return (int64_t)(cell->marks & HAS_MINUS ? 0 - size : size);
}

static int spell(const text_sheet *sheet, const text_column *column, int64_t value, uint8_t *out) {
    text_cell cell = {.marks = value < 0 ? HAS_MINUS : 0};
    if (column->type == COLUMN_INTEGERS) {
        cell.mantissa = value < 0 ? 0 - (uint64_t)value : (uint64_t)value;
        cell.exponent = (int16_t)-(column->precision & 0xff);
    } else {
        double number;
        char plain[TEXT_LONGEST];
        memcpy(&number, &value, sizeof number);
        int digits = column->precision > TEXT_MOST_DIGITS ? 0 : column->precision;
        int size = sheet->doubles.print(number, digits, plain);
        emg_text_parse((const uint8_t *)plain, size, '.', &cell);
        if (cell.kind != CELL_NUMBER) return memcpy(out, plain, (size_t)size), size;
    }
    int size = emg_text_spell(&cell, &column->style, sheet->point, out);
    int width = column->style.width;
    if (width <= size || width > TEXT_LONGEST) return size;
    memmove(out + width - size, out, (size_t)size);
    memset(out, ' ', (size_t)(width - size));
    return width;
}

static uint8_t *copy_literal(uint8_t *out, const uint8_t *p, const uint8_t *end) {
    for (; p < end; p++) {
        if (*p < FIRST_LITERAL) *out++ = ESCAPE;
        *out++ = *p;
    }
    return out;
}

// How many bytes at the end of the cell the value stands for; 0 if it does not spell them.
static int spelled_size(const text_sheet *sheet, const text_column *column, const text_cell *cell,
                        int64_t value, const uint8_t *text) {
    if (cell->kind != CELL_NUMBER) return 0;
    int most = cell->size + cell->padding;
    if (column->lossy) return most == column->style.width ? most : cell->size;
    uint8_t ours[TEXT_LONGEST];
    int size = spell(sheet, column, value, ours);
    if (size < cell->size || size > most) return 0;
    return memcmp(ours, text + cell->start + cell->size - size, (size_t)size) ? 0 : size;
}

static bool has_value(const text_column *column, const text_cell *cell, size_t row) {
    if (column->type == COLUMN_TEXT) return false;
    return column->count < 0 ? cell->kind == CELL_NUMBER : row < (size_t)column->count;
}

size_t emg_text_take_apart(const text_sheet *sheet, const uint8_t *text, size_t size,
                           const text_cell *cells, const text_row *rows, uint8_t *outline,
                           size_t *counts) {
    memset(counts, 0, sheet->width * sizeof *counts);
    for (size_t i = 0; outline && i < sheet->width; i++)
        if (sheet->columns[i].type != COLUMN_TEXT)
            emg_text_find_style(cells + i, sheet->rows, sheet->width, &sheet->columns[i].style);

    const uint8_t *copied = text, *last_row = NULL;
    uint8_t *out = outline;
    size_t last_size = 0;
    for (size_t row = 0; row < sheet->rows; row++) {
        uint8_t *this_row = out;
        for (size_t i = 0; i < sheet->width; i++) {
            const text_column *column = sheet->columns + i;
            const text_cell *cell = cells++;
            if (!has_value(column, cell, row)) {
                if (out) *out++ = PASS;
                continue;
            }
            int64_t value = value_of(sheet, column, cell, text);
            sheet->values[i * sheet->rows + counts[i]++] = value;
            if (!out) continue;
            int spelled = spelled_size(sheet, column, cell, value, text);
            if (spelled) {
                const uint8_t *end = text + cell->start + cell->size;
                out = copy_literal(out, copied, end - spelled);
                copied = end;
            }
            *out++ = spelled ? SPELL : DROP;
        }
        if (!out) continue;
        out = copy_literal(out, copied, text + rows[row].end);
        copied = text + rows[row].end;
        *out++ = END_ROW;
        if ((size_t)(out - this_row) == last_size && !memcmp(this_row, last_row, last_size)) {
            out = this_row;
            *out++ = SAME_ROW;
        } else {
            last_row = this_row, last_size = (size_t)(out - this_row);
        }
    }
    return out ? (size_t)(copy_literal(out, copied, text + size) - outline) : 0;
}

ptrdiff_t emg_text_fill_in(const text_sheet *sheet, const uint8_t *outline, size_t size,
                           uint8_t *text, size_t room, size_t *counts) {
    memset(counts, 0, sheet->width * sizeof *counts);
    const uint8_t *p = outline, *end = outline + size;
    const uint8_t *this_row = p, *last_row = NULL, *resume = NULL;
    size_t used = 0, i = 0;
    while (p < end) {
        if (room - used < TEXT_LONGEST) return -1;
        uint8_t code = *p++;
        if (code >= FIRST_LITERAL) {
            text[used++] = code;
        } else if (code == ESCAPE) {
            if (p == end) return -1;
            text[used++] = *p++;
        } else if (code == SAME_ROW) {
            if (!last_row || p - 1 != this_row) return -1;
            resume = p, p = last_row;
        } else if (code == END_ROW) {
            if (resume) p = resume, resume = NULL;
            else last_row = this_row;
            this_row = p, i = 0;
        } else {
            if (i == sheet->width || (code != PASS && counts[i] == sheet->rows)) return -1;
            if (code == SPELL) {
                int64_t value = sheet->values[i * sheet->rows + counts[i]];
                used += (size_t)spell(sheet, sheet->columns + i, value, text + used);
            }
            counts[i++] += code != PASS;
        }
    }
    return (ptrdiff_t)used;
}
