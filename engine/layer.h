/* A layer planned on a back end. Each kind is written once, over kernels/backend.h. */
#ifndef VG_ENGINE_LAYER_H
#define VG_ENGINE_LAYER_H

#include "engine/architecture.h"

/* One micro-batch on its way through the network. */
typedef struct {
    int trials;
    int first;            /* its first trial's place in the whole batch */
    bool more_follow;     /* in that batch */
    bool dropout;         /* apart from `passes`: SHAP goes backward with dropout off */
    uint32_t dropout_key; /* new for each step */
    vg_passes passes;
    int measured; /* one more than the index of a normalisation to measure and stop at; 0 for none */
} vg_pass;

typedef struct vg_layer vg_layer;

typedef struct {
    vg_status (*plan)(vg_scope *, vg_layer *, vg_passes);
    /* After its weights have changed. May be NULL. */
    void (*refresh)(vg_layer *);
    /* From layer->x. Returns where the output is. */
    const float *(*forward)(vg_layer *, const vg_pass *);
    /* May change dy. Adds to the weight gradients if the pass asks; writes the input gradient to dx unless
     * that is NULL. */
    void (*backward)(vg_layer *, const vg_pass *, float *dy, float *dx);
} vg_layer_type;

struct vg_layer {
    const vg_layer_type *type;
    const vg_layer_spec *spec;
    vg_backend *backend;
    int index, most_trials;
    vg_shape in, out;
    float *weights[VG_LAYER_TENSORS], *gradients[VG_LAYER_TENSORS];
    const float *x;
    float *y;
    void *state; /* the kind's own */
};

extern const vg_layer_type vg_conv_pool_layer, vg_dropout_layer, vg_dense_layer, vg_bilstm_layer,
    vg_normalise_layer, vg_mix_rows_layer, vg_pointwise_layer, vg_depthwise_layer, vg_average_layer;

enum { VG_NORM_GAIN, VG_NORM_BIAS, VG_NORM_MEAN, VG_NORM_VARIANCE };

/* y [rows, outputs] = x [rows, inputs] kernel, and that product's two gradients; either may be NULL. */
typedef struct {
    int rows, inputs, outputs;
    const float *x, *kernel;
} vg_linear;

void vg_linear_forward(vg_backend *backend, const vg_linear *linear, float *y);
void vg_linear_backward(vg_backend *backend, const vg_linear *linear, const float *dy, float *d_kernel,
                        float *dx, bool add_to_dx);

#endif
