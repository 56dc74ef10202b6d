/* Convolution, dropout and dense layers. */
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
