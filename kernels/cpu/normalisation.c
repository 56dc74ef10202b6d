/* Batch normalisation of x [row, column], in two sweeps each way. The first leaves two sums for each column
 * and slice of rows, which are added in order; the second applies them. A task is one slice, and a vector
 * runs over columns. Moments are taken about the first row, so that a large mean does not swamp them. */
#include "kernels/cpu/activation.h"

enum { SLICE_VALUES = 1 << 14, STRIP = 32 };

typedef struct {
    vg_norm p;
    vg_gradients gradients;
    int slices;
    bool backward, summing;
} job;

/* The two sums of a column. Going forward, a term is x less the first row's, and the second sum is of its
 * square. Going back, a term is the gradient before the activation, and the second sum is of its product with
 * the standardised x: they are the gradients of the bias and the gain. */
enum { PLAIN, WEIGHTED, SUMS };

/* One vector of columns. */
typedef struct {
    ptrdiff_t first, left;
    vec mean, inverse_deviation;
} columns;

INLINE float *sums_of(const vg_norm *p, int slice, int which) {
    return p->partial + (ptrdiff_t)(SUMS * slice + which) * p->columns;
}

INLINE vec gradient_at(const job *work, ptrdiff_t at, ptrdiff_t left) {
    vec dy = load_upto(work->gradients.dy + at, left);
    vec y = load_upto(work->p.y + at, left);
    if (work->p.activation == VG_ELU)
        return dy * (1 + smaller(splat(0), y));
    return deactivate(dy, y, work->p.activation);
}

INLINE void sum_strip(const job *work, columns c, ptrdiff_t from, ptrdiff_t to, int slice) {
    vec sums[SUMS] = {0};
    vec origin = load_upto(work->p.x + c.first, c.left);
    for (ptrdiff_t at = from; at < to; at += work->p.columns) {
        vec x = load_upto(work->p.x + at, c.left);
        vec term = work->backward ? gradient_at(work, at, c.left) : x - origin;
        sums[PLAIN] += term;
        sums[WEIGHTED] += term * (work->backward ? (x - c.mean) * c.inverse_deviation : term);
    }
    for (int i = 0; i < SUMS; i++) {
        float *partial = sums_of(&work->p, slice, i) + c.first;
        store_upto(partial, load_upto(partial, c.left) + sums[i], c.left);
    }
}

INLINE void forward_strip(const vg_norm *p, columns c, ptrdiff_t from, ptrdiff_t to) {
    vec scale = load_upto(p->gain + c.first, c.left) * c.inverse_deviation;
    vec bias = load_upto(p->bias + c.first, c.left);
    vec z[STRIP + ACTIVATED_TOGETHER];
    int count = 0;
    for (ptrdiff_t at = from; at < to; at += p->columns)
        z[count++] = (load_upto(p->x + at, c.left) - c.mean) * scale + bias;
    EACH (i, ACTIVATED_TOGETHER)
        z[count + i] = splat(0);
    store_activated(z, count, p->activation, p->y + from, p->columns, c.left);
}

INLINE void backward_strip(const job *work, columns c, ptrdiff_t from, ptrdiff_t to) {
    const vg_norm *p = &work->p;
    vec scale = load_upto(p->gain + c.first, c.left) * c.inverse_deviation;
    vec means[SUMS] = {0};
    for (int i = 0; p->measure && i < SUMS; i++)
        means[i] = load_upto(sums_of(p, VG_NORM_SLICES, i) + c.first, c.left) / (float)p->rows;
    for (ptrdiff_t at = from; at < to; at += p->columns) {
        vec dz = gradient_at(work, at, c.left);
        if (p->measure)
            dz -= means[PLAIN] +
                  means[WEIGHTED] * c.inverse_deviation * (load_upto(p->x + at, c.left) - c.mean);
        store_upto(work->gradients.dx + at, scale * dz, c.left);
    }
}

INLINE void run_strip(const job *work, columns c, ptrdiff_t from, ptrdiff_t to, int slice) {
    if (work->summing)
        sum_strip(work, c, from, to, slice);
    else if (work->backward)
        backward_strip(work, c, from, to);
    else
        forward_strip(&work->p, c, from, to);
}

INLINE void run_slice(const job *work, int slice) {
    const vg_norm *p = &work->p;
    ptrdiff_t end = (ptrdiff_t)p->rows * (slice + 1) / work->slices;
    if (work->summing)
        memset(sums_of(p, slice, 0), 0, SUMS * sizeof(float) * p->columns);
    for (ptrdiff_t row = (ptrdiff_t)p->rows * slice / work->slices; row < end; row += STRIP)
        for (columns c = {.left = p->columns}; c.left > 0; c.first += LANES, c.left -= LANES) {
            ptrdiff_t from = row * p->columns + c.first;
            ptrdiff_t to = VG_MIN(row + STRIP, end) * p->columns;
            c.mean = load_upto(p->mean + c.first, c.left);
            c.inverse_deviation = 1 / square_root(load_upto(p->variance + c.first, c.left) + VG_NORM_EPSILON);
            if (c.left >= LANES)
                run_strip(work, (columns){c.first, LANES, c.mean, c.inverse_deviation}, from, to, slice);
            else
                run_strip(work, c, from, to, slice);
        }
}

/* A whole vector and a constant activation leave no branches in a strip's loop. */
static void task(const void *argument, int slice, void *scratch) {
    job work = *(const job *)argument;
    vg_activation activation = work.p.activation;
    VG_UNROLL
    for (vg_activation constant = VG_LINEAR; constant <= VG_ELU; constant++)
        if (constant == activation) {
            work.p.activation = constant;
            run_slice(&work, slice);
        }
}

/* After summing, the totals follow the last slice's room. */
static void sweep(vg_backend *backend, const vg_norm *p, const vg_gradients *gradients, bool summing) {
    size_t slices = VG_CEIL_DIV((size_t)p->rows * p->columns, SLICE_VALUES);
    job work = {.p = *p,
                .gradients = gradients ? *gradients : (vg_gradients){0},
                .backward = gradients != NULL,
                .slices = VG_MIN(p->rows, (int)VG_MIN(slices, VG_NORM_SLICES)),
                .summing = summing};
    vg_cpu_run((vg_cpu *)backend, task, &work, work.slices);
    for (int i = 0; summing && i < SUMS * p->columns; i++) {
        double total = 0;
        for (int slice = 0; slice < work.slices; slice++)
            total += sums_of(p, slice, 0)[i];
        sums_of(p, VG_NORM_SLICES, 0)[i] = (float)total;
    }
}

static void normalise(vg_backend *backend, const vg_norm *p) {
    if (p->measure)
        sweep(backend, p, NULL, true);
    for (int c = 0; p->measure && c < p->columns; c++) {
        double offset = sums_of(p, VG_NORM_SLICES, PLAIN)[c] / (double)p->rows;
        p->mean[c] = (float)(p->x[c] + offset);
        double mean_square = sums_of(p, VG_NORM_SLICES, WEIGHTED)[c] / (double)p->rows;
        p->variance[c] = (float)VG_MAX(0, mean_square - offset * offset);
    }
    sweep(backend, p, NULL, false);
}

static void normalise_backward(vg_backend *backend, const vg_norm *p, const vg_gradients *gradients) {
    if (p->measure || gradients->d_kernel)
        sweep(backend, p, gradients, true);
    for (int c = 0; gradients->d_kernel && c < p->columns; c++) {
        gradients->d_bias[c] += sums_of(p, VG_NORM_SLICES, PLAIN)[c];
        gradients->d_kernel[c] += sums_of(p, VG_NORM_SLICES, WEIGHTED)[c];
    }
    if (gradients->dx)
        sweep(backend, p, gradients, false);
}

void ISA(fill_normalisation)(vg_operations *op) {
    op->normalise = normalise;
    op->normalise_backward = normalise_backward;
}
