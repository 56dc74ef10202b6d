/* Depthwise convolution and average pooling along the columns of [line, column, channel].
 * A vector runs over channels. A convolution's task copies one vector of one line between zero borders,
 * which leaves each of its three passes the same plain sliding sum. */
#include "kernels/cpu/vector.h"

/* Outputs at once, to hide the latency of their sums. Longer lines and filters go in pieces. */
enum { BLOCK = 8, PIECE = 128, TASK_VALUES = 1 << 14 };

typedef struct {
    vg_depthwise p;
    const float *in;
    float *out;
    bool backward;
    int lines_a_task;
} job;

/* Columns from `first` of a line, as zeros where it has none. */
static void copy_padded(const vg_sequences *s, const float *line, int left, int first, int count, vec *to) {
    for (int i = 0, column = first; i < count; i++, column++)
        to[i] = column >= 0 && column < s->columns ? load_upto(line + (ptrdiff_t)column * s->channels, left)
                                                   : splat(0);
}

/* out[i] += the sum over k of a[i + k] b[k], for whole blocks of i. */
static void slide(const vec *a, const vec *b, int terms, int outputs, vec *out) {
    for (int first = 0; first < outputs; first += BLOCK) {
        vec sums[BLOCK] = {0};
        for (int k = 0; k < terms; k++) {
            VG_UNROLL
            for (int i = 0; i < BLOCK; i++)
                sums[i] += a[first + i + k] * b[k];
        }
        VG_UNROLL
        for (int i = 0; i < BLOCK; i++)
            out[first + i] += sums[i];
    }
}

/* Forward, or with the filter turned round, the input gradient. */
static void correlate_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const vg_sequences *s = &work->p.shape;
    int vectors = VG_CEIL_DIV(s->channels, LANES), channel = task % vectors * LANES,
        left = s->channels - channel;
    int before = work->backward ? s->window / 2 : (s->window - 1) / 2, filter[LANES];
    ptrdiff_t line = (ptrdiff_t)(task / vectors) * s->columns * s->channels + channel;
    for (int lane = 0; lane < LANES; lane++)
        filter[lane] = (channel + lane) % work->p.filters;
    for (int column = 0; column < s->columns; column += PIECE) {
        vec padded[2 * PIECE], taps[PIECE] = {0}, sums[PIECE] = {0};
        int outputs = VG_MIN(PIECE, s->columns - column);
        for (int tap = 0; tap < s->window; tap += PIECE) {
            int terms = VG_MIN(PIECE, s->window - tap);
            for (int k = 0; k < terms; k++) {
                ptrdiff_t row = work->backward ? s->window - 1 - tap - k : tap + k;
                for (int lane = 0; lane < LANES; lane++)
                    taps[k][lane] = work->p.kernel[row * work->p.filters + filter[lane]];
            }
            copy_padded(s, work->in + line, left, column + tap - before, PIECE + terms, padded);
            slide(padded, taps, terms, outputs, sums);
        }
        for (ptrdiff_t i = 0; i < outputs; i++)
            store_upto(work->out + line + (column + i) * s->channels, sums[i], left);
    }
}

static void weight_gradient_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const vg_sequences *s = &work->p.shape;
    int vectors = VG_CEIL_DIV(s->channels, LANES), channel = task % vectors * LANES,
        left = s->channels - channel;
    ptrdiff_t number = task / vectors, line = number * s->columns * s->channels + channel;
    for (int tap = 0; tap < s->window; tap += PIECE) {
        vec padded[2 * PIECE], dy[PIECE], sums[PIECE] = {0};
        int outputs = VG_MIN(PIECE, s->window - tap);
        for (int column = 0; column < s->columns; column += PIECE) {
            copy_padded(s, work->p.x + line, left, column + tap - (s->window - 1) / 2, 2 * PIECE, padded);
            copy_padded(s, work->in + line, left, column, PIECE, dy);
            slide(padded, dy, VG_MIN(PIECE, s->columns - column), outputs, sums);
        }
        for (int i = 0; i < outputs; i++)
            store_upto(work->p.partial + (number * s->window + tap + i) * s->channels + channel, sums[i],
                       left);
    }
}

static void run_lines(vg_backend *backend, vg_task *task, job work) {
    vg_cpu_run((vg_cpu *)backend, task, &work,
               work.p.shape.lines * VG_CEIL_DIV(work.p.shape.channels, LANES));
}

static void depthwise(vg_backend *backend, const vg_depthwise *p, float *y) {
    run_lines(backend, correlate_task, (job){.p = *p, .in = p->x, .out = y});
}

static void depthwise_backward(vg_backend *backend, const vg_depthwise *p, const vg_gradients *g) {
    if (g->dx)
        run_lines(backend, correlate_task, (job){.p = *p, .in = g->dy, .out = g->dx, .backward = true});
    if (!g->d_kernel)
        return;
    run_lines(backend, weight_gradient_task, (job){.p = *p, .in = g->dy});
    const float *partial = p->partial;
    for (ptrdiff_t row = 0; row < (ptrdiff_t)p->shape.lines * p->shape.window; row++)
        for (int channel = 0; channel < p->shape.channels; channel += p->filters)
            for (int f = 0; f < VG_MIN(p->filters, p->shape.channels - channel); f++)
                g->d_kernel[row % p->shape.window * p->filters + f] += *partial++;
}

static void average_line(const vg_sequences *s, const float *x, float *y) {
    ptrdiff_t channels = s->channels, windows = s->columns / s->window, w = 0;
    float scale = 1 / (float)s->window;
    for (; channels == 1 && s->window == 2 && w + LANES <= windows; w += LANES) /* halving a trial's rate */
        store(y + w, scale * pair_sums(load(x + 2 * w), load(x + 2 * w + LANES)));
    for (; w < windows; w++)
        for (ptrdiff_t c = 0, left = channels; left > 0; c += LANES, left -= LANES) {
            vec sum = {0};
            for (ptrdiff_t i = w * s->window; i < (w + 1) * s->window; i++)
                sum += load_upto(x + i * channels + c, left);
            store_upto(y + w * channels + c, scale * sum, left);
        }
}

static void spread_line(const vg_sequences *s, const float *dy, float *dx) {
    float scale = 1 / (float)s->window;
    for (int w = 0; w < s->columns / s->window; w++, dy += s->channels)
        for (int i = 0; i < s->window; i++)
            for (int c = 0; c < s->channels; c++)
                *dx++ = scale * dy[c];
    memset(dx, 0, sizeof(float) * (s->columns % s->window) * s->channels);
}

static void average_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const vg_sequences *s = &work->p.shape;
    ptrdiff_t whole = (ptrdiff_t)s->columns * s->channels,
              pooled = (ptrdiff_t)(s->columns / s->window) * s->channels;
    for (int line = task * work->lines_a_task; line < VG_MIN(s->lines, (task + 1) * work->lines_a_task);
         line++)
        if (work->backward)
            spread_line(s, work->in + line * pooled, work->out + line * whole);
        else
            average_line(s, work->in + line * whole, work->out + line * pooled);
}

static void run_average(vg_backend *backend, const vg_sequences *s, const float *in, float *out,
                        bool backward) {
    job work = {{.shape = *s}, in, out, backward, VG_CEIL_DIV(TASK_VALUES, s->columns * s->channels)};
    vg_cpu_run((vg_cpu *)backend, average_task, &work, VG_CEIL_DIV(s->lines, work.lines_a_task));
}

static void average(vg_backend *backend, const vg_sequences *s, const float *x, float *y) {
    run_average(backend, s, x, y, false);
}

static void average_backward(vg_backend *backend, const vg_sequences *s, const float *dy, float *dx) {
    run_average(backend, s, dy, dx, true);
}

void ISA(fill_sequences)(vg_operations *op) {
    op->depthwise = depthwise;
    op->depthwise_backward = depthwise_backward;
    op->average = average;
    op->average_backward = average_backward;
}
