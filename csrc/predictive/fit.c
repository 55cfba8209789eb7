/* The regression's terms are a constant and, for each channel, its newest sample and then first
 * differences. The target is a first difference too. These terms span the same space as plain
 * samples, but stay well conditioned in single precision when the signal drifts or is
 * oversampled. */
#include "predictive/fit.h"

#include "dsp/integer.h"
#include "dsp/vec.h"

#define BITS_PER_COEFFICIENT 7.0
#define RIDGE 2e-7

typedef struct {
    const fit_request *request;
    const predictor *widest;
    int terms, rows_used;
    double weight_sum;          /* the sum of the inverse error sizes */
    float solution[MAX_TERMS];  /* by term; all zero before the first round */
    int kept[MAX_TERMS], count; /* the terms in the factor, in its order */
    fit_scratch *scratch;
} regression;

EMG_INLINE float *channel_terms(const fit_request *request, int channel, int time, int count,
                                float *rows) {
    const int32_t *x = request->samples + (size_t)channel * (size_t)request->length + time;
    i32x8 later = i8_load(x);
    f8_store(rows, i8_to_float(i8_sub(later, i8_set(request->offsets[channel]))));
    for (int k = 1; k < count; k++) {
        i32x8 earlier = i8_load(x - k);
        f8_store(rows + k * GRAM_STRIDE, i8_to_float(i8_sub(later, earlier)));
        later = earlier;
    }
    return rows + count * GRAM_STRIDE;
}

static void fill_terms(const regression *r, int time, float *rows) {
    const fit_request *request = r->request;
    const predictor *p = r->widest;
    const int32_t *x = request->samples + (size_t)request->channel * (size_t)request->length + time;
    f8_store(rows, f8_set(1));
    rows += GRAM_STRIDE;
    for (int i = 0; i < p->neighbours; i++)
        rows = channel_terms(request, p->neighbour[i], time + p->lead, p->taps, rows);
    rows = channel_terms(request, request->channel, time - 1, p->order, rows);
    f8_store(rows, i8_to_float(i8_sub(i8_load(x), i8_load(x - 1))));
}

/* Divides an excerpt's rows by the size of its error, and returns that weight. A flat excerpt gets
 * 0, since repeat flags will code it. */
static float weigh_excerpt(const regression *r, int round, float *rows) {
    const float *target = rows + (r->terms - 1) * GRAM_STRIDE;
    f32x8 error = f8_load(target);
    if (f8_sum(f8_abs(error)) == 0) return 0;
    for (int i = 0; round && i < r->terms - 1; i++)
        error = f8_sub(error, f8_mul(f8_set(r->solution[i]), f8_load(rows + i * GRAM_STRIDE)));
    error = f8_abs(error);
    /* Large errors lower their own sample's weight, as a heavy-tailed distribution implies. */
    float mean = f8_sum(error) / LANES + 0.3f;
    f32x8 weight = f8_div(f8_set(1), f8_mac(f8_set(mean), f8_set(round ? 0.25f : 0), error));
    for (int i = 0; i < r->terms; i++)
        f8_store(rows + i * GRAM_STRIDE, f8_mul(weight, f8_load(rows + i * GRAM_STRIDE)));
    return 1 / mean;
}

/* Builds the weighted Gram matrix from excerpts spread over the block. */
static void accumulate(regression *r, int round) {
    int first = max_int(r->widest->order, MAX_TAPS), span = r->request->length - 1 - first;
    int budget = round ? r->request->budget : r->request->first_budget;
    int count = min_int(span, budget) / LANES, filled = 0;
    float *rows = r->scratch->rows;
    memset(r->scratch->gram, 0, sizeof(double) * (size_t)(r->terms * r->terms));
    r->rows_used = 0;
    r->weight_sum = 0;
    for (int index = 0; index < count; index++) {
        fill_terms(r, first + excerpt_start(index, count, span), rows + filled);
        float weight = weigh_excerpt(r, round, rows + filled);
        if (weight > 0) {
            filled += LANES;
            r->weight_sum += weight * LANES;
        }
        if (filled == GRAM_SAMPLES || index == count - 1) {
            ISA(emg_gram_add)(rows, r->terms, filled, r->scratch->gram);
            r->rows_used += filled;
            filled = 0;
        }
    }
}

static void keep_terms(regression *r, int first, int count) {
    for (int i = 0; i < count; i++) r->kept[r->count++] = first + i;
}

static double *factor_column(const regression *r, int column) {
    return r->scratch->factor + column * MAX_TERMS;
}

/* Computes the Cholesky factor of the kept terms and then the target. A column's last entry is how
 * much of the target its term explains beyond the terms before it. */
static void factorise(regression *r) {
    const double *gram = r->scratch->gram;
    r->kept[r->count] = r->terms - 1;
    for (int j = 0; j < r->count; j++) {
        double *restrict column = factor_column(r, j);
        for (int i = j; i <= r->count; i++)
            column[i] =
                gram[max_int(r->kept[i], r->kept[j]) * r->terms + min_int(r->kept[i], r->kept[j])];
        double least = RIDGE * column[j] + 1e-30;
        for (int k = 0; k < j; k++) {
            const double *restrict earlier = factor_column(r, k);
            for (int i = j; i <= r->count; i++) column[i] -= earlier[i] * earlier[j];
        }
        column[j] = fabs(column[j]) + least;
        double norm = 1 / sqrt(column[j]);
        for (int i = j; i <= r->count; i++) column[i] *= norm;
    }
}

static double error_after(const regression *r, int count) {
    double error = r->scratch->gram[r->terms * r->terms - 1], least = 1e-7 * error + 1e-30;
    for (int j = 0; j < count; j++)
        error -= factor_column(r, j)[r->count] * factor_column(r, j)[r->count];
    return error > least ? error : least;
}

/* Returns how many groups of terms, after the first `fixed` terms, give the fewest bits in all. A
 * term is also charged for the one sample's worth of error that it explains by chance. */
static int groups_that_pay(const regression *r, int fixed, int group_size) {
    double samples = r->request->length, least = INFINITY;
    double term_bits =
        BITS_PER_COEFFICIENT + 1.44 * samples / r->rows_used * (r->rows_used < samples / 2);
    int best = 0;
    for (int groups = 0; fixed + groups * group_size <= r->count; groups++) {
        int count = fixed + groups * group_size;
        double bits = 0.5 * samples * log2(error_after(r, count)) + term_bits * count;
        if (bits < least) least = bits, best = groups;
    }
    return best;
}

/* Keeps the neighbours, and then the order, that save more bits than their coefficients cost. */
static void choose_terms(regression *r, predictor *p) {
    int own = own_coefficients(r->widest);
    *p = *r->widest;
    if (p->neighbours) {
        r->count = 0;
        keep_terms(r, 0, 1);
        keep_terms(r, own, p->order);
        keep_terms(r, 1, own - 1);
        factorise(r);
        p->neighbours = groups_that_pay(r, 1 + p->order, p->taps);
    }
    r->count = 0;
    keep_terms(r, 0, own_coefficients(p));
    keep_terms(r, own, p->order);
    factorise(r);
    p->order = 2 + 2 * groups_that_pay(r, own_coefficients(p) + 2, 2);
}

/* Returns the coefficients' fractional bits: the point where one more costs what it saves. */
static int choose_precision(const regression *r, int count) {
    double sensitivity = 0;
    for (int j = 1; j < count; j++) sensitivity += factor_column(r, j)[j] * factor_column(r, j)[j];
    double ratio = sensitivity / count * r->request->length / (12 * error_after(r, count));
    return clamp_int((int)(0.5 * log2(ratio + 1) + 0.5), 1, MAX_PRECISION);
}

/* Solves for the coefficients by back substitution. Each is rounded at once, so that those solved
 * later make up for the rounding. */
static void solve(regression *r, predictor *p) {
    int count = own_coefficients(p) + p->order;
    double values[MAX_TERMS],
        size = r->rows_used / r->weight_sum * sqrt(error_after(r, count) / r->rows_used);
    p->precision = choose_precision(r, count);
    p->octave = clamp_int((int)log2(size + 1), 0, MAX_OCTAVE);
    memset(r->solution, 0, sizeof r->solution);
    for (int j = count - 1; j >= 0; j--) {
        const double *column = factor_column(r, j);
        double wanted = column[r->count], unit = ldexp(1, (j ? 0 : p->octave) - p->precision);
        for (int i = j + 1; i < count; i++) wanted -= column[i] * values[i];
        double steps = rint(wanted / column[j] / unit);
        p->coefficients[j] = fabs(steps) < MAX_COEFFICIENT / 4 ? (int32_t)steps : 0;
        values[j] = p->coefficients[j] * unit;
        r->solution[r->kept[j]] = (float)values[j];
    }
}

/* Converts the coefficients of a sample and its differences to those of plain samples. */
static void undo_differences(int32_t *coefficients, int count) {
    for (int k = 0; k < count; k++)
        coefficients[k] =
            (k ? -coefficients[k] : coefficients[k]) + (k + 1 < count ? coefficients[k + 1] : 0);
}

void ISA(emg_fit_predictor)(const fit_request *request, fit_scratch *scratch, predictor *p) {
    const predictor widest = *p;
    regression r = {.request = request, .widest = &widest, .scratch = scratch};
    r.terms = own_coefficients(&widest) + widest.order + 1;
    *p = (predictor){.offset = widest.offset, .order = 2};
    for (int round = 0; round < (request->budget ? 2 : 1); round++) {
        accumulate(&r, round);
        if (r.rows_used < 2 * r.terms) break;
        choose_terms(&r, p);
        solve(&r, p);
    }
    for (int i = 0; i < p->neighbours; i++)
        undo_differences(p->coefficients + 1 + i * p->taps, p->taps);
    undo_differences(p->coefficients + own_coefficients(p), p->order);
    p->coefficients[own_coefficients(p)] += 1 << p->precision;
}
