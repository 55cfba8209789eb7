/* The MDCT with window switching. The signal is transformed at each candidate frame length,
 * every frame is priced, and the cheapest way to tile the signal is found bottom up. */
#include "entropy/distribution.h"
#include "transform/kernels.h"
#include "transform/tcq.h"

/* These prices are in bits. */
#define FRAME_PRICE 3.2f
#define SPLIT_PRICE 6.0f
#define LENGTH_PRICE 120.0f /* for each length in use, which needs its own envelope */
#define COEFFICIENT_PRICE 4.0f

enum { FADE_SAMPLES = 32, FAST_SAMPLING = 100000 /* a block this long has a high sampling rate */ };

typedef struct {
    int length, longest;
    float split_price;
    float *costs[MAX_FRAME_ORDER + 1],
        *best[MAX_FRAME_ORDER + 1]; /* each frame whole, and at its best split */
} tiling;

/* Pads the signal to whole frames and takes its MDCT in place. The padding is a fading mirror
 * image, since a jump at the end would cost bits. */
void ISA(emg_transform_frames)(const transform_job *job, framing frames, float *signal) {
    int length = job->length, padding = framed_length(frames) - length;
    memset(signal + length, 0, sizeof(float) * (size_t)padding);
    for (int i = 0; i < min_int(min_int(FADE_SAMPLES, length), padding); i++) {
        float along = (float)i / FADE_SAMPLES;
        signal[length + i] = signal[length - 1 - i] * (1 - along * along * (3 - 2 * along));
    }
    ISA(emg_mdct)(job->tables, frames, signal, memory_of(job).mdct);
}

/* Fills the component's coefficients from `samples`, in these frames and under its noise shape. */
static void transform_copy(const transform_job *job, framing frames, const float *samples,
                           const component *signal) {
    const noise_shape *shape = &signal->shape;
    float *out = signal->coefficients;
    memcpy(out, samples, sizeof(float) * (size_t)job->length);
    if (shape->spacing) {
        memset(out + job->length, 0, sizeof(float) * (size_t)(-job->length & (LANES - 1)));
        ISA(emg_apply_gains)(shape, SHAPE_DIVIDE, job->length, out);
    }
    ISA(emg_transform_frames)(job, frames, out);
    if (shape->spacing)
        ISA(emg_apply_weights)(shape, SHAPE_DIVIDE, frames, out, memory_of(job).planes[0]);
}

static void transform_frames(const transform_job *job, const float *samples, component *signal) {
    transform_copy(job, signal->frames, samples, signal);
    signal->step = 0;
}

static int frames_of(const tiling *t, int order) { return divide_up(t->length, 1 << order); }

/* Prices every frame of one length. For a coefficient c, log2(1 + 4 (c / step)^2) / 2 stands in
 * for its bits and its error together. */
static void price_frames(const transform_job *job, const transform_memory *memory,
                         const float *samples, float step, int order, tiling *t,
                         const component *signal) {
    framing frames = {frames_of(t, order), memory->orders};
    memset(frames.orders, order, (size_t)frames.count);
    transform_copy(job, frames, samples, signal);
    f32x8 one = f8_set(1), gain = f8_set(sqrtf(COEFFICIENT_PRICE) / step);
    for (int f = 0; f < frames.count; f++) {
        const float *frame = signal->coefficients + (f << order);
        f32x8 sum = f8_zero();
        for (int k = 0; k < 1 << order; k += 2 * LANES) {
            f32x8 a = f8_mul(f8_load(frame + k), gain),
                  b = f8_mul(f8_load(frame + k + LANES), gain);
            sum = f8_add(sum, f8_rough_log2(f8_mul(f8_mac(one, a, a), f8_mac(one, b, b))));
        }
        float bits = 0.5f * f8_sum(sum);
        t->costs[order][f] = bits + FRAME_PRICE * bits / (bits + 4);
    }
}

static int is_split(const tiling *t, unsigned allowed, int order, int f) {
    return !(allowed >> order & 1) || t->best[order][f] < t->costs[order][f];
}

/* Finds the best tiling from the `allowed` lengths, a bit for each order. Returns its cost. */
static float tile(tiling *t, unsigned allowed) {
    int shortest = lowest_set_bit(allowed);
    t->longest = bit_length(allowed) - 1;
    memcpy(t->best[shortest], t->costs[shortest], sizeof(float) * (size_t)frames_of(t, shortest));
    float total = LENGTH_PRICE;
    for (int order = shortest + 1; order <= t->longest; order++) {
        float *restrict best = t->best[order], *restrict halves = t->best[order - 1];
        int count = frames_of(t, order);
        if (frames_of(t, order - 1) % 2) halves[2 * count - 1] = 0;
        for (int f = 0; f < count; f++) best[f] = halves[2 * f] + halves[2 * f + 1];
        if (!(allowed >> order & 1)) continue;
        const float price = t->split_price, *restrict costs = t->costs[order];
        for (int f = 0; f < count; f++)
            best[f] = best[f] + price < costs[f] ? best[f] + price : costs[f];
        total += LENGTH_PRICE;
    }
    for (int f = 0; f < frames_of(t, t->longest); f++) total += t->best[t->longest][f];
    return total;
}

/* Drops lengths, the least useful first, for as long as that pays. */
static unsigned lengths_that_pay(tiling *t, unsigned allowed) {
    for (float cost = tile(t, allowed); allowed & (allowed - 1);) {
        unsigned fewer = allowed;
        for (unsigned rest = allowed; rest; rest &= rest - 1) {
            float without = tile(t, allowed & ~(rest & -rest));
            if (without < cost) cost = without, fewer = allowed & ~(rest & -rest);
        }
        if (fewer == allowed) break;
        allowed = fewer;
    }
    return allowed;
}

/* Gives the component the frames of the best tiling. */
static void use_tiling(const transform_job *job, tiling *t, unsigned allowed, component *signal) {
    tile(t, allowed);
    signal->longest = t->longest;
    signal->frames.count = 0;
    for (int start = 0; start < job->length;) {
        int order = min_int(t->longest, lowest_set_bit((uint32_t)start | MAX_FRAME));
        while (is_split(t, allowed, order, start >> order)) order--;
        signal->frames.orders[signal->frames.count++] = (uint8_t)order;
        start += 1 << order;
    }
}

/* Returns the bits that coding the component really takes, with its error counted as bits too. */
static double real_cost(const transform_job *job, component *signal, float step) {
    transform_job quick = *job;
    stream_writer writer;
    quick.effort = EMG_NORMAL;
    double error = ISA(emg_quantise)(&quick, signal, step, 1).error;
    transform_memory memory = memory_of(job);
    emg_streams_open(&writer, 0, (uint8_t *)memory.signal,
                     sizeof(float) * (size_t)padded_length(job->length));
    ISA(emg_write_component)(job, signal, &writer);
    size_t size = emg_streams_close(&writer);
    return (size ? 8.0 * (double)size : INFINITY) + error / (ERROR_PER_BIT * step * step);
}

typedef struct {
    const transform_job *job;
    const float *samples;
    float step;
    component *signal;
    tiling *tiles;
    unsigned allowed;
    float split_price;
    double cost;
} framing_trials;

/* Codes with one tiling, and keeps it if it is the cheapest so far. Returns whether it is. */
static int try_framing(framing_trials *best, unsigned allowed, float split_price) {
    best->tiles->split_price = split_price;
    use_tiling(best->job, best->tiles, allowed, best->signal);
    transform_frames(best->job, best->samples, best->signal);
    double cost = real_cost(best->job, best->signal, best->step);
    if (cost >= best->cost) return 0;
    best->allowed = allowed;
    best->split_price = split_price;
    best->cost = cost;
    return 1;
}

/* Improves the tiling by really coding with others, since prices are only a guide. It tries each
 * length alone, and then adds, drops and moves lengths. */
static void improve_by_trial(framing_trials *best, unsigned candidates) {
    try_framing(best, best->allowed, best->split_price);
    for (unsigned rest = candidates; rest; rest &= rest - 1)
        try_framing(best, rest & -rest, SPLIT_PRICE);
    for (int round = 0, improved = 1; round < 3 && improved; round++) {
        improved = 0;
        for (unsigned rest = candidates; rest; rest &= rest - 1) {
            unsigned one = rest & -rest, two = (one | one << 1) & candidates;
            if (best->allowed ^ one)
                improved |= try_framing(best, best->allowed ^ one, best->split_price);
            if (two != one && (best->allowed & two) && (~best->allowed & two))
                improved |= try_framing(best, best->allowed ^ two, best->split_price);
        }
        if (best->allowed & (best->allowed - 1))
            improved |= try_framing(best, best->allowed, 2 * best->split_price) ||
                        try_framing(best, best->allowed, 0.5f * best->split_price);
    }
    best->tiles->split_price = best->split_price;
}

/* Picks the component's frames, and leaves its coefficients in them. */
static void choose_frames(const transform_job *job, const transform_memory *memory,
                          const float *samples, float step, component *signal) {
    /* Each set of lengths is a bit mask, since lengths are powers of two. */
    static const unsigned candidates[] = {[EMG_FAST] = 64 | 512,
                                          [EMG_NORMAL] = 16 | 64 | 256 | 1024,
                                          [EMG_BEST] = 2 * MAX_FRAME - MIN_FRAME};
    unsigned allowed = candidates[job->effort] & ((2u << bit_length((uint32_t)job->length)) - 1);
    if (job->length > FAST_SAMPLING && job->effort != EMG_FAST) allowed |= MAX_FRAME;
    if (!allowed) allowed = MIN_FRAME;
    tiling t = {.length = job->length, .split_price = SPLIT_PRICE};
    float *free = memory->frame_costs;
    for (int order = MIN_FRAME_ORDER; order <= MAX_FRAME_ORDER; order++) {
        int room = padded_length(job->length) >> order;
        t.costs[order] = free;
        t.best[order] = free + room;
        free += 2 * room;
        if (allowed >> order & 1) price_frames(job, memory, samples, step, order, &t, signal);
    }
    framing_trials best = {job,         samples, step, signal, &t, lengths_that_pay(&t, allowed),
                           SPLIT_PRICE, INFINITY};
    if (job->effort == EMG_BEST) improve_by_trial(&best, allowed);
    use_tiling(job, &t, best.allowed, signal);
    /* The longest frames were priced last, and their coefficients are still there. */
    if (job->effort == EMG_BEST || best.allowed != 1u << (bit_length(allowed) - 1))
        transform_frames(job, samples, signal);
    signal->step = 0;
}

void ISA(emg_analyse)(const transform_job *job, const float *samples, float step,
                      component *signal) {
    transform_memory memory = memory_of(job);
    if (step > 0) choose_frames(job, &memory, samples, step, signal);
    else transform_frames(job, samples, signal);
}
