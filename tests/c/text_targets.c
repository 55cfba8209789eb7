/* Delimited text: a user's file on its way in, and a coded outline on its way out. */
#include <math.h>
#include <stdio.h>

#include "harness.h"
#include "text/outline.h"

enum { MOST_COLUMNS = 8 };

static double parse_double(const char *text) {
    char *end;
    double value = strtod(text, &end);
    CHECK(*text && !*end); /* Python's parser would raise an error that the bridge cannot pass on */
    return value;
}

static int print_double(double value, int digits, char out[TEXT_LONGEST]) {
    if (isnan(value)) return snprintf(out, TEXT_LONGEST, "nan");
    return snprintf(out, TEXT_LONGEST, "%.*e", digits > 0 ? digits - 1 : 16, value);
}

static text_sheet new_sheet(size_t width, size_t rows, uint8_t point) {
    text_sheet sheet = {ARRAY(text_column, width),   width, rows,
                        ARRAY(int64_t, width *rows), point, {parse_double, print_double}};
    return sheet;
}

/* Gives the text, or no bytes at all if the outline is refused. */
static input fill_in(const text_sheet *sheet, input outline, size_t room) {
    uint8_t *text = ARRAY(uint8_t, room);
    ptrdiff_t size = emg_text_fill_in(sheet, outline.bytes, outline.size, text, room,
                                      ARRAY(size_t, sheet->width));
    CHECK(size >= -1 && size <= (ptrdiff_t)room);
    return size < 0 ? (input){NULL, 0} : (input){text, (size_t)size};
}

static text_syntax take_syntax(input *in, int options) {
    static const int delimiters[] = {',', ';', '\t', ' ', '|', ':', -1};
    text_syntax syntax = {.point = options & 1 ? ',' : '.',
                          .keeps_empty_rows = options & 2,
                          .has_blocks = options & 4};
    syntax.delimiter = delimiters[take(in, 1) % COUNT(delimiters)];
    syntax.width = 1 + (int)(take(in, 1) % MOST_COLUMNS);
    return syntax;
}

/* Any text is scanned and taken apart; unless a column is lossy, it must then come back exactly. */
void text_scan_target(input in, emg_simd simd, buffer *out) {
    enum { MORE_FOLLOWS = 16, LOSSY = 32 };
    (void)simd;
    int options = (int)take(&in, 1);
    text_syntax syntax = take_syntax(&in, options);
    size_t width = (size_t)syntax.width, capacity = 1 + take(&in, 1);
    input plans = take_bytes(&in, width), text = take_bytes(&in, in.size);
    text_cell *cells = ARRAY(text_cell, capacity * width);
    text_row *rows = ARRAY(text_row, capacity);
    text_progress done = emg_text_scan(&syntax, text.bytes, text.size, !(options & MORE_FOLLOWS),
                                       cells, rows, capacity);
    CHECK((size_t)done.bytes <= text.size && (size_t)done.rows <= capacity);
    if (!done.rows) return;
    text = take_bytes(&text, (size_t)done.bytes);
    emg_text_tally(cells, (size_t)done.rows, width, ARRAY(text_tally, width));

    text_sheet sheet = new_sheet(width, (size_t)done.rows, (uint8_t)syntax.point);
    for (size_t i = 0; i < width; i++) {
        int plan = (int)take(&plans, 1);
        sheet.columns[i] = (text_column){.type = plan % 3,
                                         .precision = plan / 6 % 23,
                                         .count = plan / 3 % 2 ? -1 : (int32_t)done.rows,
                                         .lossy = options & LOSSY};
    }
    size_t *counts = ARRAY(size_t, width);
    uint8_t *bytes = ARRAY(uint8_t, 2 * text.size + (width + 1) * sheet.rows);
    emg_text_take_apart(&sheet, text.bytes, text.size, cells, rows, NULL, counts);
    input outline = {
        bytes, emg_text_take_apart(&sheet, text.bytes, text.size, cells, rows, bytes, counts)};
    input again = fill_in(&sheet, take_bytes(&outline, outline.size),
                          text.size + TEXT_LONGEST * (width * sheet.rows + 1));
    CHECK(again.bytes);
    CHECK(options & LOSSY ||
          (again.size == text.size && !memcmp(again.bytes, text.bytes, text.size)));
    append(out, again.bytes, again.size);
}

/* The columns' plans and styles come from the file unchecked. */
void text_fill_in_target(input in, emg_simd simd, buffer *out) {
    (void)simd;
    size_t width = 1 + take(&in, 1) % MOST_COLUMNS, rows = 1 + take(&in, 1) % 16;
    size_t room = take(&in, 2);
    text_sheet sheet = new_sheet(width, rows, (uint8_t)take(&in, 1));
    for (size_t at = 0; at < width * sizeof(text_column); at++)
        ((uint8_t *)sheet.columns)[at] = (uint8_t)take(&in, 1);
    for (size_t i = 0; i < width * rows; i++) sheet.values[i] = (int64_t)take(&in, 8);
    input text = fill_in(&sheet, take_bytes(&in, in.size), room);
    if (text.bytes) append(out, text.bytes, text.size);
}
