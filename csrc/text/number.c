#include "text/number.h"

#include <string.h>

enum { LONGEST_NUMBER = 100, HUGE_POWER = 9999 };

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

void emg_text_parse(const uint8_t *text, int size, uint8_t point, text_cell *cell) {
    const uint8_t *p = text, *end = text + size;
    cell->kind = size ? CELL_WORD : CELL_EMPTY;
    cell->size = (uint8_t)(size > LONGEST_NUMBER ? LONGEST_NUMBER : size);
    if (!size || size > LONGEST_NUMBER) return;

    int marks = *p == '-' ? HAS_MINUS : *p == '+' ? HAS_PLUS : 0;
    p += marks != 0;
    if (size > 3 && !memcmp(text, "\xe2\x88\x92", 3)) marks = HAS_MINUS, p += 3; // U+2212
    const uint8_t *first = p, *mark = NULL;
    uint64_t mantissa = 0;
    int digits = 0;
    for (; p < end; p++) {
        if (is_digit(*p)) {
            digits += digits || *p != '0';
            mantissa = mantissa * 10 + (uint64_t)(*p - '0');
        } else if (*p == point && !mark) {
            mark = p;
        } else {
            break;
        }
    }
    bool valid = p - first > (mark != NULL);
    int decimals = mark ? (int)(p - mark - 1) : 0, power = 0, power_digits = 0;
    if (valid && p < end && (*p == 'e' || *p == 'E')) {
        marks |= HAS_POWER | (*p++ == 'E' ? HAS_CAPITAL : 0);
        bool negative = p < end && *p == '-';
        if (p < end && *p == '+') marks |= HAS_POWER_PLUS;
        p += negative || (marks & HAS_POWER_PLUS);
        for (; p < end && is_digit(*p); p++, power_digits++)
            power = power > HUGE_POWER / 10 ? HUGE_POWER : power * 10 + *p - '0';
        power = negative ? -power : power;
        valid = power_digits > 0;
    }
    cell->marks = (uint8_t)marks;
    if (!valid || p < end) {
        cell->kind = (uint8_t)kind_of_word(text, size, (int)(first - text));
        return;
    }
    power = digits ? power - decimals : 0;
    while (digits && digits <= TEXT_MOST_DIGITS && mantissa % 10 == 0)
        mantissa /= 10, digits--, power++;
    cell->kind = CELL_NUMBER;
    cell->mantissa = mantissa;
    cell->exponent = (int16_t)power;
    cell->digits = (uint8_t)digits;
    cell->decimals = (uint8_t)decimals;
    cell->power_digits = (uint8_t)power_digits;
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
