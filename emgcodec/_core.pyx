# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False
"""The bridge to the C core. It checks buffer sizes and releases the GIL; callers do the rest."""

import os

import numpy as np

from cpython.bytes cimport PyBytes_AS_STRING, PyBytes_FromStringAndSize
from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Free
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, strlen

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


def acelp_to_full_scale(const double[::1] values, float[::1] scaled):
    _require(values.shape[0] == scaled.shape[0])
    cdef double peak
    with nogil:
        peak = c.emg_acelp_to_full_scale(_simd, &values[0], values.shape[0], &scaled[0])
    return peak


def acelp_to_int16(const double[::1] values, double scale, int16_t centre, int16_t[::1] samples):
    _require(values.shape[0] == samples.shape[0])
    with nogil:
        c.emg_acelp_to_int16(_simd, &values[0], values.shape[0], scale, centre, &samples[0])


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


# ---- The spectral coder ----

def spectral_pack(int32_t[::1] levels, int32_t[:, ::1] ratios):
    cdef Py_ssize_t frames = levels.shape[0]
    _require(0 < frames <= c.EMG_MAX_LENGTH and ratios.shape[1] == c.SPECTRAL_ORDER)
    _require(ratios.shape[0] == (frames - 1) // c.SPECTRAL_SPAN + 1)
    cdef c.emg_envelope envelope = c.emg_envelope(frames, &levels[0], &ratios[0, 0])
    cdef size_t size, capacity = 32 * (frames + ratios.shape[0] * c.SPECTRAL_ORDER)
    cdef uint8_t[::1] stream = _scratch(capacity)
    with nogil:
        size = c.emg_envelope_pack(&envelope, &stream[0], capacity)
    _require(size <= capacity)
    return PyBytes_FromStringAndSize(<char *>&stream[0], size)


def spectral_decode(const uint8_t[::1] stream, int frame, int warp, int spikiness, uint32_t seed,
                    double[::1] samples):
    _require(0 < samples.shape[0] <= c.EMG_MAX_LENGTH and 0 < frame <= c.EMG_MAX_LENGTH)
    _require(warp >= 0 and spikiness >= 0)
    cdef int frames = (samples.shape[0] - 1) // frame + 1
    cdef int spans = (frames - 1) // c.SPECTRAL_SPAN + 1
    cdef int32_t[::1] indices = np.empty(frames + spans * c.SPECTRAL_ORDER, np.int32)
    cdef c.emg_envelope envelope = c.emg_envelope(frames, &indices[0], &indices[frames])
    cdef c.emg_noise noise = c.emg_noise(frame, warp, spikiness, seed)
    with nogil:
        c.emg_envelope_unpack(&envelope, &stream[0], stream.shape[0])
        c.emg_noise_synthesise(&noise, &envelope, &samples[0], samples.shape[0])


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


def are_plain(const int32_t[:, ::1] sorted_probes, const int64_t[:, ::1] stretches):
    """For each channel, whether it uses every value and wanders."""
    _require(sorted_probes.shape[0] == stretches.shape[0])
    cdef Py_ssize_t row
    return [
        c.emg_uses_every_value(&sorted_probes[row, 0], sorted_probes.shape[1])
        and c.emg_wanders(&stretches[row, 0], stretches.shape[1])
        for row in range(stretches.shape[0])
    ]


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


# ---- The transform coder ----

DECIBELS_AN_OCTAVE, WEIGHT_KNOTS = c.DECIBELS_AN_OCTAVE, c.WEIGHT_KNOTS
MAX_GAIN_DECIBELS, MAX_WEIGHT_DECIBELS = c.MAX_GAIN_DECIBELS, c.MAX_WEIGHT_DECIBELS
KNOT_SPACING_UNIT, MAX_KNOT_SPACING = c.KNOT_SPACING_UNIT, c.MAX_KNOT_SPACING

cdef c.mdct_tables _tables
c.emg_mdct_tables_init(&_tables)


cdef class TransformJob:
    """The workspace for signals of one length. One thread may use it at a time."""

    cdef c.transform_job job
    cdef uint8_t[::1] memory

    def __cinit__(self, Py_ssize_t length, int effort):
        _require(0 < length <= c.EMG_MAX_LENGTH and 0 <= effort <= c.EMG_BEST)
        self.memory = _scratch(c.emg_transform_workspace(length))
        self.job = c.transform_job(length, &_tables, _simd, <c.emg_effort>effort, &self.memory[0])

    def components(self, Py_ssize_t count):
        """Many at once, which is far cheaper than one by one."""
        memory = np.empty((count, c.emg_component_size(self.job.length)), np.uint8)
        return [Component(self, row) for row in memory]

    def spectrogram(self, const float[::1] samples, int order):
        """The squared MDCT, as (frames, bins), in the frames whose order is nearest to `order`."""
        _require(samples.shape[0] == self.job.length)
        order = min(max(order, c.MIN_FRAME_ORDER), c.MAX_FRAME_ORDER)
        powers = np.empty((((self.job.length - 1) >> order) + 1, 1 << order), np.float32)
        cdef float[:, ::1] frames = powers
        with nogil:
            memcpy(&frames[0, 0], &samples[0], self.job.length * sizeof(float))
            c.emg_transform_spectrogram(&self.job, order, &frames[0, 0])
        return powers

    def write(self, list components not None, size_t capacity):
        """Empty if they do not fit."""
        cdef Py_ssize_t count = len(components)
        cdef uint8_t[::1] payload = _scratch(capacity + 1), table = _scratch((count + 1) * sizeof(void *))
        cdef const c.component **signals = <const c.component **>&table[0]
        cdef double bits = 0
        cdef Component each
        for index in range(count):
            each = components[index]
            _require(each is not None and each.owner.job.length == self.job.length and each.signal.step > 0)
            signals[index] = &each.signal
            # Shaping fills more of the plane at the same bits, so it gets more streams to be as fast.
            bits += each.bits * (2 if each.signal.shape.spacing else 1)
        cdef size_t size
        with nogil:
            size = c.emg_transform_write(&self.job, signals, count, bits, &payload[0], capacity)
        return PyBytes_FromStringAndSize(<char *>&payload[0], size)

    def read(self, const uint8_t[::1] payload, float[:, ::1] samples, bint is_shaped=False):
        """Return whether the payload was well formed."""
        _require(samples.shape[1] == self.job.length)
        cdef Component spare = Component(self)
        cdef bint intact
        with nogil:
            intact = c.emg_transform_read(
                &self.job, &payload[0], payload.shape[0], is_shaped, &spare.signal, samples.shape[0],
                &samples[0, 0])
        return intact


cdef class Component:
    """One signal in the transform coder: analyse, then quantise, then synthesise or write it."""

    cdef TransformJob owner
    cdef c.component signal
    cdef uint8_t[::1] memory
    cdef readonly double bits, energy

    def __cinit__(self, TransformJob job not None, uint8_t[::1] memory=None):
        self.owner = job
        self.memory = _scratch(c.emg_component_size(job.job.length)) if memory is None else memory
        _require(<size_t>self.memory.shape[0] >= c.emg_component_size(job.job.length))
        c.emg_component_init(&self.signal, job.job.length, &self.memory[0])

    @property
    def length(self):
        return self.owner.job.length

    @property
    def frame_lengths(self):
        return [1 << self.signal.frames.orders[f] for f in range(self.signal.frames.count)]

    def set_shape(self, int spacing, const int16_t[::1] gains, const int16_t[::1] weights):
        """Shape the error of the next analysis. Gains and weights are in decibels."""
        _require(0 < spacing <= c.MAX_KNOT_SPACING and spacing % c.KNOT_SPACING_UNIT == 0)
        _require(gains.shape[0] == c.gain_count(self.owner.job.length, spacing))
        _require(weights.shape[0] == c.WEIGHT_KNOTS)
        self.signal.step = 0
        for index in range(gains.shape[0]):
            _require(-c.MAX_GAIN_DECIBELS <= gains[index] <= c.MAX_GAIN_DECIBELS)
            self.signal.shape.gains[index] = gains[index]
        for index in range(weights.shape[0]):
            _require(-c.MAX_WEIGHT_DECIBELS <= weights[index] <= c.MAX_WEIGHT_DECIBELS)
            self.signal.shape.weights[index] = weights[index]
        self.signal.shape.spacing = spacing

    def analyse(self, const float[::1] samples, float step, bint quick=False):
        _require(samples.shape[0] == self.owner.job.length and (step > 0 or self.signal.frames.count))
        cdef c.transform_job job = self.owner.job
        if quick:
            job.effort = c.EMG_FAST
        with nogil:
            c.emg_transform_analyse(&job, &samples[0], step, &self.signal)

    def transform(self, float[::1] signal):
        """Another signal, in place and in this one's frames, which it must have room for."""
        _require(0 < c.framed_length(self.signal.frames) <= signal.shape[0])
        with nogil:
            c.emg_transform_in_place(&self.owner.job, &self.signal, &signal[0])

    def share_frames(self, Component leader not None):
        """Return views of the coefficients, which are to be filled in, and of their values."""
        _require(leader.owner.job.length == self.owner.job.length and leader.signal.frames.count)
        c.emg_transform_share_frames(&leader.signal, &self.signal)
        return self._view(self.signal.coefficients), self._view(self.signal.values)

    cdef _view(self, float *line):
        cdef size_t offset = <uint8_t *>line - &self.memory[0]
        return np.frombuffer(self.memory.base, np.float32, c.framed_length(self.signal.frames), offset)

    def estimate(self, float step, int thinning=1):
        _require(step > 0 and 0 < thinning < 1 << 16 and self.signal.frames.count)
        cdef double error
        with nogil:
            error = c.emg_transform_estimate(&self.owner.job, &self.signal, step, thinning)
        return error

    def quantise(self, float step, float thrift=1):
        """Return the squared error, and set `bits` and `energy`."""
        _require(step > 0 and self.signal.frames.count)
        cdef c.quantised result
        with nogil:
            result = c.emg_transform_quantise(&self.owner.job, &self.signal, step, thrift)
        self.bits, self.energy = result.bits, result.energy
        return result.error

    def synthesise(self, float[::1] samples):
        _require(samples.shape[0] == self.owner.job.length and self.signal.step > 0)
        with nogil:
            c.emg_transform_synthesise(&self.owner.job, &self.signal, &samples[0])


cdef int _point_to_rows(list rows, Py_ssize_t length, float **table) except -1:
    cdef const float[::1] row
    _require(len(rows) <= c.EMG_MAX_CHANNELS)
    for index in range(len(rows)):
        row = rows[index]
        _require(row.shape[0] == length)
        table[index] = <float *>&row[0]
    return 0


cdef class Mix:
    """Row i of it is the sum over j of ``matrix[i, j] * signals[j]``. It is for the rows of `out`."""

    cdef c.mix_job job
    cdef float *inputs[c.EMG_MAX_CHANNELS]
    cdef float *outputs[c.EMG_MAX_CHANNELS]
    cdef tuple buffers

    def __cinit__(self, const float[:, ::1] matrix, signals, out):
        self.buffers = matrix, list(signals), list(out)
        _require(matrix.shape[0] == len(out) > 0 and matrix.shape[1] == len(signals) > 0)
        _require(len(out[0]) <= 2 * c.EMG_MAX_LENGTH)
        self.job = c.mix_job(
            &matrix[0, 0], &self.inputs[0], &self.outputs[0], len(signals), len(out), len(out[0]))
        _point_to_rows(self.buffers[1], self.job.length, self.inputs)
        _point_to_rows(self.buffers[2], self.job.length, self.outputs)

    def store(self, float faint=0):
        with nogil:
            c.emg_mix(_simd, &self.job, faint)

    def misses(self):
        errors = np.empty(self.job.outputs)
        cdef double[::1] each = errors
        with nogil:
            c.emg_misses(_simd, &self.job, &each[0])
        return errors


def covariance(const float[:, :] signals, int thinning, float emphasis, double[:, ::1] lower):
    cdef c.emg_block block = _block(signals.shape[0], signals.shape[1])
    _require(lower.shape[0] == lower.shape[1] == block.channels and thinning > 0)
    _require(signals.strides[1] == sizeof(float) and signals.strides[0] % sizeof(float) == 0)
    cdef float[::1] rows = np.empty(block.channels * c.GRAM_STRIDE, np.float32)
    with nogil:
        c.emg_covariance(_simd, &signals[0, 0], signals.strides[0] // <Py_ssize_t>sizeof(float), block.channels,
                         block.length, thinning, emphasis, &rows[0], &lower[0, 0])


def make_samples(list parts not None, int32_t centre, integer[::1] samples,
                 const double[::1] offsets=None):
    """`parts` are one or two pairs of a signal and its gain."""
    _require(0 < len(parts) <= 2 and samples.shape[0] <= c.EMG_MAX_LENGTH)
    cdef const float[::1] first = parts[0][0], last = parts[len(parts) - 1][0]
    _require(first.shape[0] == last.shape[0] == samples.shape[0])
    cdef c.sample_recipe recipe
    recipe.signals[0], recipe.gains[0] = &first[0], parts[0][1]
    recipe.signals[1], recipe.gains[1] = &last[0] if len(parts) == 2 else NULL, parts[len(parts) - 1][1]
    _require(offsets is None or offsets.shape[0] == samples.shape[0])
    recipe.centre, recipe.offsets = centre, NULL
    if offsets is not None:
        recipe.offsets = &offsets[0]
    with nogil:
        c.emg_samples(_simd, &recipe, samples.shape[0], &samples[0], sizeof(integer))


def moments(const integer[::1] samples, int32_t centre):
    """The sum of the distances from `centre`, and that of their squares."""
    _require(samples.shape[0] <= c.EMG_MAX_LENGTH)
    cdef double[2] sums
    with nogil:
        c.emg_moments(_simd, &samples[0], samples.shape[0], sizeof(integer), centre, sums)
    return sums[0], sums[1]


def deviations(const integer[::1] samples, int32_t centre, double gain, float[::1] out):
    _require(samples.shape[0] == out.shape[0] <= c.EMG_MAX_LENGTH)
    with nogil:
        c.emg_deviations(_simd, &samples[0], samples.shape[0], sizeof(integer), centre, gain, &out[0])


cdef Py_ssize_t _window_count(const int32_t[::1] edges, Py_ssize_t length) except -1:
    cdef Py_ssize_t index, windows = edges.shape[0] - 1
    _require(windows > 0 and edges[0] >= 0 and edges[windows] <= length)
    for index in range(windows):
        _require(edges[index] < edges[index + 1])
    return windows


def squared_errors(const integer[::1] samples, const integer[::1] originals,
                   const int32_t[::1] edges):
    """The squared error between each two edges."""
    _require(samples.shape[0] == originals.shape[0])
    cdef Py_ssize_t index, windows = _window_count(edges, samples.shape[0])
    errors = np.empty(windows)
    cdef double[::1] each = errors
    with nogil:
        for index in range(windows):
            each[index] = c.emg_sample_error(_simd, &samples[edges[index]], &originals[edges[index]],
                                             edges[index + 1] - edges[index], sizeof(integer))
    return errors


def detrended_energies(const double[::1] signal, const int32_t[::1] edges):
    """The energy between each two edges, less its straight line. NaNs are left out."""
    cdef Py_ssize_t windows = _window_count(edges, signal.shape[0])
    energies = np.empty(windows)
    cdef double[::1] each = energies
    with nogil:
        c.emg_detrended_energies(&signal[0], &edges[0], windows, &each[0])
    return energies


def spline_values(const double[::1] heights, const double[:, ::1] basis):
    """A cubic spline, as (segments, samples of a segment)."""
    _require(3 < heights.shape[0] <= 2 * c.EMG_MAX_LENGTH and basis.shape[0] == 4)
    _require(0 < basis.shape[1] <= c.EMG_MAX_LENGTH)
    values = np.empty((heights.shape[0] - 3, basis.shape[1]))
    cdef double[:, ::1] each = values
    with nogil:
        c.emg_spline_values(&heights[0], each.shape[0], &basis[0, 0], each.shape[1], &each[0, 0])
    return values


def slice_powers(const float[::1] signal, int spacing):
    """The power in each slice of each whole cell of `spacing` samples, about the cell's mean."""
    _require(0 < spacing <= signal.shape[0] <= c.EMG_MAX_LENGTH and spacing % c.CELL_SLICES == 0)
    powers = np.empty((signal.shape[0] // spacing, c.CELL_SLICES))
    cdef double[:, ::1] each = powers
    with nogil:
        c.emg_slice_powers(&signal[0], each.shape[0], spacing // c.CELL_SLICES, &each[0, 0])
    return powers


cdef c.residual_layer _residual_layer(int32_t[::1] positions, double[::1] amounts) except *:
    _require(0 < positions.shape[0] == amounts.shape[0] < 1 << 30)
    return c.residual_layer(positions.shape[0], &positions[0], &amounts[0])


def residual_choose(double[::1] errors, const int32_t[::1] edges, const double[::1] excesses,
                    int32_t[::1] positions, double[::1] amounts):
    """Correct each window that has an excess of error energy. Return the count of corrections."""
    cdef Py_ssize_t index, windows = _window_count(edges, errors.shape[0])
    _require(excesses.shape[0] == windows)
    cdef c.residual_layer layer = _residual_layer(positions, amounts)
    layer.count = 0
    with nogil:
        for index in range(windows):
            if excesses[index] > 0:
                c.emg_residual_choose(&layer, positions.shape[0], &errors[edges[index]], edges[index],
                                      edges[index + 1] - edges[index], excesses[index])
    return layer.count


def residual_pack(int32_t[::1] positions, double[::1] amounts):
    cdef c.residual_layer layer = _residual_layer(positions, amounts)
    cdef size_t size, capacity = 64 + 32 * <size_t>layer.count
    cdef uint8_t[::1] stream = _scratch(capacity)
    with nogil:
        size = c.emg_residual_pack(&layer, &stream[0], capacity)
    _require(size <= capacity)
    return PyBytes_FromStringAndSize(<char *>&stream[0], size)


def residual_unpack(const uint8_t[::1] stream, int length, int32_t[::1] positions,
                    double[::1] amounts):
    """Return whether the stream was well formed."""
    _require(0 < length <= c.EMG_MAX_LENGTH)
    cdef c.residual_layer layer = _residual_layer(positions, amounts)
    cdef bint intact
    with nogil:
        intact = c.emg_residual_unpack(&layer, length, &stream[0], stream.shape[0])
    return intact


# ---- Delimited text ----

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
    _require(columns.shape[1] * 4 == sizeof(c.text_column) and columns.shape[0] == values.shape[0])
    cdef c.text_sheet sheet
    sheet.columns = <c.text_column *>&columns[0, 0]
    sheet.width, sheet.rows, sheet.values = values.shape[0], values.shape[1], &values[0, 0]
    sheet.point = point
    sheet.doubles.parse = _parse_double
    sheet.doubles.print = _print_double
    return sheet


def text_scan(c.text_syntax syntax, const uint8_t[::1] text, bint final,
              uint8_t[:, :, ::1] cells, uint32_t[:, ::1] rows):
    _require(cells.shape[0] == rows.shape[0] and cells.shape[1] == syntax.width > 0)
    _require(cells.shape[2] == sizeof(c.text_cell) and rows.shape[1] * 4 == sizeof(c.text_row))
    _require(text.shape[0] < 1 << 31)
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
    _require(cells.shape[0] == rows.shape[0] and cells.shape[1] == columns.shape[0])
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


# ---- Live packets. One thread may use each of these at a time. ----

cdef class LiveEncoder:
    cdef c.emg_live_encoder encoder
    cdef uint8_t[::1] memory, body

    def __cinit__(self, int channels, int pulses, int refresh, int sample_type, int effort):
        _require(0 < channels < 65536 and c.emg_acelp_frame_bits(pulses) > 0 and refresh > 0)
        _require(0 <= sample_type <= c.EMG_FLOAT64 and 0 <= effort <= c.EMG_BEST)
        cdef c.emg_live_settings settings = c.emg_live_settings(
            0, channels, pulses, refresh, <c.emg_sample_type>sample_type, <c.emg_effort>effort, _simd)
        self.memory = _scratch(channels * sizeof(c.emg_live_channel))
        self.body = _scratch(c.EMG_LIVE_PACKET_BYTES(channels))
        c.emg_live_init(&self.encoder, &settings, <c.emg_live_channel *>&self.memory[0], &self.body[0])

    def encode(self, const double[:, ::1] samples, int count):
        """Return the next packet's flags and body."""
        _require(samples.shape[0] == self.encoder.settings.channels and samples.shape[1] == c.FRAME)
        _require(0 < count <= c.FRAME)
        cdef int flags
        cdef size_t size
        with nogil:
            size = c.emg_live_body(&self.encoder, &samples[0, 0], count, &self.body[0], &flags)
        return flags, PyBytes_FromStringAndSize(<char *>&self.body[0], size)


cdef class LiveDecoder:
    cdef int count
    cdef uint8_t[::1] memory
    cdef c.live_decoder_channel *channels

    def __cinit__(self, int channels, int pulses):
        _require(0 < channels < 65536 and c.emg_acelp_frame_bits(pulses) > 0)
        self.count, self.memory = channels, _scratch(channels * sizeof(c.live_decoder_channel))
        self.channels = <c.live_decoder_channel *>&self.memory[0]
        c.emg_live_decoder_init(self.channels, channels, pulses, _simd)

    def decode(self, uint64_t sequence, bint is_fresh, int flags, const uint8_t[::1] body,
               double[:, ::1] samples):
        """Return the bytes used, or 0 if there were too few."""
        _require(samples.shape[0] == self.count and samples.shape[1] == c.FRAME)
        return c.emg_live_decode(self.channels, self.count, sequence, is_fresh, flags, &body[0],
                                 body.shape[0], &samples[0, 0])

    def conceal(self, double[:, ::1] samples):
        _require(samples.shape[0] == self.count and samples.shape[1] == c.FRAME)
        c.emg_live_conceal(self.channels, self.count, &samples[0, 0])


cdef class Stretches:
    """The predictive coder's state between packets, on either side."""

    cdef int channels
    cdef uint8_t[::1] memory
    cdef bint has_models, has_past

    def __cinit__(self, int channels):
        self.channels = _block(channels, 1).channels
        self.memory = np.zeros(c.emg_stretch_state_size(channels), np.uint8)

    cdef c.emg_block _stretch(self, Py_ssize_t channels, Py_ssize_t length, int kind) except *:
        _require(channels == self.channels and length <= c.FRAME and 0 <= kind <= c.STRETCH_FRESH)
        _require(self.has_past or kind == c.STRETCH_FRESH)
        cdef c.emg_block block = _block(channels, length)
        block.workspace = &self.memory[0]
        return block

    def fit(self, const int32_t[:, ::1] past):
        _require(past.shape[0] == self.channels)
        cdef c.emg_block block = _block(past.shape[0], past.shape[1])
        cdef uint8_t[::1] workspace = _scratch(c.emg_predictive_encoder_workspace(&block))
        block.workspace = &workspace[0]
        with nogil:
            c.emg_stretch_fit(&block, &past[0, 0], &self.memory[0])
        self.has_models = True

    def encode(self, int kind, const int32_t[:, ::1] samples):
        _require(self.has_models)
        cdef c.emg_block block = self._stretch(samples.shape[0], samples.shape[1], kind)
        cdef uint8_t[::1] payload = _scratch(4096 * self.channels)
        cdef size_t size = c.emg_stretch_encode(
            &block, <c.stretch_kind>kind, &samples[0, 0], &payload[0], payload.shape[0])
        _require(size <= <size_t>payload.shape[0])
        self.has_past = True
        return PyBytes_FromStringAndSize(<char *>&payload[0], size)

    def decode(self, int kind, const uint8_t[::1] payload, int32_t[:, ::1] samples):
        """Return whether the payload was well formed."""
        cdef c.emg_block block = self._stretch(samples.shape[0], samples.shape[1], kind)
        self.has_past = c.emg_stretch_decode(
            &block, <c.stretch_kind>kind, &payload[0], payload.shape[0], &samples[0, 0])
        return self.has_past
