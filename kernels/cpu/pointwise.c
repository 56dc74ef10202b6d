/* Operations that treat each value alone. Long arrays are cut into spans, one a task; a layer's worth of
 * biases or gates is too short to share among threads. */
#include "kernels/cpu/activation.h"
#include "kernels/dropout_mask.h"

enum { SPAN = 8192 };

/* An LSTM's gates, in Keras's order. */
enum { INPUT_GATE, FORGET_GATE, CANDIDATE, OUTPUT_GATE };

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
            vec gate[VG_LSTM_GATES];
            VG_UNROLL
            for (int g = 0; g < VG_LSTM_GATES; g++) {
                float *at = step->gates + trial * step->gate_stride + g * units + unit;
                vec sum = load_upto(at, left) + load_upto(step->bias + g * units + unit, left);
                gate[g] = g == CANDIDATE ? vec_tanh(sum) : vec_logistic(sum);
                store_upto(at, gate[g], left);
            }
            ptrdiff_t at = trial * step->cell_stride + unit;
            vec cell = gate[FORGET_GATE] * previous_cell(step, at, left) + gate[INPUT_GATE] * gate[CANDIDATE];
            store_upto(step->cell + at, cell, left);
            store_upto(step->h + trial * step->h_stride + unit, gate[OUTPUT_GATE] * vec_tanh(cell), left);
        }
}

/* The logistic function's slope is y (1 - y), and tanh's is 1 - y^2. */
static void lstm_backward(vg_backend *backend, const vg_lstm_step *step) {
    ptrdiff_t units = step->units;
    for (ptrdiff_t trial = 0; trial < step->trials; trial++)
        for (ptrdiff_t unit = 0, left = units; left > 0; unit += LANES, left -= LANES) {
            float *gates = step->gates + trial * step->gate_stride + unit;
            float *d_cell = step->d_cell + trial * units + unit;
            vec input = load_upto(gates + INPUT_GATE * units, left);
            vec forget = load_upto(gates + FORGET_GATE * units, left);
            vec candidate = load_upto(gates + CANDIDATE * units, left);
            vec output = load_upto(gates + OUTPUT_GATE * units, left);
            ptrdiff_t at = trial * step->cell_stride + unit;
            vec squashed = vec_tanh(load_upto(step->cell + at, left));
            vec dh = load_upto(step->h + trial * step->h_stride + unit, left);
            vec dc = load_upto(d_cell, left) + dh * output * (1 - squashed * squashed);
            store_upto(gates + INPUT_GATE * units, dc * candidate * input * (1 - input), left);
            store_upto(gates + FORGET_GATE * units,
                       dc * previous_cell(step, at, left) * forget * (1 - forget), left);
            store_upto(gates + CANDIDATE * units, dc * input * (1 - candidate * candidate), left);
            store_upto(gates + OUTPUT_GATE * units, dh * squashed * output * (1 - output), left);
            store_upto(d_cell, dc * forget, left);
        }
}

typedef struct {
    vg_dropout mask;
    const float *x;
    float *y;
} dropout_job;

static void dropout_task(const void *argument, int task, void *scratch) {
    const dropout_job job = *(const dropout_job *)argument;
    vec threshold = splat((float)VG_DROPOUT_THRESHOLD(job.mask.rate));
    vec scale = splat(1 / (1 - job.mask.rate));
    FOR_SPAN (task, job.mask.count) {
        uvec bits = lane_numbers() + (job.mask.first + (uint32_t)i);
        VG_DROPOUT_HASH(bits, job.mask.key);
        mask dropped = greater(threshold, __builtin_convertvector((ivec)bits, vec));
        vec scaled = load_upto(job.x + i, left) * scale;
        store_upto(job.y + i, choose(dropped, splat(0), scaled), left);
    }
}

static void dropout(vg_backend *backend, const vg_dropout *p, const float *x, float *y) {
    dropout_job job = {.mask = *p, .x = x, .y = y};
    vg_cpu_run((vg_cpu *)backend, dropout_task, &job, spans(p->count));
}

static void adam_task(const void *argument, int task, void *scratch) {
    vg_adam p = *(const vg_adam *)argument;
    FOR_SPAN (task, p.count) {
        vec g = load_upto(p.gradients + i, left);
        vec m = p.beta1 * load_upto(p.m + i, left) + (1 - p.beta1) * g;
        vec v = p.beta2 * load_upto(p.v + i, left) + (1 - p.beta2) * g * g;
        vec change = p.step_size * m / (square_root(v) + p.epsilon);
        store_upto(p.weights + i, load_upto(p.weights + i, left) - change, left);
        store_upto(p.m + i, m, left);
        store_upto(p.v + i, v, left);
        store_upto(p.gradients + i, splat(0), left);
    }
}

static void adam(vg_backend *backend, const vg_adam *p) {
    vg_cpu_run((vg_cpu *)backend, adam_task, p, spans(p->count));
}

typedef struct {
    vg_shap_draws shap;
    const float *alpha;
    float *points;
} blend_job;

static void blend_task(const void *argument, int task, void *scratch) {
    const blend_job job = *(const blend_job *)argument;
    for (size_t draw = 0; draw < (size_t)job.shap.draws; draw++)
        FOR_SPAN (task, job.shap.size) {
            size_t at = draw * job.shap.size + i;
            vec baseline = load_upto(job.shap.baselines + at, left);
            vec difference = load_upto(job.shap.x + i, left) - baseline;
            store_upto(job.points + at, baseline + job.alpha[draw] * difference, left);
        }
}

static void shap_blend(vg_backend *backend, const vg_shap_draws *shap, const float *host_alpha,
                       float *points) {
    blend_job job = {.shap = *shap, .alpha = host_alpha, .points = points};
    vg_cpu_run((vg_cpu *)backend, blend_task, &job, spans(shap->size));
}

typedef struct {
    vg_shap_draws shap;
    const float *gradients;
    float *sum;
} accumulate_job;

static void accumulate_task(const void *argument, int task, void *scratch) {
    const accumulate_job job = *(const accumulate_job *)argument;
    for (size_t draw = 0; draw < (size_t)job.shap.draws; draw++)
        FOR_SPAN (task, job.shap.size) {
            size_t at = draw * job.shap.size + i;
            vec difference = load_upto(job.shap.x + i, left) - load_upto(job.shap.baselines + at, left);
            vec sum = load_upto(job.sum + i, left) + load_upto(job.gradients + at, left) * difference;
            store_upto(job.sum + i, sum, left);
        }
}

static void shap_accumulate(vg_backend *backend, const vg_shap_draws *shap, const float *gradients,
                            float *sum) {
    accumulate_job job = {.shap = *shap, .gradients = gradients, .sum = sum};
    vg_cpu_run((vg_cpu *)backend, accumulate_task, &job, spans(shap->size));
}

void ISA(fill_pointwise)(vg_operations *op) {
    op->bias_activate = bias_activate;
    op->bias_activate_backward = bias_activate_backward;
    op->lstm_forward = lstm_forward;
    op->lstm_backward = lstm_backward;
    op->dropout = dropout;
    op->adam = adam;
    op->shap_blend = shap_blend;
    op->shap_accumulate = shap_accumulate;
}
