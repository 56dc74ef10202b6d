#include "engine/attribution.h"

vg_status vg_attributor_open(vg_scope *scope, vg_network *network, vg_attributor *attributor) {
    vg_backend *backend = network->backend;
    size_t size = vg_shape_size(network->architecture->shapes[0]);
    attributor->network = network;
    VG_TRY(backend->op.allocate(backend, scope, size, &attributor->x));
    VG_TRY(backend->op.allocate(backend, scope, size, &attributor->sum));
    return backend->op.allocate(backend, scope, size * network->micro_batch, &attributor->baselines);
}

vg_status vg_attribute(vg_scope *scope, vg_attributor *attributor, const vg_attribution_request *request,
                       float *host_values) {
    vg_network *network = attributor->network;
    vg_backend *backend = network->backend;
    vg_shap_draws shap = {0, vg_shape_size(network->architecture->shapes[0]), attributor->x,
                          attributor->baselines};
    backend->op.gather(backend, request->feed, &request->trial, 1, attributor->x);
    backend->op.zero(backend, attributor->sum, shap.size);
    for (int done = 0; done < request->draws; done += shap.draws) {
        int index[VG_MAX_MICRO_BATCH];
        float alpha[VG_MAX_MICRO_BATCH];
        shap.draws = VG_MIN(network->micro_batch, request->draws - done);
        for (int i = 0; i < shap.draws; i++) {
            index[i] =
                request->background->index[vg_random_below(request->random, request->background->count)];
            alpha[i] = (float)vg_random_uniform(request->random);
        }
        backend->op.gather(backend, request->background->feed, index, shap.draws, attributor->baselines);
        backend->op.shap_blend(backend, &shap, alpha, network->input);
        const float *gradients = vg_network_input_gradient(network, shap.draws, request->class_index);
        backend->op.shap_accumulate(backend, &shap, gradients, attributor->sum);
    }
    backend->op.download(backend, host_values, attributor->sum, shap.size);
    for (size_t i = 0; i < shap.size; i++)
        host_values[i] /= (float)request->draws;
    return backend->op.status(backend, scope);
}
