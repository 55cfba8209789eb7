# The bridge to the signal kernels that the coders share.

def transpose(const uint8_t[:, :] source, uint8_t[:, :] target, Py_ssize_t item_size):
    """Both arrays are byte views, with adjacent items in each row."""
    cdef Py_ssize_t rows = source.shape[0], columns = target.shape[0]
    _check(item_size in (1, 2, 4, 8) and source.strides[1] == target.strides[1] == 1)
    _check(source.shape[1] == columns * item_size and target.shape[1] == rows * item_size)
    with nogil:
        c.emg_transpose(&source[0, 0], source.strides[0], &target[0, 0], target.strides[0],
                        rows, columns, item_size)


cdef int _point_to_rows(list rows, Py_ssize_t length, float **table) except -1:
    cdef const float[::1] row
    _check(len(rows) <= c.EMG_MAX_CHANNELS)
    for index in range(len(rows)):
        row = rows[index]
        _check(row.shape[0] == length)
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
        _check(matrix.shape[0] == len(out) > 0 and matrix.shape[1] == len(signals) > 0)
        _check(len(out[0]) <= 2 * c.EMG_MAX_LENGTH)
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
    _check(lower.shape[0] == lower.shape[1] == block.channels and thinning > 0)
    _check(signals.strides[1] == sizeof(float) and signals.strides[0] % sizeof(float) == 0)
    cdef float[::1] rows = np.empty(block.channels * c.GRAM_STRIDE, np.float32)
    with nogil:
        c.emg_covariance(_simd, &signals[0, 0], signals.strides[0] // <Py_ssize_t>sizeof(float), block.channels,
                         block.length, thinning, emphasis, &rows[0], &lower[0, 0])


def make_samples(list parts not None, int32_t centre, integer[::1] samples,
                 const double[::1] additions=None):
    """`parts` are one or two pairs of a signal and its gain."""
    _check(0 < len(parts) <= 2 and samples.shape[0] <= c.EMG_MAX_LENGTH)
    cdef const float[::1] first = parts[0][0], last = parts[len(parts) - 1][0]
    _check(first.shape[0] == last.shape[0] == samples.shape[0])
    cdef c.sample_recipe recipe
    recipe.signals[0], recipe.gains[0] = &first[0], parts[0][1]
    recipe.signals[1], recipe.gains[1] = &last[0] if len(parts) == 2 else NULL, parts[len(parts) - 1][1]
    _check(additions is None or additions.shape[0] == samples.shape[0])
    recipe.centre, recipe.additions = centre, NULL
    if additions is not None:
        recipe.additions = &additions[0]
    with nogil:
        c.emg_samples(_simd, &recipe, samples.shape[0], &samples[0], sizeof(integer))


def moments(const integer[::1] samples, int32_t centre):
    """The sum of the distances from `centre`, and that of their squares."""
    _check(samples.shape[0] <= c.EMG_MAX_LENGTH)
    cdef double[2] sums
    with nogil:
        c.emg_moments(_simd, &samples[0], samples.shape[0], sizeof(integer), centre, sums)
    return sums[0], sums[1]


def deviations(const integer[::1] samples, int32_t centre, double gain, float[::1] out):
    _check(samples.shape[0] == out.shape[0] <= c.EMG_MAX_LENGTH)
    with nogil:
        c.emg_deviations(_simd, &samples[0], samples.shape[0], sizeof(integer), centre, gain, &out[0])


cdef Py_ssize_t _window_count(const int32_t[::1] edges, Py_ssize_t length) except -1:
    cdef Py_ssize_t index, windows = edges.shape[0] - 1
    _check(windows > 0 and edges[0] >= 0 and edges[windows] <= length)
    for index in range(windows):
        _check(edges[index] < edges[index + 1])
    return windows


def squared_errors(const integer[::1] samples, const integer[::1] originals,
                   const int32_t[::1] edges):
    """The squared error between each two edges."""
    _check(samples.shape[0] == originals.shape[0])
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
    _check(3 < heights.shape[0] <= 2 * c.EMG_MAX_LENGTH and basis.shape[0] == 4)
    _check(0 < basis.shape[1] <= c.EMG_MAX_LENGTH)
    values = np.empty((heights.shape[0] - 3, basis.shape[1]))
    cdef double[:, ::1] each = values
    with nogil:
        c.emg_spline_values(&heights[0], each.shape[0], &basis[0, 0], each.shape[1], &each[0, 0])
    return values


def slice_powers(const float[::1] signal, int spacing):
    """The power in each slice of each whole cell of `spacing` samples, about the cell's mean."""
    _check(0 < spacing <= signal.shape[0] <= c.EMG_MAX_LENGTH and spacing % c.CELL_SLICES == 0)
    powers = np.empty((signal.shape[0] // spacing, c.CELL_SLICES))
    cdef double[:, ::1] each = powers
    with nogil:
        c.emg_slice_powers(&signal[0], each.shape[0], spacing // c.CELL_SLICES, &each[0, 0])
    return powers
