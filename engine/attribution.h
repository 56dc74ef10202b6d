/* Expected gradients on the device: the inner loop of GradientSHAP. Memory does not depend on the draws. */
#ifndef VG_ENGINE_ATTRIBUTION_H
#define VG_ENGINE_ATTRIBUTION_H

#include "base/random.h"
#include "engine/network.h"

typedef struct {
    vg_network *network;
    float *x, *baselines, *sum;
} vg_attributor;

vg_status vg_attributor_open(vg_scope *scope, vg_network *network, vg_attributor *attributor);

typedef struct {
    const vg_feed *feed;
    int trial;
    const vg_batch *background;
    int class_index, draws;
    vg_random *random; /* each draw takes a background trial, then alpha, as shap does */
} vg_attribution_request;

/* The mean over draws of gradient x (x - baseline), laid out as the feed lays out a trial. */
vg_status vg_attribute(vg_scope *scope, vg_attributor *attributor, const vg_attribution_request *request,
                       float *host_values);

#endif
