# The bridge to the spectral coder.

SPECTRAL_ORDER = c.SPECTRAL_ORDER
SPECTRAL_SPAN = c.SPECTRAL_SPAN
SPECTRAL_TOP_LEVEL = c.SPECTRAL_TOP_LEVEL
SPECTRAL_MAX_RATIO = c.SPECTRAL_MAX_RATIO
SPECTRAL_RATIO_STEPS = [c.spectral_ratio_step(i) for i in range(SPECTRAL_ORDER)]


def spectral_pack(int32_t[::1] levels, int32_t[:, ::1] ratios):
    cdef Py_ssize_t frames = levels.shape[0]
    _check(0 < frames <= c.EMG_MAX_LENGTH and ratios.shape[1] == c.SPECTRAL_ORDER)
    _check(ratios.shape[0] == (frames - 1) // c.SPECTRAL_SPAN + 1)
    cdef c.emg_envelope envelope = c.emg_envelope(frames, &levels[0], &ratios[0, 0])
    cdef size_t size, capacity = 32 * (frames + ratios.shape[0] * c.SPECTRAL_ORDER)
    cdef uint8_t[::1] stream = _scratch(capacity)
    with nogil:
        size = c.emg_envelope_pack(&envelope, &stream[0], capacity)
    _check(size <= capacity)
    return PyBytes_FromStringAndSize(<char *>&stream[0], size)


def spectral_decode(const uint8_t[::1] stream, int frame, int warp, int spikiness, uint32_t seed,
                    double[::1] samples):
    _check(0 < samples.shape[0] <= c.EMG_MAX_LENGTH and 0 < frame <= c.EMG_MAX_LENGTH)
    _check(warp >= 0 and spikiness >= 0)
    cdef int frames = (samples.shape[0] - 1) // frame + 1
    cdef int spans = (frames - 1) // c.SPECTRAL_SPAN + 1
    cdef int32_t[::1] indices = np.empty(frames + spans * c.SPECTRAL_ORDER, np.int32)
    cdef c.emg_envelope envelope = c.emg_envelope(frames, &indices[0], &indices[frames])
    cdef c.emg_noise noise = c.emg_noise(frame, warp, spikiness, seed)
    with nogil:
        c.emg_envelope_unpack(&envelope, &stream[0], stream.shape[0])
        c.emg_noise_synthesise(&noise, &envelope, &samples[0], samples.shape[0])
