# What _core.pyx uses of csrc/.

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t


cdef extern from "emgcodec.h" nogil:
    ctypedef enum emg_simd:
        EMG_PORTABLE
        EMG_AVX2
    ctypedef enum emg_effort:
        EMG_FAST
        EMG_BEST
    emg_simd emg_detect_simd()

    ctypedef struct emg_acelp_encoder:
        pass
    ctypedef struct emg_acelp_decoder:
        pass
    ctypedef struct emg_acelp_parameters:
        pass
    int emg_acelp_frame_bits(int pulses)
    void emg_acelp_encoder_init(emg_acelp_encoder *, int pulses, emg_effort, emg_simd)
    void emg_acelp_decoder_init(emg_acelp_decoder *, int pulses, emg_simd)
    void emg_acelp_encode(emg_acelp_encoder *, const float *, size_t frames, uint8_t *)
    void emg_acelp_decode(
        emg_acelp_decoder *, const uint8_t *, size_t frames, double *, emg_acelp_parameters *)

    enum: EMG_ACELP_PEAK, EMG_MAX_CHANNELS, EMG_MAX_LENGTH
    ctypedef struct emg_block:
        int channels, length
        emg_simd simd
        void *workspace

    size_t emg_predictive_encoder_workspace(const emg_block *)
    size_t emg_predictive_decoder_workspace(const emg_block *)
    size_t emg_predictive_encode(const emg_block *, emg_effort, const int32_t *, uint8_t *, size_t)
    int emg_predictive_decode(const emg_block *, const uint8_t *, size_t, void *, int sample_size)


cdef extern from "spectral/spectral.h" nogil:
    enum: SPECTRAL_ORDER, SPECTRAL_SPAN, SPECTRAL_TOP_LEVEL, SPECTRAL_MAX_RATIO
    double spectral_ratio_step(int index)
    ctypedef struct emg_envelope:
        int frames
        int32_t *levels
        int32_t *ratios
    ctypedef struct emg_noise:
        int frame, warp, spikiness
        uint32_t seed
    size_t emg_envelope_pack(const emg_envelope *, uint8_t *, size_t capacity)
    void emg_envelope_unpack(emg_envelope *, const uint8_t *, size_t)
    void emg_noise_synthesise(const emg_noise *, const emg_envelope *, double *, int length)


cdef extern from "entropy/raw_bits.h" nogil:
    enum: RAW_MAX_WIDTH
    void emg_raw_pack(const uint64_t *values, const uint8_t *widths, size_t count, uint8_t *)
    void emg_raw_unpack(uint64_t *values, const uint8_t *widths, size_t count, const uint8_t *)


# Kernels called one at a time gain nothing from SIMD.
cdef extern from "acelp/lpc.h" nogil:
    enum: FRAME, SUBFRAME, SUBFRAMES, ORDER, HISTORY, LP_WINDOW, LP_SETS, TRACKS, MIN_LAG, MAX_LAG
    void emg_lp_analyse_portable(const float *, void *reflection)
    void emg_reflection_to_lsf_portable(void *reflection, int bisections, void *lsf)
    void emg_lsp_to_lpc_portable(void *lsp, void *lpc)


cdef extern from "acelp/scaling.h" nogil:
    double emg_acelp_to_full_scale(emg_simd, const double *, size_t, float *)
    void emg_acelp_to_int16(emg_simd, const double *, size_t, double, int16_t, int16_t *)

cdef extern from "acelp/study.h" nogil:
    int emg_study_open_loop(const float *signal)
    float emg_study_closed_loop(
        const float *target, const float *response, const float *history, int centre, int reach,
        float *vector)
    void emg_study_codebook(
        const float *target, const float *response, int pulses, int first_track, float *code)


cdef extern from "dsp/transpose.h" nogil:
    void emg_transpose(
        const void *source, Py_ssize_t source_stride, void *target, Py_ssize_t target_stride,
        size_t rows, size_t columns, size_t item_size)


cdef extern from "dsp/mix.h" nogil:
    ctypedef struct mix_job:
        const float *matrix
        float **inputs_at "in"
        float **out
        int inputs, outputs, length
    void emg_mix(emg_simd, const mix_job *, float faint)
    void emg_misses(emg_simd, const mix_job *, double *)
    void emg_covariance(
        emg_simd, const float *, Py_ssize_t stride, int count, int length, int thinning,
        float emphasis, float *, double *)


cdef extern from "dsp/gram.h" nogil:
    enum: GRAM_STRIDE


cdef extern from "transform/kernels.h" nogil:
    ctypedef struct mdct_tables:
        pass
    void emg_mdct_tables_init(mdct_tables *)
    ctypedef struct transform_job:
        int length
        const mdct_tables *tables
        emg_simd simd
        emg_effort effort
        void *workspace
    ctypedef struct framing:
        int count
        uint8_t *orders
    enum: MAX_GAIN_DECIBELS, MAX_WEIGHT_DECIBELS, WEIGHT_KNOTS, KNOT_SPACING_UNIT, MAX_KNOT_SPACING
    enum: DECIBELS_AN_OCTAVE, MIN_FRAME_ORDER, MAX_FRAME_ORDER, MAX_FRAME, MAX_STREAMS
    const float ERROR_PER_BIT
    ctypedef struct noise_shape:
        int spacing
        int16_t *gains
        int16_t weights[WEIGHT_KNOTS]
    int gain_count(int length, int spacing)
    ctypedef struct component:
        framing frames
        float *coefficients
        float *values
        float step
        noise_shape shape
    int framed_length(framing)
    size_t emg_transform_workspace(int length)
    size_t emg_component_size(int length)
    void emg_component_init(component *, int length, void *memory)
    void emg_transform_analyse(const transform_job *, const float *, float step, component *)
    void emg_transform_share_frames(const component *leader, component *)
    void emg_transform_in_place(const transform_job *, const component *leader, float *)
    void emg_transform_spectrogram(const transform_job *, int order, float *)
    double emg_transform_estimate(const transform_job *, const component *, float step, int)
    ctypedef struct quantised:
        double error, energy, bits
    quantised emg_transform_quantise(const transform_job *, component *, float step, float lambda_scale)
    void emg_transform_synthesise(const transform_job *, const component *, float *)
    size_t emg_transform_write(
        const transform_job *, const component *const *, int count, double bits, uint8_t *, size_t)
    int emg_transform_read(
        const transform_job *, const uint8_t *, size_t, bint is_shaped, component *, int, float *)


cdef extern from "transform/residual.h" nogil:
    ctypedef struct residual_layer:
        int count
        int32_t *positions
        double *amounts
    void emg_residual_choose(
        residual_layer *, int capacity, double *errors, int first, int length, double excess)
    size_t emg_residual_pack(const residual_layer *, uint8_t *, size_t capacity)
    int emg_residual_unpack(const residual_layer *, int length, const uint8_t *, size_t)


cdef extern from "dsp/spline.h" nogil:
    void emg_spline_values(const double *heights, int segments, const double *, int width, double *)


cdef extern from "dsp/energies.h" nogil:
    enum: CELL_SLICES
    void emg_slice_powers(const float *, int cells, int width, double *)
    void emg_detrended_energies(const double *, const int32_t *edges, int windows, double *)


cdef extern from "dsp/samples.h" nogil:
    ctypedef struct sample_recipe:
        const float *signals[2]
        double gains[2]
        int32_t centre
        const double *additions
    void emg_samples(emg_simd, const sample_recipe *, int length, void *samples, int size)
    void emg_moments(emg_simd, const void *, int length, int size, int32_t centre, double *sums)
    void emg_deviations(emg_simd, const void *, int length, int size, int32_t centre, double, float *)
    double emg_sample_error(emg_simd, const void *, const void *, int length, int size)


cdef extern from "text/outline.h":
    ctypedef struct text_doubles:
        double (*parse)(const char *) noexcept
        int (*print)(double, int, char *) noexcept


cdef extern from "text/outline.h" nogil:
    enum: TEXT_LONGEST
    ctypedef struct text_cell:
        pass
    ctypedef struct text_row:
        pass
    ctypedef struct text_tally:
        pass
    ctypedef struct text_column:
        pass
    ctypedef struct text_syntax:
        int32_t delimiter, point, width, keeps_empty_rows, has_blocks
    ctypedef struct text_progress:
        long long rows, bytes, lines, blank_line
    ctypedef struct text_sheet:
        text_column *columns
        size_t width, rows
        int64_t *values
        uint8_t point
        text_doubles doubles
    text_progress emg_text_scan(
        const text_syntax *, const uint8_t *, size_t, bint final, text_cell *, text_row *, size_t)
    void emg_text_tally(const text_cell *, size_t rows, size_t width, text_tally *)
    size_t emg_text_take_apart(
        const text_sheet *, const uint8_t *, size_t, const text_cell *, const text_row *,
        uint8_t *outline, size_t *counts)
    Py_ssize_t emg_text_fill_in(
        const text_sheet *, const uint8_t *, size_t, uint8_t *, size_t room, size_t *counts)


cdef extern from "live/packet.h" nogil:
    enum: STREAM_VERSION, SEQUENCE_BITS, TYPE_BITS, PACKET_SHORT
    size_t EMG_LIVE_PACKET_BYTES(int channels)
    ctypedef enum emg_sample_type:
        EMG_FLOAT64
    ctypedef struct emg_live_settings:
        double fs
        int channels, pulses, refresh
        emg_sample_type type
        emg_effort effort
        emg_simd simd
    ctypedef struct emg_live_channel:
        pass
    ctypedef struct emg_live_encoder:
        emg_live_settings settings
    ctypedef struct live_decoder_channel:
        pass
    void emg_live_init(emg_live_encoder *, const emg_live_settings *, emg_live_channel *, uint8_t *)
    size_t emg_live_body(emg_live_encoder *, const double *, int count, uint8_t *, int *flags)
    void emg_live_decoder_init(live_decoder_channel *, int count, int pulses, emg_simd)
    size_t emg_live_decode(
        live_decoder_channel *, int count, uint64_t sequence, int is_fresh, int flags,
        const uint8_t *, size_t, double *)
    void emg_live_conceal(live_decoder_channel *, int count, double *)


cdef extern from "predictive/pre_analysis.h" nogil:
    bint emg_uses_every_value(const int32_t *, size_t)
    bint emg_wanders(const int64_t *, size_t)


cdef extern from "predictive/live.h" nogil:
    ctypedef enum live_frame_kind:
        LIVE_CONTINUES
        LIVE_NEW_MODELS
        LIVE_FRESH
    size_t emg_predictive_live_size(int channels)
    void emg_predictive_live_fit(const emg_block *, const int32_t *, void *state)
    size_t emg_predictive_live_encode(
        const emg_block *, live_frame_kind, const int32_t *, uint8_t *, size_t)
    int emg_predictive_live_decode(
        const emg_block *, live_frame_kind, const uint8_t *, size_t, int32_t *)
