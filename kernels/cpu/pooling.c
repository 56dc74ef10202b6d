/* Pooling with a stride, where a task is one line and a vector runs over channels; and functions of single
 * values, where a task is a piece of the array. */
#include "kernels/cpu/activation.h"

#include <math.h>

enum { TASK_VALUES = 1 << 14 };

typedef struct {
    vg_pooling shape;
    const float *x;
    const float *dy; /* NULL going forward */
    float *out;      /* y or dx */
} pooling_job;

/* In these four, `x` and `dx` are at a window's first column, and `left` channels remain in that column. */
INLINE vec mean_of(const vg_pooling *p, const float *x, ptrdiff_t left) {
    vec sum = {0};
    for (ptrdiff_t place = 0; place < p->window; place++)
        sum += load_upto(x + place * p->channels, left);
    return sum / (float)p->window;
}

INLINE vec largest_of(const vg_pooling *p, const float *x, ptrdiff_t left) {
    vec best = load_upto(x, left);
    for (ptrdiff_t place = 1; place < p->window; place++) {
        vec value = load_upto(x + place * p->channels, left);
        mask is_number = greater(splat(INFINITY), best); /* larger() alone would drop an earlier NaN */
        best = choose(is_number, larger(best, value), best);
    }
    return best;
}

INLINE void share_evenly(const vg_pooling *p, vec dy, float *dx, ptrdiff_t left) {
    vec share = dy / (float)p->window;
    for (ptrdiff_t place = 0; place < p->window; place++) {
        float *at = dx + place * p->channels;
        store_upto(at, load_upto(at, left) + share, left);
    }
}

INLINE void give_to_largest(const vg_pooling *p, const float *x, vec dy, float *dx, ptrdiff_t left) {
    vec best = largest_of(p, x, left);
    for (ptrdiff_t place = 0; place < p->window; place++) {
        float *at = dx + place * p->channels;
        mask loses = greater(best, load_upto(x + place * p->channels, left));
        store_upto(at, load_upto(at, left) + choose(loses, splat(0), dy), left);
        dy = choose(loses, dy, splat(0)); /* nothing is left for an equal value further on */
    }
}

static void pool_line(const void *argument, int line, void *scratch) {
    const pooling_job *job = argument;
    const vg_pooling p = job->shape;
    ptrdiff_t channels = p.channels;
    for (ptrdiff_t window = 0; window < p.windows; window++) {
        const float *x = job->x + ((ptrdiff_t)line * p.columns + window * p.stride) * channels;
        float *y = job->out + ((ptrdiff_t)line * p.windows + window) * channels;
        for (ptrdiff_t c = 0; c < channels; c += LANES) {
            ptrdiff_t left = channels - c;
            store_upto(y + c, p.largest ? largest_of(&p, x + c, left) : mean_of(&p, x + c, left), left);
        }
    }
}

static void unpool_line(const void *argument, int line, void *scratch) {
    const pooling_job *job = argument;
    const vg_pooling p = job->shape;
    ptrdiff_t channels = p.channels;
    ptrdiff_t start = (ptrdiff_t)line * p.columns * channels;
    memset(job->out + start, 0, sizeof(float) * p.columns * channels);
    for (ptrdiff_t window = 0; window < p.windows; window++) {
        ptrdiff_t first = start + window * p.stride * channels;
        const float *dy = job->dy + ((ptrdiff_t)line * p.windows + window) * channels;
        for (ptrdiff_t c = 0; c < channels; c += LANES) {
            ptrdiff_t left = channels - c;
            if (p.largest)
                give_to_largest(&p, job->x + first + c, load_upto(dy + c, left), job->out + first + c, left);
            else
                share_evenly(&p, load_upto(dy + c, left), job->out + first + c, left);
        }
    }
}

static void pool_windows(vg_backend *backend, const vg_pooling *p, const float *x, float *y) {
    pooling_job job = {.shape = *p, .x = x, .out = y};
    vg_cpu_run((vg_cpu *)backend, pool_line, &job, p->lines);
}

static void pool_backward(vg_backend *backend, const vg_pooling *p, const float *x, const float *dy,
                          float *dx) {
    pooling_job job = {.shape = *p, .x = x, .dy = dy, .out = dx};
    vg_cpu_run((vg_cpu *)backend, unpool_line, &job, p->lines);
}

typedef struct {
    vg_function function;
    ptrdiff_t count;
    const float *x;
    const float *dy; /* NULL going forward */
    float *out;      /* y or dx */
} function_job;

/* Lane by lane, since a logarithm follows a pooling and has few values. */
INLINE vec logarithm(vec x) {
    x = larger(splat(VG_LEAST_LOG_INPUT), x);
    for (int lane = 0; lane < LANES; lane++)
        x[lane] = logf(x[lane]);
    return x;
}

INLINE vec value_of(vg_function function, vec x) {
    switch (function) {
    case VG_APPLY_RELU:
        return activate(x, VG_RELU);
    case VG_APPLY_TANH:
        return vec_tanh(x);
    case VG_APPLY_ELU:
        return activate(x, VG_ELU);
    case VG_APPLY_SQUARE:
        return x * x;
    case VG_APPLY_LOG:
        return logarithm(x);
    }
    return splat(NAN);
}

INLINE vec gradient_of(vg_function function, vec x, vec dy) {
    switch (function) {
    case VG_APPLY_RELU:
        return deactivate(dy, x, VG_RELU);
    case VG_APPLY_TANH:
        return deactivate(dy, vec_tanh(x), VG_TANH);
    case VG_APPLY_ELU:
        return dy * (1 + activate(smaller(splat(0), x), VG_ELU));
    case VG_APPLY_SQUARE:
        return 2 * x * dy;
    case VG_APPLY_LOG:
        return choose(greater(splat(VG_LEAST_LOG_INPUT), x), splat(0), dy / x);
    }
    return splat(NAN);
}

static void apply_to_piece(const void *argument, int piece, void *scratch) {
    const function_job job = *(const function_job *)argument;
    ptrdiff_t first = (ptrdiff_t)piece * TASK_VALUES;
    ptrdiff_t end = VG_MIN(job.count, first + TASK_VALUES);
    for (ptrdiff_t i = first; i < end; i += LANES) {
        vec x = load_upto(job.x + i, end - i);
        vec result =
            job.dy ? gradient_of(job.function, x, load_upto(job.dy + i, end - i)) : value_of(job.function, x);
        store_upto(job.out + i, result, end - i);
    }
}

static void run_function(vg_backend *backend, function_job job) {
    vg_cpu_run((vg_cpu *)backend, apply_to_piece, &job, (int)VG_CEIL_DIV(job.count, TASK_VALUES));
}

static void apply(vg_backend *backend, vg_function function, size_t count, const float *x, float *y) {
    run_function(backend, (function_job){.function = function, .count = (ptrdiff_t)count, .x = x, .out = y});
}

static void apply_backward(vg_backend *backend, vg_function function, size_t count, const float *x,
                           const float *dy, float *dx) {
    run_function(backend, (function_job){
                              .function = function, .count = (ptrdiff_t)count, .x = x, .dy = dy, .out = dx});
}

void ISA(fill_pooling)(vg_operations *op) {
    op->pool = pool_windows;
    op->pool_backward = pool_backward;
    op->apply = apply;
    op->apply_backward = apply_backward;
}
