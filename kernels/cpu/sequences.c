/* Depthwise convolution and average pooling along the columns of [line, column, channel].
 * A vector runs over channels. A convolution's task copies one vector of one line between zero borders,
 * which leaves each of its three passes the same plain sliding sum. */
#include "kernels/cpu/vector.h"

/* Outputs at once, to hide the latency of their sums. Longer lines and filters go in pieces. */
enum { BLOCK = 8, PIECE = 128, TASK_VALUES = 1 << 14 };

typedef struct {
    vg_depthwise depthwise;
    const float *in; /* x going forward, and dy going back */
    float *out;
    bool backward;
} depthwise_job;

/* A task's vector of channels in one line. */
typedef struct {
    ptrdiff_t line;
    int channel, left; /* the first, and how many there are from it on */
    ptrdiff_t start;   /* its place in the array, at column 0 */
} strip;

static strip strip_of(const vg_sequences *s, int task) {
    int vectors = VG_CEIL_DIV(s->channels, LANES);
    ptrdiff_t line = task / vectors;
    int channel = task % vectors * LANES;
    return (strip){.line = line,
                   .channel = channel,
                   .left = s->channels - channel,
                   .start = line * s->columns * s->channels + channel};
}

/* Columns from `first` of a line, as zeros where it has none. */
static void copy_padded(const vg_sequences *s, const float *line, int left, int first, int count, vec *to) {
    for (int i = 0; i < count; i++) {
        ptrdiff_t column = first + i;
        bool inside = column >= 0 && column < s->columns;
        to[i] = inside ? load_upto(line + column * s->channels, left) : splat(0);
    }
}

/* out[i] = the sum over k of a[i + k] b[k], for whole blocks of i. It is added to out if that `goes_on`.
 * Taking several k at once lets each value of a serve several sums. */
static void slide(const vec *a, const vec *b, int terms, int outputs, bool goes_on, vec *out) {
    enum { UNROLLED = 4 };
    for (int first = 0; first < outputs; first += BLOCK, a += BLOCK) {
        vec sums[BLOCK] = {0};
        int k = 0;
        for (; k + UNROLLED <= terms; k += UNROLLED) {
            VG_UNROLL
            for (int i = 0; i < BLOCK + UNROLLED - 1; i++) {
                VG_UNROLL
                for (int j = 0; j < UNROLLED; j++)
                    if (i - j >= 0 && i - j < BLOCK)
                        sums[i - j] = multiply_add(sums[i - j], a[k + i], b[k + j]);
            }
        }
        for (; k < terms; k++) {
            VG_UNROLL
            for (int i = 0; i < BLOCK; i++)
                sums[i] += a[k + i] * b[k];
        }
        VG_UNROLL
        for (int i = 0; i < BLOCK; i++)
            out[first + i] = goes_on ? out[first + i] + sums[i] : sums[i];
    }
}

/* How many values of `a` slide() reads. */
static int slid_over(int terms, int outputs) {
    return VG_CEIL_DIV(outputs, BLOCK) * BLOCK + terms - 1;
}

/* One tap of the filters that a vector of channels has, from filter `first` on. */
static vec tap_of(const vg_depthwise *p, ptrdiff_t tap, int first) {
    const float *filters = p->kernel + tap * p->filters;
    if (first + LANES <= p->filters)
        return load(filters + first);
    vec values = {0};
    for (int lane = 0, filter = first; lane < LANES;
         lane++, filter = filter + 1 < p->filters ? filter + 1 : 0)
        values[lane] = filters[filter];
    return values;
}

/* Forward, or with the filter turned round, the input gradient. */
static void correlate_task(const void *argument, int task, void *scratch) {
    const depthwise_job *job = argument;
    const vg_depthwise *p = &job->depthwise;
    const vg_sequences *s = &p->shape;
    strip own = strip_of(s, task);
    int before = job->backward ? s->window / 2 : (s->window - 1) / 2;
    int first_filter = own.channel % p->filters;

    for (int column = 0; column < s->columns; column += PIECE) {
        vec padded[2 * PIECE];
        vec taps[PIECE];
        vec sums[PIECE];
        int outputs = VG_MIN(PIECE, s->columns - column);
        for (int tap = 0; tap < s->window; tap += PIECE) {
            int terms = VG_MIN(PIECE, s->window - tap);
            for (int k = 0; k < terms; k++)
                taps[k] = tap_of(p, job->backward ? s->window - 1 - tap - k : tap + k, first_filter);
            copy_padded(s, job->in + own.start, own.left, column + tap - before, slid_over(terms, outputs),
                        padded);
            slide(padded, taps, terms, outputs, tap > 0, sums);
        }
        for (ptrdiff_t i = 0; i < outputs; i++)
            store_upto(job->out + own.start + (column + i) * s->channels, sums[i], own.left);
    }
}

/* Here dy slides over x, and each output is a tap. */
static void weight_gradient_task(const void *argument, int task, void *scratch) {
    const depthwise_job *job = argument;
    const vg_depthwise *p = &job->depthwise;
    const vg_sequences *s = &p->shape;
    strip own = strip_of(s, task);
    int before = (s->window - 1) / 2;
    float *partial = p->partial + own.line * s->window * s->channels + own.channel;
    for (int tap = 0; tap < s->window; tap += PIECE) {
        vec padded[2 * PIECE];
        vec dy[PIECE];
        vec sums[PIECE];
        int outputs = VG_MIN(PIECE, s->window - tap);
        for (int column = 0; column < s->columns; column += PIECE) {
            int terms = VG_MIN(PIECE, s->columns - column);
            copy_padded(s, p->x + own.start, own.left, column + tap - before, slid_over(terms, outputs),
                        padded);
            copy_padded(s, job->in + own.start, own.left, column, terms, dy);
            slide(padded, dy, terms, outputs, column > 0, sums);
        }
        for (ptrdiff_t i = 0; i < outputs; i++)
            store_upto(partial + (tap + i) * s->channels, sums[i], own.left);
    }
}

static void run_strips(vg_backend *backend, vg_task *task, depthwise_job job) {
    const vg_sequences *s = &job.depthwise.shape;
    vg_cpu_run((vg_cpu *)backend, task, &job, s->lines * VG_CEIL_DIV(s->channels, LANES));
}

static void depthwise(vg_backend *backend, const vg_depthwise *p, float *y) {
    run_strips(backend, correlate_task, (depthwise_job){.depthwise = *p, .in = p->x, .out = y});
}

/* In a fixed order: over the lines, and over the channels that share a filter. */
static void add_partial_gradients(const vg_depthwise *p, float *d_kernel) {
    const vg_sequences *s = &p->shape;
    for (ptrdiff_t tap = 0; tap < s->window; tap++)
        for (int first = 0; first < s->channels; first += p->filters) {
            int filters = VG_MIN(p->filters, s->channels - first);
            for (int filter = 0, left = filters; left > 0; filter += LANES, left -= LANES) {
                float *gradient = d_kernel + tap * p->filters + filter;
                vec sum = load_upto(gradient, left);
                for (ptrdiff_t line = 0; line < s->lines; line++)
                    sum +=
                        load_upto(p->partial + (line * s->window + tap) * s->channels + first + filter, left);
                store_upto(gradient, sum, left);
            }
        }
}

static void depthwise_backward(vg_backend *backend, const vg_depthwise *p, const vg_gradients *gradients) {
    depthwise_job job = {.depthwise = *p, .in = gradients->dy, .out = gradients->dx, .backward = true};
    if (gradients->dx)
        run_strips(backend, correlate_task, job);
    if (gradients->d_kernel) {
        run_strips(backend, weight_gradient_task, job);
        add_partial_gradients(p, gradients->d_kernel);
    }
}

typedef struct {
    vg_sequences shape;
    const float *in;
    float *out;
    bool backward;
    int lines_a_task;
} average_job;

/* Of a trial's rate. Then a vector runs over columns. */
static bool is_halving(const vg_sequences *s) {
    return s->channels == 1 && s->window == 2;
}

static void average_line(const vg_sequences *s, const float *x, float *y) {
    ptrdiff_t channels = s->channels;
    ptrdiff_t windows = s->columns / s->window;
    float scale = 1 / (float)s->window;
    ptrdiff_t w = 0;
    for (; is_halving(s) && w + LANES <= windows; w += LANES)
        store(y + w, scale * pair_sums(load(x + 2 * w), load(x + 2 * w + LANES)));
    for (; w < windows; w++)
        for (ptrdiff_t c = 0, left = channels; left > 0; c += LANES, left -= LANES) {
            vec sum = {0};
            for (ptrdiff_t column = w * s->window; column < (w + 1) * s->window; column++)
                sum += load_upto(x + column * channels + c, left);
            store_upto(y + w * channels + c, scale * sum, left);
        }
}

static void spread_line(const vg_sequences *s, const float *dy, float *dx) {
    ptrdiff_t channels = s->channels;
    ptrdiff_t windows = s->columns / s->window;
    float scale = 1 / (float)s->window;
    ptrdiff_t w = 0;
    for (; is_halving(s) && w + LANES <= windows; w += LANES) {
        vec shares = scale * load(dy + w);
        store(dx + 2 * w, __builtin_shufflevector(shares, shares, ZIP_LOW));
        store(dx + 2 * w + LANES, __builtin_shufflevector(shares, shares, ZIP_HIGH));
    }
    for (; w < windows; w++)
        for (ptrdiff_t c = 0, left = channels; left > 0; c += LANES, left -= LANES) {
            vec share = scale * load_upto(dy + w * channels + c, left);
            for (ptrdiff_t column = w * s->window; column < (w + 1) * s->window; column++)
                store_upto(dx + column * channels + c, share, left);
        }
    ptrdiff_t covered = windows * s->window;
    memset(dx + covered * channels, 0, sizeof(float) * (s->columns - covered) * channels);
}

static void average_task(const void *argument, int task, void *scratch) {
    const average_job *job = argument;
    const vg_sequences *s = &job->shape;
    ptrdiff_t whole = (ptrdiff_t)s->columns * s->channels;
    ptrdiff_t pooled = (ptrdiff_t)(s->columns / s->window) * s->channels;
    int first = task * job->lines_a_task;
    int end = VG_MIN(s->lines, first + job->lines_a_task);
    for (int line = first; line < end; line++)
        if (job->backward)
            spread_line(s, job->in + line * pooled, job->out + line * whole);
        else
            average_line(s, job->in + line * whole, job->out + line * pooled);
}

static void run_average(vg_backend *backend, average_job job) {
    job.lines_a_task = VG_CEIL_DIV(TASK_VALUES, job.shape.columns * job.shape.channels);
    vg_cpu_run((vg_cpu *)backend, average_task, &job, VG_CEIL_DIV(job.shape.lines, job.lines_a_task));
}

static void average(vg_backend *backend, const vg_sequences *s, const float *x, float *y) {
    run_average(backend, (average_job){.shape = *s, .in = x, .out = y});
}

static void average_backward(vg_backend *backend, const vg_sequences *s, const float *dy, float *dx) {
    run_average(backend, (average_job){.shape = *s, .in = dy, .out = dx, .backward = true});
}

void ISA(fill_sequences)(vg_operations *op) {
    op->depthwise = depthwise;
    op->depthwise_backward = depthwise_backward;
    op->average = average;
    op->average_backward = average_backward;
}
