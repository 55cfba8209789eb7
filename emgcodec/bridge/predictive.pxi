# The bridge to the predictive coder.

MAX_CHANNELS = c.EMG_MAX_CHANNELS
MAX_LENGTH = c.EMG_MAX_LENGTH


def predictive_encode(const int32_t[:, ::1] samples, int effort, size_t capacity):
    _check(0 <= effort <= c.EMG_BEST and capacity > 0)
    cdef c.emg_block block = _block(samples.shape[0], samples.shape[1])
    cdef uint8_t[::1] workspace = _scratch(c.emg_predictive_encoder_workspace(&block))
    cdef uint8_t[::1] payload = _scratch(capacity)
    cdef size_t size
    block.workspace = &workspace[0]
    with nogil:
        size = c.emg_predictive_encode(
            &block, <c.emg_effort>effort, &samples[0, 0], &payload[0], capacity)
    _check(size > 0)
    return PyBytes_FromStringAndSize(<char *>&payload[0], size)


def predictive_decode(const uint8_t[::1] payload, integer[:, ::1] samples):
    """Return whether the payload was well formed."""
    cdef c.emg_block block = _block(samples.shape[0], samples.shape[1])
    cdef uint8_t[::1] workspace = _scratch(c.emg_predictive_decoder_workspace(&block))
    cdef bint intact
    block.workspace = &workspace[0]
    with nogil:
        intact = c.emg_predictive_decode(
            &block, &payload[0], payload.shape[0], &samples[0, 0], sizeof(integer))
    return intact


def are_plain(const int32_t[:, ::1] sorted_probes, const int64_t[:, ::1] excerpts):
    """Return whether each channel uses every value, and both rises and falls."""
    _check(sorted_probes.shape[0] == excerpts.shape[0])
    cdef Py_ssize_t row
    return [
        c.emg_uses_every_value(&sorted_probes[row, 0], sorted_probes.shape[1])
        and c.emg_wanders(&excerpts[row, 0], excerpts.shape[1])
        for row in range(excerpts.shape[0])
    ]


cpdef Py_ssize_t raw_size(const uint8_t[::1] widths) except -1:
    """Return the bytes that values of these widths take."""
    cdef Py_ssize_t index, bits = 0
    for index in range(widths.shape[0]):
        _check(widths[index] <= c.RAW_MAX_WIDTH)
        bits += widths[index]
    return (bits + 7) // 8


def raw_pack(const uint64_t[::1] values, const uint8_t[::1] widths):
    _check(values.shape[0] == widths.shape[0])
    cdef bytes packed = PyBytes_FromStringAndSize(NULL, raw_size(widths))
    cdef uint8_t *out = <uint8_t *>PyBytes_AS_STRING(packed)
    with nogil:
        c.emg_raw_pack(&values[0], &widths[0], widths.shape[0], out)
    return packed


def raw_unpack(const uint8_t[::1] packed, const uint8_t[::1] widths, uint64_t[::1] values):
    _check(values.shape[0] == widths.shape[0] and packed.shape[0] == raw_size(widths))
    with nogil:
        c.emg_raw_unpack(&values[0], &widths[0], widths.shape[0], &packed[0])
