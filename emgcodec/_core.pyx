# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False
"""The bridge to the C core. It checks buffer sizes and releases the GIL; callers do the rest."""

import os

import numpy as np

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from libc.stdint cimport int16_t, int32_t, uint8_t, uint64_t

from emgcodec cimport _csrc as c

ACELP_PARAMETERS_SIZE = sizeof(c.emg_acelp_parameters)

cdef c.emg_simd _simd = c.EMG_PORTABLE


def use_simd(bint enabled):
    """Choose between the processor's fastest instruction set and portable C."""
    global _simd
    _simd = c.emg_detect_simd() if enabled else c.EMG_PORTABLE


def simd():
    """The instruction set in use."""
    return "avx2" if _simd == c.EMG_AVX2 else "portable"


use_simd(os.environ.get("EMGCODEC_SIMD") != "0")


cdef int _require(bint condition) except -1:
    if not condition:
        raise ValueError("the C core was called with an argument of the wrong size")
    return 0


def transpose(const uint8_t[:, :] source, uint8_t[:, :] target, Py_ssize_t item_size):
    """Both arrays are byte views, with adjacent items in each row."""
    cdef Py_ssize_t rows = source.shape[0], columns = target.shape[0]
    _require(item_size in (1, 2, 4, 8) and source.strides[1] == target.strides[1] == 1)
    _require(source.shape[1] == columns * item_size and target.shape[1] == rows * item_size)
    with nogil:
        c.emg_transpose(&source[0, 0], source.strides[0], &target[0, 0], target.strides[0],
                        rows, columns, item_size)


# ---- ACELP ----

cpdef Py_ssize_t acelp_size(Py_ssize_t frames, int pulses) except -1:
    """Bytes that so many packed frames take."""
    _require(c.emg_acelp_frame_bits(pulses) > 0 and frames >= 0)
    return (frames * c.emg_acelp_frame_bits(pulses) + 7) // 8


def acelp_encode(const float[::1] samples, int pulses, int effort):
    cdef Py_ssize_t frames = samples.shape[0] // c.FRAME
    _require(samples.shape[0] == frames * c.FRAME and 0 <= effort <= c.EMG_BEST)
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
    _require(samples.shape[0] == frames * c.FRAME and packed.shape[0] == acelp_size(frames, pulses))
    cdef c.emg_acelp_parameters *wanted = NULL
    if parameters is not None:
        _require(parameters.shape[0] == frames * c.SUBFRAMES * ACELP_PARAMETERS_SIZE)
        wanted = <c.emg_acelp_parameters *>&parameters[0]
    cdef c.emg_acelp_decoder decoder
    with nogil:
        c.emg_acelp_decoder_init(&decoder, pulses, _simd)
        c.emg_acelp_decode(&decoder, &packed[0], frames, &samples[0], wanted)


def lp_analyse(const float[::1] samples, double[:, ::1] reflection):
    _require(samples.shape[0] == c.LP_WINDOW)
    _require(reflection.shape[0] == c.LP_SETS and reflection.shape[1] == c.ORDER)
    c.emg_lp_analyse_portable(&samples[0], <void *>&reflection[0, 0])


def reflection_to_lsf(double[:, ::1] reflection, int bisections, float[:, ::1] lsf):
    _require(reflection.shape[0] == lsf.shape[0] == c.LP_SETS)
    _require(reflection.shape[1] == lsf.shape[1] == c.ORDER)
    c.emg_reflection_to_lsf_portable(<void *>&reflection[0, 0], bisections, <void *>&lsf[0, 0])


def lsp_to_lpc(double[:, ::1] lsp, double[:, ::1] lpc):
    _require(lsp.shape[0] + 1 == lpc.shape[0] == c.ORDER + 1)
    _require(lsp.shape[1] == lpc.shape[1] == c.SUBFRAMES)
    c.emg_lsp_to_lpc_portable(<void *>&lsp[0, 0], <void *>&lpc[0, 0])


def open_loop_lag(const float[::1] signal):
    _require(signal.shape[0] == c.HISTORY + c.SUBFRAME)
    return c.emg_study_open_loop(&signal[0])


def closed_loop_lag(const float[::1] target, const float[::1] response, const float[::1] history,
                    int centre, int reach, float[::1] vector):
    _require(target.shape[0] == response.shape[0] == vector.shape[0] == c.SUBFRAME)
    _require(history.shape[0] == c.HISTORY)
    _require(c.MIN_LAG <= centre <= c.MAX_LAG and 0 <= reach <= c.MAX_LAG)
    return c.emg_study_closed_loop(&target[0], &response[0], &history[0], centre, reach, &vector[0])


def codebook_search(const float[::1] target, const float[::1] response, int pulses,
                    int first_track, float[::1] code):
    _require(target.shape[0] == response.shape[0] == code.shape[0] == c.SUBFRAME)
    _require(c.emg_acelp_frame_bits(pulses) > 0 and 0 <= first_track < c.TRACKS)
    c.emg_study_codebook(&target[0], &response[0], pulses, first_track, &code[0])


# ---- Block coders ----

ctypedef fused integer:
    int16_t
    int32_t


cdef c.emg_block _block(Py_ssize_t channels, Py_ssize_t length) except *:
    _require(0 < channels <= c.EMG_MAX_CHANNELS and 0 < length <= c.EMG_MAX_LENGTH)
    return c.emg_block(channels, length, _simd, NULL)


cdef uint8_t[::1] _scratch(size_t size):
    """numpy asks for huge pages, which spares a large workspace most of its page faults."""
    return np.empty(size, np.uint8)


def predictive_encode(const int32_t[:, ::1] samples, int effort, size_t capacity):
    _require(0 <= effort <= c.EMG_BEST and capacity > 0)
    cdef c.emg_block block = _block(samples.shape[0], samples.shape[1])
    cdef uint8_t[::1] workspace = _scratch(c.emg_predictive_encoder_workspace(&block))
    cdef uint8_t[::1] payload = _scratch(capacity)
    cdef size_t size
    block.workspace = &workspace[0]
    with nogil:
        size = c.emg_predictive_encode(
            &block, <c.emg_effort>effort, &samples[0, 0], &payload[0], capacity)
    _require(size > 0)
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


cpdef Py_ssize_t raw_size(const uint8_t[::1] widths) except -1:
    """Bytes that values of these widths take."""
    cdef Py_ssize_t index, bits = 0
    for index in range(widths.shape[0]):
        _require(widths[index] <= c.RAW_MAX_WIDTH)
        bits += widths[index]
    return (bits + 7) // 8


def raw_pack(const uint64_t[::1] values, const uint8_t[::1] widths):
    _require(values.shape[0] == widths.shape[0])
    cdef bytes packed = PyBytes_FromStringAndSize(NULL, raw_size(widths))
    cdef uint8_t *out = <uint8_t *>PyBytes_AS_STRING(packed)
    with nogil:
        c.emg_raw_pack(&values[0], &widths[0], widths.shape[0], out)
    return packed


def raw_unpack(const uint8_t[::1] packed, const uint8_t[::1] widths, uint64_t[::1] values):
    _require(values.shape[0] == widths.shape[0] and packed.shape[0] == raw_size(widths))
    with nogil:
        c.emg_raw_unpack(&values[0], &widths[0], widths.shape[0], &packed[0])
