# The bridge to the transform coder.

DECIBELS_AN_OCTAVE, WEIGHT_KNOTS = c.DECIBELS_AN_OCTAVE, c.WEIGHT_KNOTS
MAX_GAIN_DECIBELS, MAX_WEIGHT_DECIBELS = c.MAX_GAIN_DECIBELS, c.MAX_WEIGHT_DECIBELS
KNOT_SPACING_UNIT, MAX_KNOT_SPACING = c.KNOT_SPACING_UNIT, c.MAX_KNOT_SPACING
MAX_FRAME, MAX_STREAMS, ERROR_PER_BIT = c.MAX_FRAME, c.MAX_STREAMS, c.ERROR_PER_BIT

cdef c.mdct_tables _tables
c.emg_mdct_tables_init(&_tables)


cdef class TransformJob:
    """The workspace for signals of one length. One thread may use it at a time."""

    cdef c.transform_job job
    cdef uint8_t[::1] memory

    def __cinit__(self, Py_ssize_t length, int effort):
        _check(0 < length <= c.EMG_MAX_LENGTH and 0 <= effort <= c.EMG_BEST)
        self.memory = _scratch(c.emg_transform_workspace(length))
        self.job = c.transform_job(length, &_tables, _simd, <c.emg_effort>effort, &self.memory[0])

    def components(self, Py_ssize_t count):
        """Return `count` components in one allocation, which is far cheaper than one each."""
        memory = np.empty((count, c.emg_component_size(self.job.length)), np.uint8)
        return [Component(self, row) for row in memory]

    def spectrogram(self, const float[::1] samples, int order):
        """Return the squared MDCT, as (frames, bins), in frames of about 2 ** `order` samples."""
        _check(samples.shape[0] == self.job.length)
        order = min(max(order, c.MIN_FRAME_ORDER), c.MAX_FRAME_ORDER)
        powers = np.empty((((self.job.length - 1) >> order) + 1, 1 << order), np.float32)
        cdef float[:, ::1] frames = powers
        with nogil:
            memcpy(&frames[0, 0], &samples[0], self.job.length * sizeof(float))
            c.emg_transform_spectrogram(&self.job, order, &frames[0, 0])
        return powers

    def write(self, list components not None, size_t capacity):
        """Range-code the quantised components. Return no bytes if they exceed `capacity`."""
        cdef Py_ssize_t count = len(components)
        cdef uint8_t[::1] payload = _scratch(capacity + 1), table = _scratch((count + 1) * sizeof(void *))
        cdef const c.component **signals = <const c.component **>&table[0]
        cdef double bits = 0
        cdef Component each
        for index in range(count):
            each = components[index]
            _check(each is not None and each.owner.job.length == self.job.length and each.signal.step > 0)
            signals[index] = &each.signal
            # Shaping fills more of the plane at the same bits, so it gets more streams to be as fast.
            bits += each.bits * (2 if each.signal.shape.spacing else 1)
        cdef size_t size
        with nogil:
            size = c.emg_transform_write(&self.job, signals, count, bits, &payload[0], capacity)
        return PyBytes_FromStringAndSize(<char *>&payload[0], size)

    def read(self, const uint8_t[::1] payload, float[:, ::1] samples, bint is_shaped=False):
        """Decode a component into each row. Return whether the payload was well formed."""
        _check(samples.shape[1] == self.job.length)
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
        _check(<size_t>self.memory.shape[0] >= c.emg_component_size(job.job.length))
        c.emg_component_init(&self.signal, job.job.length, &self.memory[0])

    @property
    def length(self):
        return self.owner.job.length

    @property
    def frame_lengths(self):
        return [1 << self.signal.frames.orders[f] for f in range(self.signal.frames.count)]

    def set_shape(self, int spacing, const int16_t[::1] gains, const int16_t[::1] weights):
        """Shape the error of the next analysis. Gains and weights are in decibels."""
        _check(0 < spacing <= c.MAX_KNOT_SPACING and spacing % c.KNOT_SPACING_UNIT == 0)
        _check(gains.shape[0] == c.gain_count(self.owner.job.length, spacing))
        _check(weights.shape[0] == c.WEIGHT_KNOTS)
        self.signal.step = 0
        for index in range(gains.shape[0]):
            _check(-c.MAX_GAIN_DECIBELS <= gains[index] <= c.MAX_GAIN_DECIBELS)
            self.signal.shape.gains[index] = gains[index]
        for index in range(weights.shape[0]):
            _check(-c.MAX_WEIGHT_DECIBELS <= weights[index] <= c.MAX_WEIGHT_DECIBELS)
            self.signal.shape.weights[index] = weights[index]
        self.signal.shape.spacing = spacing

    def analyse(self, const float[::1] samples, float step, bint quick=False):
        """Take the MDCT, in frames that suit `step`, or in the last ones if that is 0."""
        _check(samples.shape[0] == self.owner.job.length and (step > 0 or self.signal.frames.count))
        cdef c.transform_job job = self.owner.job
        if quick:
            job.effort = c.EMG_FAST
        with nogil:
            c.emg_transform_analyse(&job, &samples[0], step, &self.signal)

    def transform(self, float[::1] signal):
        """Take another signal's MDCT in place, in this one's frames. It needs room for them."""
        _check(0 < c.framed_length(self.signal.frames) <= signal.shape[0])
        with nogil:
            c.emg_transform_in_place(&self.owner.job, &self.signal, &signal[0])

    def share_frames(self, Component leader not None):
        """Take the leader's frames. Return views of the coefficients, to fill in, and the values."""
        _check(leader.owner.job.length == self.owner.job.length and leader.signal.frames.count)
        c.emg_transform_share_frames(&leader.signal, &self.signal)
        return self._view(self.signal.coefficients), self._view(self.signal.values)

    cdef _view(self, float *line):
        cdef size_t offset = <uint8_t *>line - &self.memory[0]
        return np.frombuffer(self.memory.base, np.float32, c.framed_length(self.signal.frames), offset)

    def estimate(self, float step, int thinning=1):
        """Estimate the squared error at `step`, from one coefficient in `thinning`."""
        _check(step > 0 and 0 < thinning < 1 << 16 and self.signal.frames.count)
        cdef double error
        with nogil:
            error = c.emg_transform_estimate(&self.owner.job, &self.signal, step, thinning)
        return error

    def quantise(self, float step, float lambda_scale=1):
        """Run TCQ. Return the squared error, and set `bits` and `energy`."""
        _check(step > 0 and self.signal.frames.count)
        cdef c.quantised result
        with nogil:
            result = c.emg_transform_quantise(&self.owner.job, &self.signal, step, lambda_scale)
        self.bits, self.energy = result.bits, result.energy
        return result.error

    def synthesise(self, float[::1] samples):
        """Give the samples that a decoder will make, in units of the step."""
        _check(samples.shape[0] == self.owner.job.length and self.signal.step > 0)
        with nogil:
            c.emg_transform_synthesise(&self.owner.job, &self.signal, &samples[0])


cdef c.residual_layer _residual_layer(int32_t[::1] positions, double[::1] amounts) except *:
    _check(0 < positions.shape[0] == amounts.shape[0] < 1 << 30)
    return c.residual_layer(positions.shape[0], &positions[0], &amounts[0])


def residual_choose(double[::1] errors, const int32_t[::1] edges, const double[::1] excesses,
                    int32_t[::1] positions, double[::1] amounts):
    """Correct each window that has an excess of error energy. Return the count of corrections."""
    cdef Py_ssize_t index, windows = _window_count(edges, errors.shape[0])
    _check(excesses.shape[0] == windows)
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
    _check(size <= capacity)
    return PyBytes_FromStringAndSize(<char *>&stream[0], size)


def residual_unpack(const uint8_t[::1] stream, int length, int32_t[::1] positions,
                    double[::1] amounts):
    """Return whether the stream was well formed."""
    _check(0 < length <= c.EMG_MAX_LENGTH)
    cdef c.residual_layer layer = _residual_layer(positions, amounts)
    cdef bint intact
    with nogil:
        intact = c.emg_residual_unpack(&layer, length, &stream[0], stream.shape[0])
    return intact
