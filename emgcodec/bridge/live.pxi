# The bridge to live packets. Only one thread at a time may use each of these objects.

LIVE_STREAM_VERSION = c.STREAM_VERSION
LIVE_SEQUENCE_BITS = c.SEQUENCE_BITS
LIVE_TYPE_BITS = c.TYPE_BITS
LIVE_PACKET_SHORT = c.PACKET_SHORT
LIVE_CONTINUES = c.LIVE_CONTINUES
LIVE_NEW_MODELS = c.LIVE_NEW_MODELS
LIVE_FRESH = c.LIVE_FRESH


cdef class LiveEncoder:
    cdef c.emg_live_encoder encoder
    cdef uint8_t[::1] memory, body

    def __cinit__(self, int channels, int pulses, int refresh, int sample_type, int effort):
        _check(0 < channels < 65536 and c.emg_acelp_frame_bits(pulses) > 0 and refresh > 0)
        _check(0 <= sample_type <= c.EMG_FLOAT64 and 0 <= effort <= c.EMG_BEST)
        cdef c.emg_live_settings settings = c.emg_live_settings(
            0, channels, pulses, refresh, <c.emg_sample_type>sample_type, <c.emg_effort>effort, _simd)
        self.memory = _scratch(channels * sizeof(c.emg_live_channel))
        self.body = _scratch(c.EMG_LIVE_PACKET_BYTES(channels))
        c.emg_live_init(&self.encoder, &settings, <c.emg_live_channel *>&self.memory[0], &self.body[0])

    def encode(self, const double[:, ::1] samples, int count):
        """Return the next packet's flags and body."""
        _check(samples.shape[0] == self.encoder.settings.channels and samples.shape[1] == c.FRAME)
        _check(0 < count <= c.FRAME)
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
        _check(0 < channels < 65536 and c.emg_acelp_frame_bits(pulses) > 0)
        self.count, self.memory = channels, _scratch(channels * sizeof(c.live_decoder_channel))
        self.channels = <c.live_decoder_channel *>&self.memory[0]
        c.emg_live_decoder_init(self.channels, channels, pulses, _simd)

    def decode(self, uint64_t sequence, bint is_fresh, int flags, const uint8_t[::1] body,
               double[:, ::1] samples):
        """Return the bytes used, or 0 if there were too few."""
        _check(samples.shape[0] == self.count and samples.shape[1] == c.FRAME)
        return c.emg_live_decode(self.channels, self.count, sequence, is_fresh, flags, &body[0],
                                 body.shape[0], &samples[0, 0])

    def conceal(self, double[:, ::1] samples):
        _check(samples.shape[0] == self.count and samples.shape[1] == c.FRAME)
        c.emg_live_conceal(self.channels, self.count, &samples[0, 0])


cdef class PredictiveFrames:
    """The predictive coder's state between packets, in an encoder or a decoder."""

    cdef int channels
    cdef uint8_t[::1] memory
    cdef bint has_models, has_past

    def __cinit__(self, int channels):
        self.channels = _block(channels, 1).channels
        self.memory = np.zeros(c.emg_predictive_live_size(channels), np.uint8)

    cdef c.emg_block _frame(self, Py_ssize_t channels, Py_ssize_t length, int kind) except *:
        _check(channels == self.channels and length <= c.FRAME and 0 <= kind <= c.LIVE_FRESH)
        _check(self.has_past or kind == c.LIVE_FRESH)
        cdef c.emg_block block = _block(channels, length)
        block.workspace = &self.memory[0]
        return block

    def fit(self, const int32_t[:, ::1] past):
        _check(past.shape[0] == self.channels)
        cdef c.emg_block block = _block(past.shape[0], past.shape[1])
        cdef uint8_t[::1] workspace = _scratch(c.emg_predictive_encoder_workspace(&block))
        block.workspace = &workspace[0]
        with nogil:
            c.emg_predictive_live_fit(&block, &past[0, 0], &self.memory[0])
        self.has_models = True

    def encode(self, int kind, const int32_t[:, ::1] samples):
        _check(self.has_models)
        cdef c.emg_block block = self._frame(samples.shape[0], samples.shape[1], kind)
        cdef uint8_t[::1] payload = _scratch(4096 * self.channels)
        cdef size_t size = c.emg_predictive_live_encode(
            &block, <c.live_frame_kind>kind, &samples[0, 0], &payload[0], payload.shape[0])
        _check(size <= <size_t>payload.shape[0])
        self.has_past = True
        return PyBytes_FromStringAndSize(<char *>&payload[0], size)

    def decode(self, int kind, const uint8_t[::1] payload, int32_t[:, ::1] samples):
        """Return whether the payload was well formed."""
        cdef c.emg_block block = self._frame(samples.shape[0], samples.shape[1], kind)
        self.has_past = c.emg_predictive_live_decode(
            &block, <c.live_frame_kind>kind, &payload[0], payload.shape[0], &samples[0, 0])
        return self.has_past
