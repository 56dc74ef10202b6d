/* The layers that are one or two operations each way. */
#include "engine/layer.h"

#include "base/random.h"

enum { KERNEL, BIAS };

static vg_status plan_conv(vg_scope *scope, vg_layer *layer, vg_passes passes) {
    vg_conv wanted = {{layer->most_trials, layer->in.rows, layer->in.columns, layer->in.channels,
                       layer->spec->width, layer->spec->kernel, layer->spec->activation, passes},
                      layer->weights[KERNEL],
                      layer->weights[BIAS]};
    vg_conv *plan = NULL;
    VG_TRY(layer->backend->op.plan_conv(layer->backend, scope, &wanted, &plan));
    layer->state = plan;
    return VG_OK;
}

static void refresh_conv(vg_layer *layer) {
    layer->backend->op.conv_refresh(layer->backend, layer->state);
}

static const float *conv_forward(vg_layer *layer, const vg_pass *pass) {
    layer->backend->op.conv_forward(layer->backend, layer->state, pass->trials, layer->x, layer->y);
    return layer->y;
}

static float *gradient_if_wanted(const vg_layer *layer, const vg_pass *pass, int tensor) {
    return pass->passes.weight_gradient ? layer->gradients[tensor] : NULL;
}

static void conv_backward(vg_layer *layer, const vg_pass *pass, float *dy, float *dx) {
    vg_conv_gradients gradients = {pass->trials,
                                   layer->x,
                                   layer->y,
                                   dy,
                                   dx,
                                   gradient_if_wanted(layer, pass, KERNEL),
                                   gradient_if_wanted(layer, pass, BIAS),
                                   pass->more_follow};
    layer->backend->op.conv_backward(layer->backend, layer->state, &gradients);
}

const vg_layer_type vg_conv_pool_layer = {plan_conv, refresh_conv, conv_forward, conv_backward};

static vg_status plan_nothing(vg_scope *scope, vg_layer *layer, vg_passes passes) {
    return VG_OK;
}

static void drop(const vg_layer *layer, const vg_pass *pass, const float *from, float *to) {
    size_t size = vg_shape_size(layer->in);
    vg_dropout mask = {pass->trials * size,
                       vg_derive_seed(pass->dropout_key, VG_SEED_DROPOUT, (uint64_t)layer->index),
                       (uint32_t)(pass->first * size), layer->spec->rate};
    layer->backend->op.dropout(layer->backend, &mask, from, to);
}

static const float *dropout_forward(vg_layer *layer, const vg_pass *pass) {
    drop(layer, pass, layer->x, layer->y);
    return layer->y;
}

static void dropout_backward(vg_layer *layer, const vg_pass *pass, float *dy, float *dx) {
    if (dx)
        drop(layer, pass, dy, dx);
}

const vg_layer_type vg_dropout_layer = {plan_nothing, NULL, dropout_forward, dropout_backward};

void vg_linear_forward(vg_backend *backend, const vg_linear *p, float *y) {
    backend->op.gemm(backend, &(vg_gemm){p->rows, p->outputs, p->inputs, p->x, p->kernel, y, p->inputs,
                                         p->outputs, .ldc = p->outputs});
}

void vg_linear_backward(vg_backend *backend, const vg_linear *p, const float *dy, float *d_kernel, float *dx,
                        bool add_to_dx) {
    if (d_kernel)
        backend->op.gemm(backend,
                         &(vg_gemm){p->inputs, p->outputs, p->rows, p->x, dy, d_kernel, p->inputs, p->outputs,
                                    p->outputs, .transpose_a = true, .accumulate = true});
    if (dx)
        backend->op.gemm(backend,
                         &(vg_gemm){p->rows, p->inputs, p->outputs, dy, p->kernel, dx, p->outputs, p->outputs,
                                    p->inputs, .transpose_b = true, .accumulate = add_to_dx});
}

static vg_linear dense_product(const vg_layer *layer, const vg_pass *pass) {
    return (vg_linear){pass->trials * layer->in.rows, layer->in.columns * layer->in.channels,
                       layer->spec->width, layer->x, layer->weights[KERNEL]};
}

static const float *dense_forward(vg_layer *layer, const vg_pass *pass) {
    vg_linear p = dense_product(layer, pass);
    vg_linear_forward(layer->backend, &p, layer->y);
    layer->backend->op.bias_activate(layer->backend, layer->y, layer->weights[BIAS], p.rows, p.outputs,
                                     layer->spec->activation);
    return layer->y;
}

static void dense_backward(vg_layer *layer, const vg_pass *pass, float *dy, float *dx) {
    vg_linear p = dense_product(layer, pass);
    layer->backend->op.bias_activate_backward(layer->backend, dy, layer->y,
                                              gradient_if_wanted(layer, pass, BIAS), p.rows, p.outputs,
                                              layer->spec->activation);
    vg_linear_backward(layer->backend, &p, dy, gradient_if_wanted(layer, pass, KERNEL), dx, false);
}

const vg_layer_type vg_dense_layer = {plan_nothing, NULL, dense_forward, dense_backward};

static const float *mix_forward(vg_layer *layer, const vg_pass *pass) {
    int in = layer->in.rows, out = layer->out.rows, length = layer->in.columns * layer->in.channels;
    for (ptrdiff_t trial = 0; trial < pass->trials; trial++)
        layer->backend->op.gemm(layer->backend,
                                &(vg_gemm){out, length, in, layer->weights[KERNEL],
                                           layer->x + trial * in * length, layer->y + trial * out * length,
                                           out, length, length, .transpose_a = true});
    return layer->y;
}

/* dx = kernel dy is a linear layer's product, and the kernel's gradient is that layer's input gradient at x.
 */
static void mix_backward(vg_layer *layer, const vg_pass *pass, float *dy, float *dx) {
    int in = layer->in.rows, out = layer->out.rows, length = layer->in.columns * layer->in.channels;
    for (ptrdiff_t trial = 0; trial < pass->trials; trial++) {
        vg_linear p = {in, out, length, layer->weights[KERNEL], dy + trial * out * length};
        if (pass->passes.weight_gradient)
            vg_linear_backward(layer->backend, &p, layer->x + trial * in * length, NULL,
                               layer->gradients[KERNEL], true);
        if (dx)
            vg_linear_forward(layer->backend, &p, dx + trial * in * length);
    }
}

const vg_layer_type vg_mix_rows_layer = {plan_nothing, NULL, mix_forward, mix_backward};

static vg_linear pointwise_product(const vg_layer *layer, const vg_pass *pass) {
    return (vg_linear){pass->trials * layer->in.rows * layer->in.columns, layer->in.channels,
                       layer->spec->width, layer->x, layer->weights[KERNEL]};
}

static const float *pointwise_forward(vg_layer *layer, const vg_pass *pass) {
    vg_linear p = pointwise_product(layer, pass);
    vg_linear_forward(layer->backend, &p, layer->y);
    return layer->y;
}

static void pointwise_backward(vg_layer *layer, const vg_pass *pass, float *dy, float *dx) {
    vg_linear p = pointwise_product(layer, pass);
    vg_linear_backward(layer->backend, &p, dy, gradient_if_wanted(layer, pass, KERNEL), dx, false);
}

const vg_layer_type vg_pointwise_layer = {plan_nothing, NULL, pointwise_forward, pointwise_backward};

/* The state of this layer and the next is room for partial sums. */
static vg_status plan_room(vg_scope *scope, vg_layer *layer, size_t count) {
    float *room = NULL;
    VG_TRY(layer->backend->op.allocate(layer->backend, scope, count, &room));
    layer->state = room;
    return VG_OK;
}

static vg_norm norm_of(const vg_layer *layer, const vg_pass *pass) {
    int size = (int)vg_shape_size(layer->in), columns = layer->spec->each_value ? size : layer->in.channels;
    return (vg_norm){pass->trials * (size / columns),
                     columns,
                     layer->spec->activation,
                     pass->passes.weight_gradient || pass->measured == layer->index + 1,
                     layer->x,
                     layer->weights[VG_NORM_GAIN],
                     layer->weights[VG_NORM_BIAS],
                     layer->y,
                     layer->weights[VG_NORM_MEAN],
                     layer->weights[VG_NORM_VARIANCE],
                     layer->state};
}

static vg_status plan_norm(vg_scope *scope, vg_layer *layer, vg_passes passes) {
    return plan_room(scope, layer, (size_t)2 * (VG_NORM_SLICES + 1) * norm_of(layer, &(vg_pass){0}).columns);
}

static const float *norm_forward(vg_layer *layer, const vg_pass *pass) {
    vg_norm p = norm_of(layer, pass);
    layer->backend->op.normalise(layer->backend, &p);
    return layer->y;
}

static vg_gradients gradients_of(const vg_layer *layer, const vg_pass *pass, const float *dy, float *dx) {
    return (vg_gradients){dy, dx, gradient_if_wanted(layer, pass, KERNEL),
                          gradient_if_wanted(layer, pass, BIAS)};
}

static void norm_backward(vg_layer *layer, const vg_pass *pass, float *dy, float *dx) {
    vg_norm p = norm_of(layer, pass);
    vg_gradients gradients = gradients_of(layer, pass, dy, dx);
    layer->backend->op.normalise_backward(layer->backend, &p, &gradients);
}

const vg_layer_type vg_normalise_layer = {plan_norm, NULL, norm_forward, norm_backward};

static vg_sequences sequences_of(const vg_layer *layer, int trials, int window) {
    return (vg_sequences){trials * layer->in.rows, layer->in.columns, layer->in.channels,
                          window ? window : layer->in.columns};
}

static vg_status plan_depthwise(vg_scope *scope, vg_layer *layer, vg_passes passes) {
    vg_sequences s = sequences_of(layer, layer->most_trials, layer->spec->kernel);
    return passes.weight_gradient ? plan_room(scope, layer, (size_t)s.lines * s.window * s.channels) : VG_OK;
}

static vg_depthwise depthwise_of(const vg_layer *layer, const vg_pass *pass) {
    return (vg_depthwise){sequences_of(layer, pass->trials, layer->spec->kernel), layer->spec->width,
                          layer->x, layer->weights[KERNEL], layer->state};
}

static const float *depthwise_forward(vg_layer *layer, const vg_pass *pass) {
    vg_depthwise p = depthwise_of(layer, pass);
    layer->backend->op.depthwise(layer->backend, &p, layer->y);
    return layer->y;
}

static void depthwise_backward(vg_layer *layer, const vg_pass *pass, float *dy, float *dx) {
    vg_depthwise p = depthwise_of(layer, pass);
    vg_gradients gradients = gradients_of(layer, pass, dy, dx);
    layer->backend->op.depthwise_backward(layer->backend, &p, &gradients);
}

const vg_layer_type vg_depthwise_layer = {plan_depthwise, NULL, depthwise_forward, depthwise_backward};

static const float *average_forward(vg_layer *layer, const vg_pass *pass) {
    vg_sequences s = sequences_of(layer, pass->trials, layer->spec->width);
    layer->backend->op.average(layer->backend, &s, layer->x, layer->y);
    return layer->y;
}

static void average_backward(vg_layer *layer, const vg_pass *pass, float *dy, float *dx) {
    vg_sequences s = sequences_of(layer, pass->trials, layer->spec->width);
    if (dx)
        layer->backend->op.average_backward(layer->backend, &s, dy, dx);
}

const vg_layer_type vg_average_layer = {plan_nothing, NULL, average_forward, average_backward};
