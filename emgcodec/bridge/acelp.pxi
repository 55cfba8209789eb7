# The bridge to the ACELP coder and its kernels.

ACELP_FRAME = c.FRAME
ACELP_SUBFRAME = c.SUBFRAME
ACELP_SUBFRAMES = c.SUBFRAMES
ACELP_ORDER = c.ORDER
ACELP_MIN_LAG = c.MIN_LAG
ACELP_MAX_LAG = c.MAX_LAG
ACELP_HISTORY = c.HISTORY
ACELP_TRACKS = c.TRACKS
ACELP_LP_WINDOW = c.LP_WINDOW
ACELP_LP_SETS = c.LP_SETS
ACELP_PEAK = c.EMG_ACELP_PEAK

ACELP_PULSE_COUNTS = tuple([n for n in range(c.SUBFRAME) if c.emg_acelp_frame_bits(n) > 0])

cpdef Py_ssize_t acelp_size(Py_ssize_t frames, int pulses) except -1:
    """Return the bytes that so many packed frames take."""
    _check(c.emg_acelp_frame_bits(pulses) > 0 and frames >= 0)
    return (frames * c.emg_acelp_frame_bits(pulses) + 7) // 8


def acelp_encode(const float[::1] samples, int pulses, int effort):
    cdef Py_ssize_t frames = samples.shape[0] // c.FRAME
    _check(samples.shape[0] == frames * c.FRAME and 0 <= effort <= c.EMG_BEST)
    cdef bytes packed = PyBytes_FromStringAndSize(NULL, acelp_size(frames, pulses))
    cdef uint8_t *out = <uint8_t *>PyBytes_AS_STRING(packed)
    cdef c.emg_acelp_encoder encoder
    with nogil:
        c.emg_acelp_encoder_init(&encoder, pulses, <c.emg_effort>effort, _simd)
        c.emg_acelp_encode(&encoder, &samples[0], frames, out)
    return packed


def acelp_decode(const uint8_t[::1] packed, int pulses, double[::1] samples,
                 uint8_t[::1] parameters=None):
    cdef Py_ssize_t frames = samples.shape[0] // c.FRAME
    _check(samples.shape[0] == frames * c.FRAME and packed.shape[0] == acelp_size(frames, pulses))
    cdef c.emg_acelp_parameters *wanted = NULL
    if parameters is not None:
        _check(parameters.nbytes == frames * c.SUBFRAMES * sizeof(c.emg_acelp_parameters))
        wanted = <c.emg_acelp_parameters *>&parameters[0]
    cdef c.emg_acelp_decoder decoder
    with nogil:
        c.emg_acelp_decoder_init(&decoder, pulses, _simd)
        c.emg_acelp_decode(&decoder, &packed[0], frames, &samples[0], wanted)


def acelp_to_full_scale(const double[::1] values, float[::1] scaled):
    _check(values.shape[0] == scaled.shape[0])
    cdef double peak
    with nogil:
        peak = c.emg_acelp_to_full_scale(_simd, &values[0], values.shape[0], &scaled[0])
    return peak


def acelp_to_int16(const double[::1] values, double scale, int16_t centre, int16_t[::1] samples):
    _check(values.shape[0] == samples.shape[0])
    with nogil:
        c.emg_acelp_to_int16(_simd, &values[0], values.shape[0], scale, centre, &samples[0])


def lp_analyse(const float[::1] samples, double[:, ::1] reflection):
    _check(samples.shape[0] == c.LP_WINDOW)
    _check(reflection.shape[0] == c.LP_SETS and reflection.shape[1] == c.ORDER)
    c.emg_lp_analyse_portable(&samples[0], <void *>&reflection[0, 0])


def reflection_to_lsf(double[:, ::1] reflection, int bisections, float[:, ::1] lsf):
    _check(reflection.shape[0] == lsf.shape[0] == c.LP_SETS)
    _check(reflection.shape[1] == lsf.shape[1] == c.ORDER)
    c.emg_reflection_to_lsf_portable(<void *>&reflection[0, 0], bisections, <void *>&lsf[0, 0])


def lsp_to_lpc(double[:, ::1] lsp, double[:, ::1] lpc):
    _check(lsp.shape[0] + 1 == lpc.shape[0] == c.ORDER + 1)
    _check(lsp.shape[1] == lpc.shape[1] == c.SUBFRAMES)
    c.emg_lsp_to_lpc_portable(<void *>&lsp[0, 0], <void *>&lpc[0, 0])


def open_loop_lag(const float[::1] signal):
    _check(signal.shape[0] == c.HISTORY + c.SUBFRAME)
    return c.emg_study_open_loop(&signal[0])


def closed_loop_lag(const float[::1] target, const float[::1] response, const float[::1] history,
                    int centre, int reach, float[::1] vector):
    _check(target.shape[0] == response.shape[0] == vector.shape[0] == c.SUBFRAME)
    _check(history.shape[0] == c.HISTORY)
    _check(c.MIN_LAG <= centre <= c.MAX_LAG and 0 <= reach <= c.MAX_LAG)
    return c.emg_study_closed_loop(&target[0], &response[0], &history[0], centre, reach, &vector[0])


def codebook_search(const float[::1] target, const float[::1] response, int pulses,
                    int first_track, float[::1] code):
    _check(target.shape[0] == response.shape[0] == code.shape[0] == c.SUBFRAME)
    _check(c.emg_acelp_frame_bits(pulses) > 0 and 0 <= first_track < c.TRACKS)
    c.emg_study_codebook(&target[0], &response[0], pulses, first_track, &code[0])
