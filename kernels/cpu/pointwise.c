/* Operations that treat each value alone. Long arrays are cut into spans, one a task; a layer's worth of
 * biases or gates is too short to share among threads. */
#include "kernels/cpu/activation.h"
#include "kernels/dropout_mask.h"

enum { SPAN = 8192 };

typedef struct {
    const void *settings;
    const float *in;
    float *out;
    const float *alpha;
    const int *index;
} job;

static int spans(size_t count) {
    return (int)VG_CEIL_DIV(count, SPAN);
}

/* Steps `i` through a span, with `left` values remaining from there. */
#define FOR_SPAN(task, count)                                                                                \
    for (ptrdiff_t i = (ptrdiff_t)(task)*SPAN, left = VG_MIN((ptrdiff_t)(count)-i, SPAN); left > 0;          \
         i += LANES, left -= LANES)

static void bias_activate(vg_backend *backend, float *y, const float *bias, int rows, int columns,
                          vg_activation activation) {
    for (int row = 0; row < rows; row++, y += columns)
        for (int i = 0, left = columns; left > 0; i += LANES, left -= LANES)
            store_upto(y + i, activate(load_upto(y + i, left) + load_upto(bias + i, left), activation), left);
}

static void bias_activate_backward(vg_backend *backend, float *dy, const float *y, float *d_bias, int rows,
                                   int columns, vg_activation activation) {
    for (int row = 0; row < rows; row++, y += columns, dy += columns)
        for (int i = 0, left = columns; left > 0; i += LANES, left -= LANES) {
            vec dz = deactivate(load_upto(dy + i, left), load_upto(y + i, left), activation);
            store_upto(dy + i, dz, left);
            if (d_bias)
                store_upto(d_bias + i, load_upto(d_bias + i, left) + dz, left);
        }
}

INLINE vec previous_cell(const vg_lstm_step *step, ptrdiff_t at, ptrdiff_t left) {
    return step->previous_cell ? load_upto(step->previous_cell + at, left) : splat(0);
}

static void lstm_forward(vg_backend *backend, const vg_lstm_step *step) {
    ptrdiff_t units = step->units;
    for (ptrdiff_t trial = 0; trial < step->trials; trial++)
        for (ptrdiff_t unit = 0, left = units; left > 0; unit += LANES, left -= LANES) {
            vec gate[4];
            VG_UNROLL
            for (int g = 0; g < 4; g++) {
                float *at = step->gates + trial * step->gate_stride + g * units + unit;
                vec sum = load_upto(at, left) + load_upto(step->bias + g * units + unit, left);
                gate[g] = g == 2 ? vec_tanh(sum) : vec_logistic(sum);
                store_upto(at, gate[g], left);
            }
            ptrdiff_t at = trial * step->cell_stride + unit;
            vec cell = gate[1] * previous_cell(step, at, left) + gate[0] * gate[2];
            store_upto(step->cell + at, cell, left);
            store_upto(step->h + trial * step->h_stride + unit, gate[3] * vec_tanh(cell), left);
        }
}

static void lstm_backward(vg_backend *backend, const vg_lstm_step *step) {
    ptrdiff_t units = step->units;
    for (ptrdiff_t trial = 0; trial < step->trials; trial++)
        for (ptrdiff_t unit = 0, left = units; left > 0; unit += LANES, left -= LANES) {
            float *gate = step->gates + trial * step->gate_stride + unit,
                  *d_cell = step->d_cell + trial * units + unit;
            vec input = load_upto(gate, left), forget = load_upto(gate + units, left);
            vec candidate = load_upto(gate + 2 * units, left), output = load_upto(gate + 3 * units, left);
            ptrdiff_t at = trial * step->cell_stride + unit;
            vec squashed = vec_tanh(load_upto(step->cell + at, left));
            vec dh = load_upto(step->h + trial * step->h_stride + unit, left);
            vec dc = load_upto(d_cell, left) + dh * output * (1 - squashed * squashed);
            store_upto(gate, dc * candidate * input * (1 - input), left);
            store_upto(gate + units, dc * previous_cell(step, at, left) * forget * (1 - forget), left);
            store_upto(gate + 2 * units, dc * input * (1 - candidate * candidate), left);
            store_upto(gate + 3 * units, dh * squashed * output * (1 - output), left);
            store_upto(d_cell, dc * forget, left);
        }
}

static void dropout_task(const void *argument, int task, void *scratch) {
    job work = *(const job *)argument;
    vg_dropout p = *(const vg_dropout *)work.settings;
    vec threshold = splat((float)VG_DROPOUT_THRESHOLD(p.rate)), scale = splat(1 / (1 - p.rate));
    FOR_SPAN (task, p.count) {
        uvec bits = lane_numbers() + (p.first + (uint32_t)i);
        VG_DROPOUT_HASH(bits, p.key);
        mask dropped = greater(threshold, __builtin_convertvector((ivec)bits, vec));
        store_upto(work.out + i, choose(dropped, splat(0), load_upto(work.in + i, left) * scale), left);
    }
}

static void dropout(vg_backend *backend, const vg_dropout *p, const float *x, float *y) {
    vg_cpu_run((vg_cpu *)backend, dropout_task, &(job){.settings = p, .in = x, .out = y}, spans(p->count));
}

static void adam_task(const void *argument, int task, void *scratch) {
    vg_adam p = *(const vg_adam *)argument;
    FOR_SPAN (task, p.count) {
        vec g = load_upto(p.gradients + i, left);
        vec m = p.beta1 * load_upto(p.m + i, left) + (1 - p.beta1) * g;
        vec v = p.beta2 * load_upto(p.v + i, left) + (1 - p.beta2) * g * g;
        store_upto(p.weights + i,
                   load_upto(p.weights + i, left) - p.step_size * m / (square_root(v) + p.epsilon), left);
        store_upto(p.m + i, m, left);
        store_upto(p.v + i, v, left);
        store_upto(p.gradients + i, splat(0), left);
    }
}

static void adam(vg_backend *backend, const vg_adam *p) {
    vg_cpu_run((vg_cpu *)backend, adam_task, p, spans(p->count));
}

/* A task is LANES rows of one trial, so that they can be transposed in squares. */
static void gather_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const vg_feed *feed = work->settings;
    ptrdiff_t rows = feed->store->rows, stored = feed->store->samples,
              samples = feed->crop ? feed->crop : stored;
    ptrdiff_t bands = VG_CEIL_DIV(rows, LANES), trial = task / bands, top = task % bands * LANES,
              height = VG_MIN(LANES, rows - top);
    const float *x = feed->store->host_x + (work->index[trial] * rows + top) * stored +
                     (feed->crop ? feed->host_start[trial] : 0);
    float gain = feed->crop ? feed->host_gain[trial] : 1;
    float *out = work->out + trial * rows * samples;
    for (ptrdiff_t t = 0, left = samples; left > 0; t += LANES, left -= LANES) {
        vec square[LANES] = {0};
        for (ptrdiff_t i = 0; i < height; i++) {
            square[i] = (load_upto(x + i * stored + t, left) - feed->mean[top + i]) *
                        (gain * feed->inverse_deviation[top + i]);
            if (!feed->samples_first)
                store_upto(out + (top + i) * samples + t, square[i], left);
        }
        if (!feed->samples_first)
            continue;
        transpose(square);
        for (ptrdiff_t i = 0; i < VG_MIN(LANES, left); i++)
            store_upto(out + (t + i) * rows + top, square[i], height);
    }
}

static void gather(vg_backend *backend, const vg_feed *feed, const int *host_index, int trials, float *out) {
    job work = {.settings = feed, .out = out, .index = host_index};
    vg_cpu_run((vg_cpu *)backend, gather_task, &work, trials * VG_CEIL_DIV(feed->store->rows, LANES));
}

/* Blends where the job has alphas, and otherwise accumulates its gradients. */
static void shap_task(const void *argument, int task, void *scratch) {
    job work = *(const job *)argument;
    vg_shap_draws shap = *(const vg_shap_draws *)work.settings;
    for (size_t draw = 0; draw < (size_t)shap.draws; draw++)
        FOR_SPAN (task, shap.size) {
            size_t at = draw * shap.size + i;
            vec baseline = load_upto(shap.baselines + at, left),
                difference = load_upto(shap.x + i, left) - baseline;
            if (work.alpha)
                store_upto(work.out + at, baseline + work.alpha[draw] * difference, left);
            else
                store_upto(work.out + i,
                           load_upto(work.out + i, left) + load_upto(work.in + at, left) * difference, left);
        }
}

static void shap_blend(vg_backend *backend, const vg_shap_draws *shap, const float *host_alpha,
                       float *points) {
    job work = {.settings = shap, .out = points, .alpha = host_alpha};
    vg_cpu_run((vg_cpu *)backend, shap_task, &work, spans(shap->size));
}

static void shap_accumulate(vg_backend *backend, const vg_shap_draws *shap, const float *gradients,
                            float *sum) {
    job work = {.settings = shap, .in = gradients, .out = sum};
    vg_cpu_run((vg_cpu *)backend, shap_task, &work, spans(shap->size));
}

void ISA(fill_pointwise)(vg_operations *op) {
    op->bias_activate = bias_activate;
    op->bias_activate_backward = bias_activate_backward;
    op->lstm_forward = lstm_forward;
    op->lstm_backward = lstm_backward;
    op->dropout = dropout;
    op->adam = adam;
    op->gather = gather;
    op->shap_blend = shap_blend;
    op->shap_accumulate = shap_accumulate;
}
