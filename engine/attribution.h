/* Expected gradients on the device: the inner loop of GradientSHAP. Memory does not depend on the draws. */
#ifndef VG_ENGINE_ATTRIBUTION_H
#define VG_ENGINE_ATTRIBUTION_H

#include "base/random.h"
#include "engine/network.h"

typedef struct {
    vg_network *network;
    float *x, *baselines, *sum;
    /* Optional. Attributions are linear in x - baseline, so they split exactly over an orthonormal basis. */
    struct {
        int count, samples;
        float *vectors;                         /* [count, samples] */
        float *x, *baselines, *gradients, *sum; /* as coefficients, [row, count] for each trial */
    } basis;
    /* Of the last call. */
    int draws;
    double error; /* the standard error over the values, both as norms; NaN unless a tolerance was given */
} vg_attributor;

vg_status vg_attributor_open(vg_scope *scope, vg_network *network, vg_attributor *attributor);
vg_status vg_attributor_set_basis(vg_scope *scope, vg_attributor *attributor, int count, int samples,
                                  const float *host_vectors);

typedef struct {
    const vg_feed *feed;
    int trial;
    const vg_batch *background; /* without trials, the baseline is zero */
    int class_index, draws;
    vg_random *random; /* each draw takes a background trial, then alpha, as shap does */
} vg_attribution_request;

/* The mean over draws of gradient x (x - baseline), laid out as the feed lays out a trial. */
vg_status vg_attribute(vg_scope *scope, vg_attributor *attributor, const vg_attribution_request *request,
                       float *host_values);
/* The same, but stops drawing once the error is under `tolerance`; 0 never does. */
vg_status vg_attribute_until(vg_scope *scope, vg_attributor *attributor,
                             const vg_attribution_request *request, double tolerance, float *host_values);
/* The last call's attributions by basis vector, [row, count]. */
vg_status vg_basis_attributions(vg_scope *scope, const vg_attributor *attributor, float *host_values);

#endif
