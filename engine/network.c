#include "engine/network.h"

static const vg_layer_type *const types[] = {[VG_CONV_POOL] = &vg_conv_pool_layer,
                                             [VG_DROPOUT] = &vg_dropout_layer,
                                             [VG_DENSE] = &vg_dense_layer,
                                             [VG_BILSTM] = &vg_bilstm_layer};

static vg_status plan_layer(vg_network *network, int index, vg_passes passes) {
    const vg_architecture *a = network->architecture;
    vg_backend *backend = network->backend;
    vg_layer *layer = &network->layers[index];
    *layer = (vg_layer){types[a->layers[index].kind],
                        &a->layers[index],
                        backend,
                        index,
                        network->micro_batch,
                        a->shapes[index],
                        .out = a->shapes[index + 1]};
    int first = a->first_tensor[index],
        end = index + 1 < a->layer_count ? a->first_tensor[index + 1] : a->tensor_count;
    for (int t = first; t < end; t++) {
        layer->weights[t - first] = network->weights + a->tensors[t].offset;
        layer->gradients[t - first] = network->gradients ? network->gradients + a->tensors[t].offset : NULL;
    }
    if (layer->spec->kind != VG_DROPOUT || passes.weight_gradient)
        VG_TRY(backend->op.allocate(backend, &network->owner, layer->most_trials * vg_shape_size(layer->out),
                                    &layer->y));
    passes.input_gradient |= passes.weight_gradient && index > 0;
    return layer->type->plan(&network->owner, layer, passes);
}

static vg_status plan(vg_network *network, vg_passes passes) {
    const vg_architecture *a = network->architecture;
    vg_backend *backend = network->backend;
    vg_scope *scope = &network->owner;
    size_t trials = (size_t)network->micro_batch, widest = 0;
    VG_TRY(backend->op.allocate(backend, scope, a->size, &network->weights));
    if (passes.weight_gradient)
        VG_TRY(backend->op.allocate(backend, scope, a->size, &network->gradients));
    VG_TRY(backend->op.allocate(backend, scope, trials * vg_shape_size(a->shapes[0]), &network->input));
    for (int i = 0; i <= a->layer_count; i++)
        widest = VG_MAX(widest, vg_shape_size(a->shapes[i]));
    for (int i = 0; i < 2 && (passes.input_gradient || passes.weight_gradient); i++)
        VG_TRY(backend->op.allocate(backend, scope, trials * widest, &network->flowing[i]));
    for (int i = 0; i < a->layer_count; i++)
        VG_TRY(plan_layer(network, i, passes));
    if (!backend->small_memory)
        return VG_OK;
    /* The plan fits only if there is room for what follows it: Adam's moments or SHAP's baselines, and as
     * much again, since the trials may take half of what is free. */
    VG_SCOPE(probing, scope);
    float *room = NULL;
    size_t later = 2 * a->size * passes.weight_gradient + (trials + 2) * vg_shape_size(a->shapes[0]);
    return backend->op.allocate(backend, probing, 2 * later, &room);
}

static void release(void *network) {
    vg_scope_release(&((vg_network *)network)->owner);
}

vg_status vg_network_open(vg_scope *scope, vg_backend *backend, const vg_architecture *architecture,
                          vg_passes passes, int most_trials, vg_network **made) {
    vg_network *network = NULL;
    VG_NEW(scope, network, 1);
    *made = network;
    *network =
        (vg_network){.owner = {scope->context, NULL}, .backend = backend, .architecture = architecture};
    VG_TRY(vg_defer(scope, release, network));
    size_t suited = backend->micro_batch_values / vg_shape_size(architecture->shapes[0]);
    int wanted = VG_MAX(1, VG_MIN(most_trials, (int)VG_MIN(suited, VG_MAX_MICRO_BATCH)));
    for (network->micro_batch = wanted;; network->micro_batch = (network->micro_batch + 1) / 2) {
        backend->out_of_memory = false;
        vg_status status = plan(network, passes);
        if (status == VG_OK && network->micro_batch < wanted)
            vg_note(scope, "memory is short: taking %d trials at a time instead of %d", network->micro_batch,
                    wanted);
        if (status == VG_OK || !backend->out_of_memory || network->micro_batch == 1)
            return status;
        vg_scope_release(&network->owner);
    }
}

void vg_network_refresh(vg_network *network) {
    for (vg_layer *layer = network->layers; layer < network->layers + network->architecture->layer_count;
         layer++)
        if (layer->type->refresh)
            layer->type->refresh(layer);
}

void vg_network_set_weights(vg_network *network, const float *host_weights) {
    network->backend->op.upload(network->backend, network->weights, host_weights,
                                network->architecture->size);
    vg_network_refresh(network);
}

/* Call with sign -1 before a layer's work and +1 after it. */
static void time_layer(vg_network *network, int index, int direction, double sign) {
    if (!network->seconds)
        return;
    network->backend->op.wait(network->backend);
    network->seconds[index][direction] += sign * vg_clock();
}

static bool skipped(const vg_layer *layer, const vg_pass *pass) {
    return layer->spec->kind == VG_DROPOUT && !pass->dropout;
}

/* Returns the logits. */
static const float *forward(vg_network *network, const vg_pass *pass) {
    const float *x = network->input;
    for (int i = 0; i < network->architecture->layer_count; i++) {
        vg_layer *layer = &network->layers[i];
        if (skipped(layer, pass))
            continue;
        time_layer(network, i, 0, -1);
        layer->x = x;
        x = layer->type->forward(layer, pass);
        time_layer(network, i, 0, +1);
    }
    return x;
}

/* From the logits' gradient in flowing[0]. Returns the input's, if the pass asks for it. */
static const float *backward(vg_network *network, const vg_pass *pass) {
    int turn = 0;
    for (int i = network->architecture->layer_count - 1; i >= 0; i--) {
        vg_layer *layer = &network->layers[i];
        if (skipped(layer, pass))
            continue;
        time_layer(network, i, 1, -1);
        layer->type->backward(layer, pass, network->flowing[turn],
                              i > 0 || pass->passes.input_gradient ? network->flowing[!turn] : NULL);
        time_layer(network, i, 1, +1);
        turn = !turn;
    }
    return network->flowing[turn];
}

static void run_batch(vg_network *network, const vg_batch *batch, vg_pass pass, vg_scores scores) {
    vg_backend *backend = network->backend;
    int classes = network->architecture->classes, labels[VG_MAX_MICRO_BATCH];
    for (pass.first = 0; pass.first < batch->count; pass.first += pass.trials) {
        pass.trials = VG_MIN(network->micro_batch, batch->count - pass.first);
        pass.more_follow = pass.first + pass.trials < batch->count;
        const int *index = batch->index + pass.first;
        for (int i = 0; batch->labels && i < pass.trials; i++)
            labels[i] = batch->labels[index[i]];
        backend->op.gather(backend, batch->feed, index, pass.trials, network->input);
        vg_softmax softmax = {.trials = pass.trials,
                              .classes = classes,
                              .logits = forward(network, &pass),
                              .probabilities = scores.probabilities
                                                   ? scores.probabilities + (ptrdiff_t)pass.first * classes
                                                   : NULL,
                              .host_labels = batch->labels ? labels : NULL,
                              .losses = scores.losses ? scores.losses + pass.first : NULL,
                              .d_logits = pass.passes.weight_gradient ? network->flowing[0] : NULL,
                              .scale = 1 / (float)batch->count};
        backend->op.softmax(backend, &softmax);
        if (pass.passes.weight_gradient)
            backward(network, &pass);
    }
}

void vg_network_score(vg_network *network, const vg_batch *batch, vg_scores scores) {
    run_batch(network, batch, (vg_pass){0}, scores);
}

void vg_network_weight_gradients(vg_network *network, const vg_batch *batch, const uint32_t *dropout_key,
                                 vg_scores scores) {
    vg_pass pass = {.dropout = dropout_key != NULL,
                    .dropout_key = dropout_key ? *dropout_key : 0,
                    .passes.weight_gradient = true};
    run_batch(network, batch, pass, scores);
}

const float *vg_network_input_gradient(vg_network *network, int trials, int class_index) {
    vg_pass pass = {.trials = trials, .passes.input_gradient = true};
    int labels[VG_MAX_MICRO_BATCH];
    for (int i = 0; i < trials; i++)
        labels[i] = class_index;
    vg_softmax softmax = {trials,
                          network->architecture->classes,
                          forward(network, &pass),
                          .host_labels = labels,
                          .d_logits = network->flowing[0],
                          .of_probability = true};
    network->backend->op.softmax(network->backend, &softmax);
    return backward(network, &pass);
}

vg_status vg_network_predict(vg_scope *parent, vg_network *network, const vg_batch *batch,
                             float *host_probabilities, float *host_losses) {
    VG_SCOPE(scope, parent);
    vg_backend *backend = network->backend;
    size_t count = (size_t)batch->count, values = count * network->architecture->classes;
    vg_scores scores = {0};
    VG_TRY(backend->op.allocate(backend, scope, values, &scores.probabilities));
    if (host_losses)
        VG_TRY(backend->op.allocate(backend, scope, count, &scores.losses));
    vg_network_score(network, batch, scores);
    backend->op.download(backend, host_probabilities, scores.probabilities, values);
    if (host_losses)
        backend->op.download(backend, host_losses, scores.losses, count);
    return backend->op.status(backend, scope);
}

vg_status vg_feed_open(vg_scope *scope, vg_backend *backend, const vg_store *trials, const float *mean,
                       const float *deviation, bool samples_first, vg_feed *feed) {
    size_t rows = (size_t)trials->rows;
    float *host = NULL, *device = NULL;
    VG_NEW(scope, host, 2 * rows);
    for (size_t row = 0; row < rows; row++) {
        host[row] = mean ? mean[row] : 0;
        host[rows + row] = mean ? 1 / deviation[row] : 1;
    }
    VG_TRY(backend->op.allocate(backend, scope, 2 * rows, &device));
    backend->op.upload(backend, device, host, 2 * rows);
    *feed = (vg_feed){.mean = device, .inverse_deviation = device + rows, .samples_first = samples_first};
    return backend->op.open_store(backend, scope, trials, &feed->store);
}
