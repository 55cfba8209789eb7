#include "text/scan.h"

#include <string.h>

enum { LONGEST_QUOTE = 2000, STYLE_ROWS = 4096, UNSEEN = 30000 };

typedef const uint8_t *place;

static bool is_break(uint8_t c) { return c == '\n' || c == '\r'; }
static bool is_padding(uint8_t c) { return c == ' ' || c == '\t' || c == 0 || c == 0x1a; }

static place line_end(place p, place end) {
    while (p < end && !is_break(*p)) p++;
    return p;
}

static place after_break(place p, place end) {
    place q = p;
    while (q < end && q - p < 4 && *q == '\r') q++;
    return q < end && *q == '\n' ? q + 1 : p + (p < end);
}

// Spreadsheets write errors such as #N/A and #DIV/0!, and those lines are rows.
static bool is_comment(place p, place end) {
    while (p < end && is_padding(*p)) p++;
    if (p == end) return false;
    if (*p != '#') return *p == '%' || (end - p > 1 && p[0] == '/' && p[1] == '/');
    if (end - p > 3 && !memcmp(p, "#N/A", 4)) return false;
    place q = p + 1;
    while (q < end && ((*q >= 'A' && *q <= 'Z') || *q == '/' || *q == '0')) q++;
    return q == p + 1 || q == end || (*q != '!' && *q != '?');
}

static bool has_content(place p, place end) {
    static const char filler[] = "-,;|\"\xc2\xa0";
    for (; p < end && !is_break(*p); p++)
        if (!is_padding(*p) && !memchr(filler, *p, sizeof filler - 1)) return true;
    return false;
}

// The closing mark of a wholly quoted cell. A stray quote mark has none.
static place closing_quote(place p, place end, int delimiter) {
    for (place q = p + 1; q < end && q - p < LONGEST_QUOTE; q++) {
        if (*q != '"') continue;
        if (q + 1 == end || q[1] == delimiter || is_break(q[1]) || is_padding(q[1])) return q;
        if (*++q != '"') break;
    }
    return NULL;
}

// Returns where the cell stops: at a delimiter or the end of the line.
static place scan_cell(const text_syntax *syntax, place text, place p, place end, text_cell *cell) {
    int delimiter = syntax->delimiter;
    place from = p;
    if (end - p > TEXT_LONGEST && delimiter != syntax->point) { // most cells are a bare number
        place stop = emg_text_number(p, p + LONGEST_NUMBER, (uint8_t)syntax->point, cell);
        if (stop && (*stop == delimiter || is_break(*stop))) {
            cell->start = (uint32_t)(p - text);
            cell->padding = 0;
            return stop;
        }
    }
    while (p < end && is_padding(*p) && (*p != delimiter || delimiter == ' ')) p++;
    place first = p, quote = p < end && *p == '"' ? closing_quote(p, end, delimiter) : NULL;
    if (quote) p = quote;
    while (p < end && *p != delimiter && !is_break(*p)) p++;
    place last = p;
    while (last > first && is_padding(last[-1])) last--;
    if (quote && last == quote + 1) {
        for (from = ++first, last--; first < last && is_padding(*first);) first++;
        while (last > first && is_padding(last[-1])) last--;
    }
    int padding = 0;
    while (padding < 40 && first - padding > from && first[-1 - padding] == ' ') padding++;
    cell->start = (uint32_t)(first - text);
    cell->padding = (uint8_t)padding;
    emg_text_parse(first, (int)(last - first), (uint8_t)syntax->point, cell);
    return p;
}

static place scan_row(const text_syntax *syntax, place text, place p, place end, text_cell *cells,
                      text_row *row, int *count) {
    bool surplus = false, in_comment = false;
    for (*count = 0;; p++) {
        text_cell extra, *cell = *count < syntax->width ? cells + *count : &extra;
        p = scan_cell(syntax, text, p, end, cell);
        if (cell == &extra && extra.kind != CELL_EMPTY && !in_comment) {
            in_comment = text[extra.start] == '#';
            surplus |= !in_comment;
        }
        ++*count;
        if (p == end || is_break(*p)) break;
    }
    for (int i = *count; i < syntax->width; i++)
        cells[i] = (text_cell){.start = (uint32_t)(p - text), .kind = CELL_EMPTY};
    row->surplus = surplus ? (uint32_t)*count : 0;
    return p;
}

text_progress emg_text_scan(const text_syntax *syntax, const uint8_t *text, size_t size, bool final,
                            text_cell *cells, text_row *rows, size_t capacity) {
    text_progress done = {.blank_line = -1};
    place p = text, end = text + size;
    while (p < end && (size_t)done.rows < capacity) {
        text_cell *row = cells + done.rows * syntax->width;
        bool is_row = !is_comment(p, end), blank = is_row && !has_content(p, end);
        int count = 0;
        place stop = is_row ? scan_row(syntax, text, p, end, row, rows + done.rows, &count)
                            : line_end(p, end);
        if (!final && end - stop <= LONGEST_QUOTE) break; // what follows may still belong to it
        if (blank) {
            bool has_cells = count > 1 ? syntax->delimiter != ' '
                                       : (stop - p == 1 && *p == '-') || (stop > p && *p == '"');
            is_row = has_cells && syntax->keeps_empty_rows;
            if (!has_cells && done.blank_line < 0) done.blank_line = done.lines;
        } else if (is_row && row->kind != CELL_NUMBER) {
            is_row = !syntax->has_blocks || !row->size || text[row->start + row->size - 1] != '=';
        }
        p = after_break(stop, end);
        if (is_row) {
            rows[done.rows].line = (uint32_t)done.lines;
            rows[done.rows++].end = (uint32_t)(p - text);
        }
        done.lines++;
    }
    done.bytes = p - text;
    return done;
}

static int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }
static int32_t smaller(int32_t a, int32_t b) { return a < b ? a : b; }

void emg_text_tally(const text_cell *cell, size_t rows, size_t width, text_tally *tallies) {
    memset(tallies, 0, width * sizeof *tallies);
    for (size_t i = 0; i < width; i++) tallies[i].size = -UNSEEN;
    for (size_t row = 0; row < rows; row++) {
        for (text_tally *t = tallies; t < tallies + width; t++, cell++) {
            if (cell->kind != CELL_EMPTY) t->filled = (int64_t)row + 1;
            if (cell->kind == CELL_WORD && !t->words++) t->first_word = (int64_t)row;
            if (cell->kind != CELL_NUMBER) continue;
            t->numbers++;
            if (!cell->digits) continue;
            t->scale = larger(t->scale, -cell->exponent);
            t->size = larger(t->size, cell->digits + cell->exponent);
            t->digits = larger(t->digits, cell->digits);
        }
    }
}

void emg_text_find_style(const text_cell *cell, size_t rows, size_t width, text_style *style) {
    text_style s = {UNSEEN, UNSEEN, UNSEEN, UNSEEN, -UNSEEN, 0, 0, UNSEEN, UNSEEN};
    bool aligned = true;
    for (size_t row = 0; row < rows; row += 1 + rows / STYLE_ROWS) {
        const text_cell *c = cell + row * width;
        if (c->kind != CELL_NUMBER) continue;
        aligned &= s.width == UNSEEN || s.width == c->padding + c->size;
        s.width = c->padding + c->size;
        s.marks |= c->marks & ~HAS_MINUS;
        if (c->marks & HAS_POWER) s.power_digits = smaller(s.power_digits, c->power_digits);
        if (!c->digits) {
            s.zero_decimals = c->decimals;
            s.zero_marks = c->marks & HAS_POWER;
        } else if (c->marks & HAS_POWER) {
            s.power_decimals = smaller(s.power_decimals, c->decimals);
        } else {
            s.decimals = smaller(s.decimals, c->decimals);
            s.lowest = smaller(s.lowest, c->digits + c->exponent - 1);
            s.highest = (int32_t)larger(s.highest, c->digits + c->exponent - 1);
        }
    }
    if (!(s.marks & HAS_POWER)) s.lowest = -UNSEEN, s.highest = UNSEEN;
    if (s.decimals == UNSEEN) s.decimals = s.power_decimals == UNSEEN ? 0 : s.power_decimals;
    if (s.power_decimals == UNSEEN) s.power_decimals = 0;
    if (s.power_digits == UNSEEN) s.power_digits = 0;
    if (s.zero_decimals == UNSEEN) s.zero_decimals = s.decimals;
    if (!aligned || s.width == UNSEEN) s.width = 0;
    *style = s;
}
