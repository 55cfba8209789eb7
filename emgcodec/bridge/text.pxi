# The bridge to the scanner of delimited text.

TEXT_CELL_SIZE = sizeof(c.text_cell)
TEXT_LONGEST = c.TEXT_LONGEST


cdef extern from "Python.h":
    double PyOS_string_to_double(const char *, char **, void *)


# Python's own conversions round alike on every platform. They need the GIL.
cdef double _parse_double(const char *text) noexcept:
    return PyOS_string_to_double(text, NULL, NULL)


cdef int _print_double(double value, int digits, char *out) noexcept:
    cdef char *text = (PyOS_double_to_string(value, b"e", digits - 1, 0, NULL) if digits > 0
                       else PyOS_double_to_string(value, b"r", 0, 0, NULL))
    cdef int size = strlen(text)
    memcpy(out, text, size)
    PyMem_Free(text)
    return size


cdef c.text_sheet _sheet(int32_t[:, ::1] columns, int64_t[:, ::1] values, uint8_t point) except *:
    _check(columns.shape[1] * 4 == sizeof(c.text_column) and columns.shape[0] == values.shape[0])
    cdef c.text_sheet sheet
    sheet.columns = <c.text_column *>&columns[0, 0]
    sheet.width, sheet.rows, sheet.values = values.shape[0], values.shape[1], &values[0, 0]
    sheet.point = point
    sheet.doubles.parse = _parse_double
    sheet.doubles.print = _print_double
    return sheet


def text_scan(c.text_syntax syntax, const uint8_t[::1] text, bint final,
              uint8_t[:, :, ::1] cells, uint32_t[:, ::1] rows):
    _check(cells.shape[0] == rows.shape[0] and cells.shape[1] == syntax.width > 0)
    _check(cells.shape[2] == sizeof(c.text_cell) and rows.shape[1] * 4 == sizeof(c.text_row))
    _check(text.shape[0] < 1 << 31)
    cdef c.text_progress done
    with nogil:
        done = c.emg_text_scan(&syntax, &text[0], text.shape[0], final,
                               <c.text_cell *>&cells[0, 0, 0], <c.text_row *>&rows[0, 0],
                               rows.shape[0])
    return done


def text_tally(const uint8_t[:, :, ::1] cells):
    tallies = np.empty((cells.shape[1], sizeof(c.text_tally) // 8), np.int64)
    cdef int64_t[:, ::1] out = tallies
    c.emg_text_tally(<const c.text_cell *>&cells[0, 0, 0], cells.shape[0], cells.shape[1],
                     <c.text_tally *>&out[0, 0])
    return tallies


def text_take_apart(const uint8_t[::1] text, const uint8_t[:, :, ::1] cells,
                    const uint32_t[:, ::1] rows, int32_t[:, ::1] columns, int point, bint outlined):
    """`cells` and `rows` are what `text_scan` found in `text`."""
    _check(cells.shape[0] == rows.shape[0] and cells.shape[1] == columns.shape[0])
    values = np.empty((cells.shape[1], cells.shape[0]), np.int64)
    cdef c.text_sheet sheet = _sheet(columns, values, point)
    cdef size_t[::1] counts = np.empty(sheet.width, np.uintp)
    cdef uint8_t[::1] outline = np.empty(2 * text.shape[0] + (sheet.width + 1) * sheet.rows, "u1")
    cdef size_t size = c.emg_text_take_apart(
        &sheet, &text[0], text.shape[0], <const c.text_cell *>&cells[0, 0, 0],
        <const c.text_row *>&rows[0, 0], &outline[0] if outlined else NULL, &counts[0])
    return ([values[i, :counts[i]] for i in range(sheet.width)],
            PyBytes_FromStringAndSize(<char *>&outline[0], size))


def text_fill_in(const uint8_t[::1] outline, int32_t[:, ::1] columns, int64_t[:, ::1] values,
                 int point, Py_ssize_t room):
    """None if the outline does not fit the values or the room."""
    cdef c.text_sheet sheet = _sheet(columns, values, point)
    cdef size_t[::1] counts = np.empty(sheet.width, np.uintp)
    cdef uint8_t[::1] text = np.empty(room, np.uint8)
    cdef Py_ssize_t size = c.emg_text_fill_in(
        &sheet, &outline[0], outline.shape[0], &text[0], room, &counts[0])
    return None if size < 0 else PyBytes_FromStringAndSize(<char *>&text[0], size)
