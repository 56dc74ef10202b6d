#include "engine/attribution.h"

#include <math.h>

/* The error is estimated from the scatter of blocks of draws. */
enum { BLOCK_DRAWS = 8, FEWEST_BLOCKS = 4 };

static size_t trial_size(const vg_attributor *attributor) {
    return vg_shape_size(attributor->network->architecture->shapes[0]);
}

static size_t coefficient_count(const vg_attributor *a) {
    return a->basis.count ? trial_size(a) / a->basis.samples * a->basis.count : 0;
}

vg_status vg_attributor_open(vg_scope *scope, vg_network *network, vg_attributor *attributor) {
    vg_backend *backend = network->backend;
    *attributor = (vg_attributor){.network = network};
    size_t size = trial_size(attributor);
    VG_TRY(backend->op.allocate(backend, scope, size, &attributor->x));
    VG_TRY(backend->op.allocate(backend, scope, size, &attributor->sum));
    return backend->op.allocate(backend, scope, size * network->micro_batch, &attributor->baselines);
}

vg_status vg_attributor_set_basis(vg_scope *scope, vg_attributor *a, int count, int samples,
                                  const float *host_vectors) {
    vg_backend *backend = a->network->backend;
    a->basis.count = count;
    a->basis.samples = samples;
    float **arrays[] = {&a->basis.x, &a->basis.sum, &a->basis.baselines, &a->basis.gradients};
    for (size_t i = 0; i < VG_COUNT(arrays); i++)
        VG_TRY(backend->op.allocate(backend, scope,
                                    coefficient_count(a) * (i < 2 ? 1 : a->network->micro_batch), arrays[i]));
    VG_TRY(backend->op.allocate(backend, scope, (size_t)count * samples, &a->basis.vectors));
    backend->op.upload(backend, a->basis.vectors, host_vectors, (size_t)count * samples);
    return VG_OK;
}

static void to_coefficients(const vg_attributor *a, const vg_feed *feed, const float *x, int trials,
                            float *out) {
    int rows = feed->store->rows, samples = a->basis.samples, together = feed->samples_first ? 1 : trials;
    for (int i = 0; i < trials; i += together)
        a->network->backend->op.gemm(
            a->network->backend,
            &(vg_gemm){together * rows, a->basis.count, samples, x + i * trial_size(a), a->basis.vectors,
                       out + i * coefficient_count(a), feed->samples_first ? rows : samples, samples,
                       a->basis.count, .transpose_a = feed->samples_first, .transpose_b = true,
                       .exact = true});
}

static void draw(vg_attributor *a, const vg_attribution_request *request, int draws) {
    vg_backend *backend = a->network->backend;
    const vg_batch *background = request->background;
    vg_shap_draws shap = {draws, trial_size(a), a->x, a->baselines};
    int index[VG_MAX_MICRO_BATCH];
    float alpha[VG_MAX_MICRO_BATCH];
    for (int i = 0; i < draws; i++) {
        index[i] =
            background->count ? background->index[vg_random_below(request->random, background->count)] : 0;
        alpha[i] = (float)vg_random_uniform(request->random);
    }
    if (background->count)
        vg_gather(backend, background->feed, index, 0, draws, a->baselines);
    else
        backend->op.zero(backend, a->baselines, draws * shap.size);
    backend->op.shap_blend(backend, &shap, alpha, a->network->input);
    const float *gradients = vg_network_input_gradient(a->network, draws, request->class_index);
    backend->op.shap_accumulate(backend, &shap, gradients, a->sum);
    if (!a->basis.count)
        return;
    to_coefficients(a, request->feed, a->baselines, draws, a->basis.baselines);
    to_coefficients(a, request->feed, gradients, draws, a->basis.gradients);
    backend->op.shap_accumulate(backend,
                                &(vg_shap_draws){draws, coefficient_count(a), a->basis.x, a->basis.baselines},
                                a->basis.gradients, a->basis.sum);
}

/* After a whole block. `before` holds the sum as it was, and `squares` the earlier blocks' squared norms. */
static double error_so_far(const vg_attributor *a, float *now, float *before, double *squares) {
    double total = 0, blocks = (double)a->draws / BLOCK_DRAWS;
    a->network->backend->op.download(a->network->backend, now, a->sum, trial_size(a));
    for (size_t i = 0; i < trial_size(a); i++) {
        *squares += ((double)now[i] - before[i]) * ((double)now[i] - before[i]);
        total += (double)now[i] * now[i];
        before[i] = now[i];
    }
    return blocks < FEWEST_BLOCKS ? NAN
           : total > 0            ? sqrt(fmax(0, blocks * *squares / total - 1) / (blocks - 1))
                                  : 0;
}

vg_status vg_attribute_until(vg_scope *parent, vg_attributor *a, const vg_attribution_request *request,
                             double tolerance, float *host_values) {
    VG_SCOPE(scope, parent);
    vg_backend *backend = a->network->backend;
    size_t size = trial_size(a);
    float *before = NULL;
    double squares = 0;
    if (tolerance > 0)
        VG_NEW(scope, before, size);
    vg_gather(backend, request->feed, &request->trial, 0, 1, a->x);
    backend->op.zero(backend, a->sum, size);
    if (a->basis.count) {
        to_coefficients(a, request->feed, a->x, 1, a->basis.x);
        backend->op.zero(backend, a->basis.sum, coefficient_count(a));
    }
    for (a->draws = 0, a->error = NAN; a->draws < request->draws && !(a->error <= tolerance);) {
        int draws = VG_MIN(a->network->micro_batch, request->draws - a->draws);
        if (before)
            draws = VG_MIN(draws, BLOCK_DRAWS - a->draws % BLOCK_DRAWS);
        draw(a, request, draws);
        a->draws += draws;
        if (before && a->draws % BLOCK_DRAWS == 0)
            a->error = error_so_far(a, host_values, before, &squares);
    }
    backend->op.download(backend, host_values, a->sum, size);
    for (size_t i = 0; i < size; i++)
        host_values[i] /= (float)a->draws;
    if (request->background->count)
        VG_TRY(vg_feed_status(scope, backend, request->background->feed));
    return vg_feed_status(scope, backend, request->feed);
}

vg_status vg_attribute(vg_scope *scope, vg_attributor *attributor, const vg_attribution_request *request,
                       float *host_values) {
    return vg_attribute_until(scope, attributor, request, 0, host_values);
}

vg_status vg_basis_attributions(vg_scope *scope, const vg_attributor *a, float *host_values) {
    vg_backend *backend = a->network->backend;
    backend->op.download(backend, host_values, a->basis.sum, coefficient_count(a));
    for (size_t i = 0; i < coefficient_count(a); i++)
        host_values[i] /= (float)a->draws;
    return backend->op.status(backend, scope);
}
