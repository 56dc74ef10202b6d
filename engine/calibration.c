/* Layers are measured from first to last, since each one's input depends on the statistics before it. The
 * micro-batches' moments are pooled on the host, each with its share w of the trials:
 *
 *     mean = sum w mean_i        variance = sum w (variance_i + mean_i^2) - mean^2
 *
 * Where there is room, each measured layer's input is kept, so that the next need not begin at the trials. */
#include "engine/calibration.h"

#include "base/random.h"

enum { MOST_KEPT_VALUES = 1 << 24 };

/* One layer's input for the whole batch. A micro-batch begins at its first trial times `trial_size`. */
typedef struct {
    float *values;
    size_t trial_size; /* of the largest input that is kept */
    int layer;         /* -1 before there is one */
} kept_inputs;

vg_status vg_thin_batch(vg_scope *scope, const vg_batch *batch, int most, vg_batch *thinned) {
    int count = VG_MIN(most, batch->count);
    int *index = NULL;
    VG_TRY(vg_spread(scope, batch->count, count, &index));
    for (int i = 0; i < count; i++)
        index[i] = batch->index[index[i]];
    *thinned = (vg_batch){.feed = batch->feed, .index = index, .labels = batch->labels, .count = count};
    return VG_OK;
}

static size_t input_size(const vg_network *network, int layer) {
    return vg_shape_size(network->architecture->shapes[layer]);
}

static bool is_measured(const vg_network *network, int layer) {
    return network->layers[layer].spec->kind->keeps_statistics;
}

/* A device with memory of its own may have none to spare, and repeats the passes quickly. */
static vg_status open_kept_inputs(vg_scope *scope, const vg_network *network, int trials, kept_inputs *kept) {
    vg_backend *backend = network->backend;
    *kept = (kept_inputs){.layer = -1};
    for (int i = 0; !backend->small_memory && i < network->architecture->layer_count; i++)
        if (is_measured(network, i) && trials * input_size(network, i) <= MOST_KEPT_VALUES)
            kept->trial_size = VG_MAX(kept->trial_size, input_size(network, i));
    if (!kept->trial_size)
        return VG_OK;
    return backend->op.allocate(backend, scope, trials * kept->trial_size, &kept->values);
}

static void measure_micro_batch(vg_network *network, const vg_batch *batch, int first, int trials, int layer,
                                const kept_inputs *kept) {
    vg_backend *backend = network->backend;
    if (kept->layer < 0) {
        vg_gather(backend, batch->feed, batch->index, first, trials, network->input);
        vg_network_measure(network, trials, 0, network->input, layer);
    } else {
        vg_network_measure(network, trials, kept->layer, kept->values + first * kept->trial_size, layer);
    }
    int size = (int)input_size(network, layer);
    if ((size_t)size <= kept->trial_size)
        backend->op.copy(backend, kept->values + first * kept->trial_size, size, network->layers[layer].x,
                         size, trials, size);
}

static vg_status calibrate_layer(vg_scope *parent, vg_network *network, const vg_batch *batch, int layer,
                                 const kept_inputs *kept) {
    VG_SCOPE(scope, parent);
    vg_backend *backend = network->backend;
    const vg_architecture *architecture = network->architecture;
    const vg_tensor *variance_tensor = &architecture->tensors[architecture->first_tensor[layer + 1] - 1];
    const vg_tensor *mean_tensor = variance_tensor - 1;
    float *device_mean = network->weights + mean_tensor->offset;
    float *device_variance = network->weights + variance_tensor->offset;
    size_t features = mean_tensor->count;

    float *mean = NULL, *variance = NULL;
    double *pooled_mean = NULL, *pooled_square = NULL;
    VG_NEW(scope, mean, features);
    VG_NEW(scope, variance, features);
    VG_NEW(scope, pooled_mean, features);
    VG_NEW(scope, pooled_square, features);
    for (int first = 0; first < batch->count; first += network->micro_batch) {
        int trials = VG_MIN(network->micro_batch, batch->count - first);
        measure_micro_batch(network, batch, first, trials, layer, kept);
        backend->op.download(backend, mean, device_mean, features);
        backend->op.download(backend, variance, device_variance, features);
        double share = (double)trials / batch->count;
        for (size_t i = 0; i < features; i++) {
            pooled_mean[i] += share * mean[i];
            pooled_square[i] += share * (variance[i] + (double)mean[i] * mean[i]);
        }
    }

    for (size_t i = 0; i < features; i++) {
        mean[i] = (float)pooled_mean[i];
        variance[i] = (float)VG_MAX(0, pooled_square[i] - pooled_mean[i] * pooled_mean[i]);
    }
    backend->op.upload(backend, device_mean, mean, features);
    backend->op.upload(backend, device_variance, variance, features);
    return vg_feed_status(scope, backend, batch->feed);
}

vg_status vg_network_calibrate(vg_scope *parent, vg_network *network, const vg_batch *batch) {
    VG_SCOPE(scope, parent);
    kept_inputs kept;
    VG_TRY(open_kept_inputs(scope, network, batch->count, &kept));
    for (int i = 0; i < network->architecture->layer_count; i++) {
        if (!is_measured(network, i))
            continue;
        VG_TRY(calibrate_layer(scope, network, batch, i, &kept));
        if (input_size(network, i) <= kept.trial_size)
            kept.layer = i;
    }
    return VG_OK;
}
