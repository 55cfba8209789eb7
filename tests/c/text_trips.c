#include "text/outline.h"
#include "trips.h"

static const char *const TABLES[] = {
    "0.000,12,-3.5e-05\r\n0.001,13,+4.25E+10\r\n0.002,-0,1e999\r\n0.003,7,1e-400\r\n",
    "# note\n\"1.5\",\" 2 \",\"a\"\"b\"\n,,\n\nNaN,-inf,#N/A\n\u22121,1.,.5,#DIV/0!\nrate=,1",
    "   1.50,  -2.25,\x01\x05\n  11.00,   0.00,null\n18446744073709551616,0.12345678901234567,-\r",
};

static void scan_trip(const char *table, int plan) {
    buffer message = {0};
    append(&message, (uint8_t[]){2, 0, 2, 255, plan, plan, plan}, 7);
    for (int i = 0; i < 3; i++) append(&message, table, strlen(table));
    input again = deliver("text_scan", &message);
    CHECK(again.size == 3 * strlen(table) && !memcmp(again.bytes, table, strlen(table)));
}

static void fill_in_trip(column_type type, int64_t value, const char *wanted) {
    text_column column = {type, 3, 2, 0, {.lowest = -4, .highest = 4}};
    buffer message = {0};
    append(&message, (uint8_t[]){0, 1, 255, 1, '.'}, 5);
    append(&message, &column, sizeof column);
    for (int row = 0; row < 2; row++) put(&message, (uint64_t)value, 8);
    append(&message, "\1\n\4\5", 4); /* a number, a line break, the row's end; the same again */
    input text = deliver("text_fill_in", &message);
    CHECK(text.size == strlen(wanted) && !memcmp(text.bytes, wanted, text.size));
}

void text_trips(void) {
    for (int i = 0; i < COUNT(TABLES); i++)
        for (int plan = 0; plan < 24; plan += 1 + plan / 2) scan_trip(TABLES[i], plan);
    fill_in_trip(COLUMN_INTEGERS, -1250, "-1.25\n-1.25\n");
    fill_in_trip(COLUMN_INTEGERS, INT64_MIN,
                 "-9.223372036854775808e15\n-9.223372036854775808e15\n");
    fill_in_trip(COLUMN_DOUBLES, 0x3FE0000000000000, "0.5\n0.5\n");
}
