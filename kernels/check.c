#include "kernels/check.h"

#include "base/random.h"
#include "kernels/reference/reference.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Every buffer is followed by this many values that no operation may change. */
enum { GUARD = 32, MOST_BUFFERS = 24 };

typedef struct {
    const char *name;
    size_t count;
    float *device, *before, *after;
} buffer;

/* One case on one back end. All its buffers are compared afterwards, inputs included. */
typedef struct {
    vg_scope *scope;
    vg_backend *backend;
    const vg_operations *op;
    double tolerance;
    vg_random random;
    buffer buffers[MOST_BUFFERS];
    int count;
} attempt;

typedef vg_status case_fn(attempt *, const void *shape);

double vg_relative_error(const float *got, const float *wanted, size_t count) {
    double difference = 0, size = 0;
    for (size_t i = 0; i < count; i++) {
        difference += ((double)got[i] - wanted[i]) * ((double)got[i] - wanted[i]);
        size += (double)wanted[i] * wanted[i];
    }
    return difference == 0 ? 0 : sqrt(difference / size);
}

static buffer *newest(attempt *a) {
    return &a->buffers[a->count - 1];
}

static void send(attempt *a, const buffer *b) {
    a->op->upload(a->backend, b->device, b->before, b->count + GUARD);
}

static vg_status random_buffer(attempt *a, const char *name, size_t count, double deviation, float **device) {
    buffer *b = &a->buffers[a->count++];
    *b = (buffer){.name = name, .count = count};
    VG_NEW(a->scope, b->before, count + GUARD);
    VG_NEW(a->scope, b->after, count + GUARD);
    VG_TRY(a->op->allocate(a->backend, a->scope, count + GUARD, &b->device));
    vg_random_fill_normal(&a->random, b->before, count + GUARD, deviation);
    send(a, b);
    *device = b->device;
    return VG_OK;
}

#define BUFFER(name, count, deviation)                                                                       \
    float *name = NULL;                                                                                      \
    VG_TRY(random_buffer(a, #name, (size_t)(count), deviation, &(name)))

static vg_status conv_case(attempt *a, const void *argument) {
    vg_conv wanted = {.shape = *(const vg_conv_shape *)argument}, *plan = NULL;
    const vg_conv_shape *s = &wanted.shape;
    size_t image = (size_t)s->rows * s->columns * s->inputs, taps = (size_t)s->kernel * s->kernel * s->inputs;
    size_t pooled = (size_t)(s->rows / 2) * (s->columns / 2) * s->outputs;
    BUFFER(x, s->trials * image, 1);
    const float *host_x = newest(a)->before;
    BUFFER(kernel, taps * s->outputs, 0.5 / sqrt((double)taps));
    wanted.kernel = newest(a)->before;
    BUFFER(dy, s->trials * pooled, 1);
    /* No gradient goes to a window whose winner depends on rounding. */
    for (size_t i = 0; i < s->trials * pooled; i++)
        if (vg_reference_pool_margin(&wanted, host_x, i) < 4 * a->tolerance)
            newest(a)->before[i] = 0;
    send(a, newest(a));
    BUFFER(bias, s->outputs, 0.2);
    BUFFER(y, s->trials * pooled, 1);
    BUFFER(dx, s->trials * image, 1);
    BUFFER(d_kernel, taps * s->outputs, 1);
    BUFFER(d_bias, s->outputs, 1);
    wanted.kernel = kernel;
    wanted.bias = bias;
    VG_TRY(a->op->plan_conv(a->backend, a->scope, &wanted, &plan));
    a->op->conv_refresh(a->backend, plan);
    /* A full micro-batch, then a short one, which must ignore what the first left behind. */
    for (int trials = s->trials; trials >= VG_MAX(1, s->trials - 1); trials--) {
        vg_conv_gradients gradients = {trials,
                                       x,
                                       y,
                                       dy,
                                       s->passes.input_gradient ? dx : NULL,
                                       s->passes.weight_gradient ? d_kernel : NULL,
                                       d_bias,
                                       trials == s->trials && trials > 1};
        a->op->conv_forward(a->backend, plan, trials, x, y);
        if (gradients.dx || gradients.d_kernel)
            a->op->conv_backward(a->backend, plan, &gradients);
    }
    return VG_OK;
}

static vg_status gemm_case(attempt *a, const void *argument) {
    const int *size = argument;
    for (int form = 0; form < 4; form++) {
        vg_gemm p = {size[0],
                     size[1],
                     size[2],
                     .transpose_a = form & 1,
                     .transpose_b = form & 2,
                     .accumulate = (form + size[0]) % 2};
        p.lda = (p.transpose_a ? p.m : p.k) + 3;
        p.ldb = (p.transpose_b ? p.k : p.n) + 1;
        p.ldc = p.n + 2;
        BUFFER(left, (size_t)p.lda * (p.transpose_a ? p.k : p.m), 1);
        BUFFER(right, (size_t)p.ldb * (p.transpose_b ? p.n : p.k), 1);
        BUFFER(product, (size_t)p.ldc * p.m, 1);
        p.a = left;
        p.b = right;
        p.c = product;
        a->op->gemm(a->backend, &p);
    }
    return VG_OK;
}

static vg_status activation_case(attempt *a, const void *argument) {
    int rows = ((const int *)argument)[0], columns = ((const int *)argument)[1];
    for (vg_activation activation = VG_LINEAR; activation <= VG_TANH; activation++) {
        BUFFER(y, rows * columns, 3);
        BUFFER(bias, columns, 1);
        BUFFER(dy, rows * columns, 1);
        BUFFER(d_bias, columns, 1);
        a->op->bias_activate(a->backend, y, bias, rows, columns, activation);
        a->op->bias_activate_backward(a->backend, dy, y, d_bias, rows, columns, activation);
        a->op->bias_activate_backward(a->backend, dy, y, NULL, rows, columns, activation);
    }
    return VG_OK;
}

static vg_status norm_case(attempt *a, const void *argument) {
    int rows = 9 * ((const int *)argument)[0], columns = ((const int *)argument)[1] % 100;
    for (int measure = 0; measure < 2; measure++) {
        BUFFER(x, rows * columns, 2);
        BUFFER(variance, columns, 1);
        for (int i = 0; i < columns; i++)
            newest(a)->before[i] = 0.1f + fabsf(newest(a)->before[i]);
        send(a, newest(a));
        BUFFER(mean, columns, 1);
        BUFFER(gain_and_bias, 2 * columns, 1);
        BUFFER(y, rows * columns, 1);
        BUFFER(dy, rows * columns, 1);
        BUFFER(dx, rows * columns, 1);
        BUFFER(d_gain_and_bias, 2 * columns, 1);
        vg_norm p = {rows,
                     columns,
                     VG_TANH,
                     measure,
                     x,
                     gain_and_bias,
                     gain_and_bias + columns,
                     y,
                     mean,
                     .variance = variance};
        VG_TRY(a->op->allocate(a->backend, a->scope, (size_t)2 * (VG_NORM_SLICES + 1) * columns, &p.partial));
        for (; p.activation <= VG_ELU; p.activation++) {
            a->op->normalise(a->backend, &p);
            a->op->normalise_backward(a->backend, &p,
                                      &(vg_gradients){dy, NULL, d_gain_and_bias, d_gain_and_bias + columns});
        }
        p.activation = VG_ELU;
        a->op->normalise_backward(a->backend, &p, &(vg_gradients){.dy = dy, .dx = dx});
    }
    return VG_OK;
}

static vg_status sequence_case(attempt *a, const void *argument) {
    enum { LINES = 3, SHARING = 2 };
    int columns = ((const int *)argument)[1] % 100 + 4, filters = ((const int *)argument)[0];
    for (int window = 4; window <= 5; window++) {
        vg_sequences s = {LINES, columns, window == 4 ? SHARING * filters : filters, window};
        size_t size = (size_t)LINES * columns * s.channels;
        BUFFER(x, size, 1);
        BUFFER(kernel, window * filters, 1);
        BUFFER(y, size, 1);
        BUFFER(dy, size, 1);
        BUFFER(dx, size, 1);
        BUFFER(d_kernel, window * filters, 1);
        BUFFER(means, LINES * (columns / window) * s.channels, 1);
        BUFFER(spread, size, 1);
        vg_depthwise p = {s, filters, x, .kernel = kernel};
        VG_TRY(a->op->allocate(a->backend, a->scope, (size_t)LINES * window * s.channels, &p.partial));
        a->op->depthwise(a->backend, &p, y);
        a->op->depthwise_backward(a->backend, &p, &(vg_gradients){dy, dx, d_kernel, NULL});
        a->op->average(a->backend, &s, x, means);
        a->op->average_backward(a->backend, &s, dy, spread);
    }
    return VG_OK;
}

static vg_status lstm_case(attempt *a, const void *argument) {
    int trials = ((const int *)argument)[0], units = ((const int *)argument)[1];
    for (int first = 0; first < 2; first++) {
        vg_lstm_step step = {trials, units, 4 * units + 3, units + 1, units + 2, .gates = NULL};
        BUFFER(gates, trials * step.gate_stride, 2);
        BUFFER(bias, 4 * units, 1);
        BUFFER(previous_cell, trials * step.cell_stride, 1);
        BUFFER(cell, trials * step.cell_stride, 1);
        BUFFER(h, trials * step.h_stride, 1);
        BUFFER(dh, trials * step.h_stride, 1);
        BUFFER(d_cell, trials * units, 1);
        step = (vg_lstm_step){trials,
                              units,
                              step.gate_stride,
                              step.cell_stride,
                              step.h_stride,
                              gates,
                              bias,
                              first ? NULL : previous_cell,
                              cell,
                              h,
                              d_cell};
        a->op->lstm_forward(a->backend, &step);
        step.h = dh;
        a->op->lstm_backward(a->backend, &step);
    }
    return VG_OK;
}

static vg_status softmax_case(attempt *a, const void *argument) {
    int trials = ((const int *)argument)[0], classes = ((const int *)argument)[1] + 1,
        labels[VG_MAX_MICRO_BATCH];
    for (int i = 0; i < trials; i++)
        labels[i] = vg_random_below(&a->random, classes);
    for (int form = 0; form < 3; form++) {
        BUFFER(logits, trials * classes, form ? 2 : 100);
        BUFFER(probabilities, trials * classes, 1);
        BUFFER(losses, trials, 1);
        BUFFER(d_logits, trials * classes, 1);
        vg_softmax p = {trials, classes, logits, probabilities, labels, losses, d_logits, 0.25f, form == 1};
        if (form == 2)
            p = (vg_softmax){trials, classes, logits, .probabilities = probabilities};
        a->op->softmax(a->backend, &p);
    }
    return VG_OK;
}

static vg_status array_case(attempt *a, const void *argument) {
    int rows = ((const int *)argument)[0], columns = ((const int *)argument)[1];
    size_t count = (size_t)rows * columns;
    BUFFER(x, count, 1);
    BUFFER(dropped, count, 1);
    BUFFER(copied, count + rows, 1);
    BUFFER(weights, count, 0.01);
    BUFFER(gradients, count, 1);
    BUFFER(m, count, 1);
    BUFFER(v, count, 1);
    a->op->dropout(a->backend, &(vg_dropout){count, 0xdeadbeef, 77, 0.3f}, x, dropped);
    a->op->copy(a->backend, copied, columns + 1, x, columns, rows, columns);
    a->op->zero(a->backend, v, count);
    a->op->adam(a->backend, &(vg_adam){count, weights, gradients, m, v, 0.01f, 0.9f, 0.999f, 1e-7f});
    return VG_OK;
}

static vg_status feed_case(attempt *a, const void *argument) {
    enum { TRIALS = 5, DRAWS = 3 };
    int rows = ((const int *)argument)[0], samples = ((const int *)argument)[1];
    size_t size = (size_t)rows * samples;
    BUFFER(trials, TRIALS * size, 1);
    vg_feed feed = {0};
    VG_TRY(a->op->open_store(a->backend, a->scope, &(vg_store){newest(a)->before, TRIALS, rows, samples},
                             &feed.store));
    BUFFER(mean, rows, 1);
    BUFFER(inverse_deviation, rows, 1);
    BUFFER(x, size, 1);
    BUFFER(baselines, DRAWS * size, 1);
    BUFFER(points, DRAWS * size, 1);
    BUFFER(sum, size, 1);
    feed.mean = mean;
    feed.inverse_deviation = inverse_deviation;
    a->op->gather(a->backend, &feed, (int[]){4, 0, 4}, DRAWS, baselines);
    feed.samples_first = true;
    a->op->gather(a->backend, &feed, (int[]){2}, 1, x);
    feed.crop = (samples + 1) / 2;
    feed.host_start = (int[]){samples / 2, 0};
    feed.host_gain = (float[]){-1, 2};
    BUFFER(crops, 2 * rows * feed.crop, 1);
    feed.samples_first = rows % 3;
    a->op->gather(a->backend, &feed, (int[]){1, 3}, 2, crops);
    vg_shap_draws shap = {DRAWS, size, x, baselines};
    a->op->shap_blend(a->backend, &shap, (float[]){0.1f, 0.9f, 0.5f}, points);
    a->op->shap_accumulate(a->backend, &shap, trials, sum);
    return VG_OK;
}

static vg_status compare(vg_scope *parent, vg_backend *backend, const char *title, case_fn *run,
                         const void *shape, double tolerance, vg_check_summary *summary) {
    VG_SCOPE(scope, parent);
    vg_backend *backends[2] = {backend, NULL};
    VG_TRY(vg_reference_open(scope, &backends[1]));
    attempt *both = NULL;
    VG_NEW(scope, both, 2);
    for (int side = 0; side < 2; side++) {
        attempt *a = &both[side];
        *a = (attempt){scope, backends[side], &backends[side]->op, .tolerance = tolerance};
        vg_random_seed(&a->random, 1);
        VG_TRY(vg_failed_in(scope, run(a, shape), title));
        for (const buffer *b = a->buffers; b < a->buffers + a->count; b++)
            a->op->download(a->backend, b->after, b->device, b->count + GUARD);
        VG_TRY(vg_failed_in(scope, a->op->status(a->backend, scope), title));
    }
    for (int i = 0; i < both->count; i++) {
        const buffer *got = &both[0].buffers[i];
        double error = vg_relative_error(got->after, both[1].buffers[i].after, got->count);
        if (!(error <= tolerance))
            return vg_fail(scope, "%s: %s is off the reference by %.2g, where %.2g is allowed", title,
                           got->name, error, tolerance);
        if (vg_relative_error(got->after + got->count, got->before + got->count, GUARD) != 0)
            return vg_fail(scope, "%s: wrote past the end of %s", title, got->name);
        summary->worst = fmax(summary->worst, error / tolerance);
    }
    summary->cases++;
    return VG_OK;
}

/* For products, by vg_precision: some ten roundings of an operand in fp32, and three in the short formats. */
static const double product_tolerance[] = {[VG_FP32] = 1e-5, [VG_TF32] = 3e-3, [VG_BF16] = 1.2e-2};

vg_status vg_check_conv(vg_scope *scope, vg_backend *backend, const vg_conv_shape *s,
                        vg_check_summary *summary) {
    char title[128];
    snprintf(title, sizeof title, "%d x %d convolution of %d x %d x %d x %d to %d channels", s->kernel,
             s->kernel, s->trials, s->rows, s->columns, s->inputs, s->outputs);
    return compare(scope, backend, title, conv_case, s, product_tolerance[backend->precision], summary);
}

vg_status vg_check_operations(vg_scope *scope, vg_backend *backend, bool brief, vg_check_summary *summary) {
    /* Sizes sit on both sides of the edges of vectors, words, tiles and blocks. */
    static const vg_conv_shape convs[] = {
        {2, 9, 35, 1, 17, 3, VG_TANH, {true, true}},   {2, 7, 13, 8, 16, 5, VG_TANH, {true, true}},
        {1, 2, 2, 1, 1, 3, VG_TANH, {true, true}},     {2, 8, 64, 1, 32, 3, VG_LINEAR, {false, true}},
        {3, 5, 31, 1, 5, 3, VG_TANH, {true, false}},   {1, 2, 2, 3, 2, 7, VG_TANH, {true, true}},
        {2, 20, 61, 5, 6, 7, VG_TANH, {true, true}},   {1, 40, 66, 3, 17, 5, VG_LINEAR, {true, true}},
        {2, 51, 9, 2, 3, 7, VG_TANH, {true, true}},    {3, 4, 130, 17, 4, 3, VG_TANH, {true, false}},
        {2, 6, 10, 33, 35, 3, VG_TANH, {false, true}}, {2, 13, 12, 1, 4, 11, VG_TANH, {true, true}},
        {9, 3, 200, 2, 2, 5, VG_TANH, {true, true}},   {2, 10, 11, 4, 9, 9, VG_TANH, {false, false}},
    };
    static const int products[][3] = {{7, 65, 33},  {1, 1, 1},    {4, 512, 128}, {7, 67, 48},
                                      {97, 17, 97}, {13, 130, 2}, {100, 9, 2050}};
    static const int matrices[][2] = {{3, 19}, {1, 1}, {33, 16}, {17, 515}};
    static const struct {
        const char *name;
        case_fn *run;
    } kinds[] = {{"activations", activation_case},
                 {"normalisation", norm_case},
                 {"depthwise convolution and averaging", sequence_case},
                 {"LSTM cell", lstm_case},
                 {"softmax", softmax_case},
                 {"dropout, copy and Adam", array_case},
                 {"gathering and SHAP", feed_case}};
    char title[128];
    for (size_t i = 0; i < (brief ? 2 : VG_COUNT(convs)); i++)
        VG_TRY(vg_check_conv(scope, backend, &convs[i], summary));
    for (size_t i = 0; i < (brief ? 1 : VG_COUNT(products)); i++) {
        snprintf(title, sizeof title, "matrix product %d x %d x %d", products[i][0], products[i][1],
                 products[i][2]);
        vg_precision precision = backend->precision == VG_TF32 ? VG_TF32 : VG_FP32;
        VG_TRY(compare(scope, backend, title, gemm_case, products[i], product_tolerance[precision], summary));
    }
    for (size_t i = 0; i < (brief ? 1 : VG_COUNT(matrices)); i++)
        for (size_t kind = 0; kind < VG_COUNT(kinds); kind++) {
            snprintf(title, sizeof title, "%s, %d x %d", kinds[kind].name, matrices[i][0], matrices[i][1]);
            VG_TRY(compare(scope, backend, title, kinds[kind].run, matrices[i], 1e-5, summary));
        }
    return VG_OK;
}
