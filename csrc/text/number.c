#include "text/number.h"

#include <string.h>

enum { HUGE_POWER = 9999 };

static bool is_digit(uint8_t c) { return c >= '0' && c <= '9'; }

static bool is_word(const uint8_t *text, int size, const char *word) {
    for (int i = 0; i < size; i++) {
        int lower = text[i] >= 'A' && text[i] <= 'Z' ? text[i] + ('a' - 'A') : text[i];
        if (!word[i] || lower != word[i]) return false;
    }
    return !word[size];
}

static cell_kind kind_of_word(const uint8_t *text, int size, int sign_size) {
    static const char *const missing[] = {"na", "n/a", "#n/a", "null", "none",
                                          "-",  "--",  "\\n",  "<na>", "."};
    const uint8_t *bare = text + sign_size;
    if (is_word(bare, size - sign_size, "nan")) return CELL_MISSING;
    if (is_word(bare, size - sign_size, "inf") || is_word(bare, size - sign_size, "infinity"))
        return CELL_INFINITE;
    for (unsigned i = 0; i < sizeof missing / sizeof *missing; i++)
        if (is_word(text, size, missing[i])) return CELL_MISSING;
    return CELL_WORD;
}

static int sign_size(const uint8_t *text, const uint8_t *end, int *marks) {
    *marks = (*text == '-') * HAS_MINUS | (*text == '+') * HAS_PLUS;
    if (*text != 0xe2 || end - text <= 3 || memcmp(text, "\xe2\x88\x92", 3)) return *marks != 0;
    *marks = HAS_MINUS; // U+2212
    return 3;
}

typedef struct {
    uint64_t mantissa;
    int digits;
} digit_run;

static const uint8_t *add_digits(const uint8_t *p, const uint8_t *end, digit_run *run) {
    for (; p < end && is_digit(*p); p++) {
        run->digits += (run->digits | (*p - '0')) != 0;
        run->mantissa = run->mantissa * 10 + (uint64_t)(*p - '0');
    }
    return p;
}

const uint8_t *emg_text_number(const uint8_t *text, const uint8_t *end, uint8_t point,
                               text_cell *cell) {
    int marks, decimals = 0, power = 0, power_digits = 0;
    digit_run run = {0, 0};
    const uint8_t *first = text + sign_size(text, end, &marks), *p = add_digits(first, end, &run);
    bool has_whole = p > first;
    if (p < end && *p == point) {
        const uint8_t *fraction = p + 1;
        p = add_digits(fraction, end, &run);
        decimals = (int)(p - fraction);
    }
    if (!has_whole && !decimals) return NULL;
    if (p < end && (*p == 'e' || *p == 'E')) {
        marks |= HAS_POWER | (*p++ == 'E' ? HAS_CAPITAL : 0);
        bool negative = p < end && *p == '-';
        if (p < end && *p == '+') marks |= HAS_POWER_PLUS;
        p += negative || (marks & HAS_POWER_PLUS);
        for (; p < end && is_digit(*p); p++, power_digits++)
            power = power > HUGE_POWER / 10 ? HUGE_POWER : power * 10 + *p - '0';
        power = negative ? -power : power;
        if (!power_digits) return NULL;
    }
    power = run.digits ? power - decimals : 0;
    while (run.mantissa % 10 == 0 && run.digits && run.digits <= TEXT_MOST_DIGITS)
        run.mantissa /= 10, run.digits--, power++;
    cell->kind = CELL_NUMBER;
    cell->size = (uint8_t)(p - text);
    cell->marks = (uint8_t)marks;
    cell->mantissa = run.mantissa;
    cell->exponent = (int16_t)power;
    cell->digits = (uint8_t)run.digits;
    cell->decimals = (uint8_t)decimals;
    cell->power_digits = (uint8_t)power_digits;
    return p;
}

void emg_text_parse(const uint8_t *text, int size, uint8_t point, text_cell *cell) {
    bool fits = size && size <= LONGEST_NUMBER;
    if (fits && emg_text_number(text, text + size, point, cell) == text + size) return;
    int marks = 0;
    cell->kind = size ? CELL_WORD : CELL_EMPTY;
    if (fits) cell->kind = (uint8_t)kind_of_word(text, size, sign_size(text, text + size, &marks));
    cell->size = (uint8_t)(size > LONGEST_NUMBER ? LONGEST_NUMBER : size);
    cell->marks = (uint8_t)marks;
}

static int clamp(int value, int most) { return value < 0 ? 0 : value > most ? most : value; }

int emg_text_spell(const text_cell *cell, const text_style *style, uint8_t point, uint8_t *out) {
    uint8_t digits[20], *p = out; // the last digit first
    int count = 0, exponent = cell->exponent;
    uint64_t rest = cell->mantissa;
    while (rest && rest % 10 == 0) rest /= 10, exponent++;
    for (; rest; rest /= 10) digits[count++] = (uint8_t)('0' + rest % 10);

    int power = count ? exponent + count - 1 : 0;
    bool has_power = count ? power < style->lowest || power > style->highest ||
                                 power < -TEXT_MOST_DECIMALS || power > TEXT_MOST_DECIMALS
                           : (style->zero_marks & HAS_POWER) != 0;
    int fewest = has_power ? style->power_decimals : style->decimals;
    int decimals = clamp(count ? fewest : style->zero_decimals, TEXT_MOST_DECIMALS);
    exponent = !count ? 0 : has_power ? exponent - power : exponent;
    if (decimals < -exponent) decimals = -exponent;

    if (cell->marks & HAS_MINUS) *p++ = '-';
    else if (style->marks & HAS_PLUS) *p++ = '+';
    for (int place = has_power || power < 0 ? 0 : power; place >= -decimals; place--) {
        if (place == -1) *p++ = point;
        int index = place - exponent;
        *p++ = index >= 0 && index < count ? digits[index] : '0';
    }
    if (has_power) {
        *p++ = style->marks & HAS_CAPITAL ? 'E' : 'e';
        if (power < 0 || style->marks & HAS_POWER_PLUS) *p++ = power < 0 ? '-' : '+';
        int left = power < 0 ? -power : power, least = clamp(style->power_digits, 5);
        for (count = 0; left || !count || count < least; left /= 10)
            digits[count++] = (uint8_t)('0' + left % 10);
        while (count) *p++ = digits[--count];
    }
    return (int)(p - out);
}
