/* Backpropagation (Rumelhart et al. 1986) through a chain of layers. The forward pass leaves each layer's
 * output in place. The backward pass starts from the gradient at the logits, which for a softmax with
 * cross-entropy is (probabilities - one-hot label) / batch size, and hands it from layer to layer between the
 * two ends of one buffer. Weight gradients add up over the micro-batches of a batch. */
#include "engine/network.h"

#include <limits.h>

enum { FORWARD, BACKWARD };

static vg_status plan_layer(vg_network *network, int index, vg_passes passes) {
    const vg_architecture *architecture = network->architecture;
    const vg_layer_kind *kind = architecture->layers[index].kind;
    vg_backend *backend = network->backend;
    vg_layer *layer = &network->layers[index];
    *layer = (vg_layer){
        .spec = &architecture->layers[index],
        .backend = backend,
        .index = index,
        .most_trials = network->micro_batch,
        .in = architecture->shapes[index],
        .out = architecture->shapes[index + 1],
    };

    int first = architecture->first_tensor[index];
    int count = architecture->first_tensor[index + 1] - first;
    for (int i = 0; i < count; i++) {
        size_t offset = architecture->tensors[first + i].offset;
        layer->weights[i] = network->weights + offset;
        if (network->gradients)
            layer->gradients[i] = network->gradients + offset;
    }

    if (passes.weight_gradient || !kind->training_only) {
        size_t outputs = layer->most_trials * vg_shape_size(layer->out);
        VG_TRY(backend->op.allocate(backend, &network->owner, outputs, &layer->y));
    }
    if (passes.weight_gradient && index > network->first_weighted)
        passes.input_gradient = true; /* for the weights before it */
    return kind->plan ? kind->plan(&network->owner, layer, passes) : VG_OK;
}

/* A plan fits only if there is room for what follows it: Adam's moments or SHAP's baselines, and as much
 * again, since the trials may take half of what is free. */
static vg_status check_room_is_left(vg_network *network, vg_passes passes) {
    VG_SCOPE(scope, &network->owner);
    const vg_architecture *architecture = network->architecture;
    size_t moments = passes.weight_gradient ? 2 * architecture->size : 0;
    size_t trials = (network->micro_batch + 2) * vg_shape_size(architecture->shapes[0]);
    float *room = NULL;
    return network->backend->op.allocate(network->backend, scope, 2 * (moments + trials), &room);
}

/* Room for the gradient at a layer's input, or with the number of layers at the logits. It is a whole number
 * of the 256-byte lines that a GPU reads best. */
static size_t gradient_room(const vg_network *network, int layer) {
    enum { LINE_VALUES = 64 };
    size_t values = network->micro_batch * vg_shape_size(network->architecture->shapes[layer]);
    return VG_CEIL_DIV(values, LINE_VALUES) * LINE_VALUES;
}

static size_t flowing_size(const vg_network *network) {
    size_t size = 0;
    for (int i = 0; i < network->architecture->layer_count; i++)
        size = VG_MAX(size, gradient_room(network, i) + gradient_room(network, i + 1));
    return size;
}

static vg_status plan(vg_network *network, vg_passes passes) {
    const vg_architecture *architecture = network->architecture;
    vg_backend *backend = network->backend;
    vg_scope *scope = &network->owner;
    size_t trials = (size_t)network->micro_batch;
    VG_TRY(backend->op.allocate(backend, scope, architecture->size, &network->weights));
    if (passes.weight_gradient)
        VG_TRY(backend->op.allocate(backend, scope, architecture->size, &network->gradients));
    size_t inputs = trials * vg_shape_size(architecture->shapes[0]);
    VG_TRY(backend->op.allocate(backend, scope, inputs, &network->input));
    if (passes.input_gradient || passes.weight_gradient) {
        network->flowing_size = flowing_size(network);
        VG_TRY(backend->op.allocate(backend, scope, network->flowing_size, &network->flowing));
    }
    for (int i = 0; i < architecture->layer_count; i++)
        VG_TRY(plan_layer(network, i, passes));
    return backend->small_memory ? check_room_is_left(network, passes) : VG_OK;
}

static int first_weighted_layer(const vg_architecture *architecture) {
    int layer = 0;
    while (layer + 1 < architecture->layer_count && architecture->first_tensor[layer + 1] == 0)
        layer++;
    return layer;
}

static vg_status choose_micro_batch(vg_scope *scope, const vg_network *network, bool whole_batches,
                                    int most_trials, int *micro_batch) {
    const vg_architecture *architecture = network->architecture;
    size_t trials = (size_t)VG_MIN(VG_MAX(1, most_trials), VG_MAX_MICRO_BATCH);
    size_t suited = network->backend->micro_batch_values / vg_shape_size(architecture->shapes[0]);
    size_t countable = INT_MAX / architecture->widest; /* the kernels count values with int */
    if (whole_batches && trials > countable)
        return vg_fail(scope, "this network is too large to train on %zu trials at once; give --batch %zu",
                       trials, countable);
    if (!whole_batches)
        trials = VG_MIN(trials, VG_MIN(suited, countable));
    *micro_batch = VG_MAX(1, (int)trials);
    return VG_OK;
}

static void release(void *network) {
    vg_scope_release(&((vg_network *)network)->owner);
}

vg_status vg_network_open(vg_scope *scope, vg_backend *backend, const vg_architecture *architecture,
                          vg_passes passes, int most_trials, vg_network **made) {
    vg_network *network = NULL;
    VG_NEW(scope, network, 1);
    *made = network;
    *network = (vg_network){
        .owner = {.context = scope->context},
        .backend = backend,
        .architecture = architecture,
        .first_weighted = first_weighted_layer(architecture),
    };
    VG_TRY(vg_defer(scope, release, network));

    /* Splitting such a batch would change its statistics, and so make the result depend on the device. */
    bool whole_batches = architecture->normalised && passes.weight_gradient;
    int wanted = 0;
    VG_TRY(choose_micro_batch(scope, network, whole_batches, most_trials, &wanted));
    network->micro_batch = wanted;
    for (;;) {
        backend->out_of_memory = false;
        vg_status status = plan(network, passes);
        if (status == VG_OK)
            break;
        if (!backend->out_of_memory || network->micro_batch == 1 || whole_batches)
            return status;
        vg_scope_release(&network->owner);
        network->micro_batch = VG_CEIL_DIV(network->micro_batch, 2);
    }
    if (network->micro_batch < wanted)
        vg_note(scope, "memory is short: taking %d trials at a time instead of %d", network->micro_batch,
                wanted);
    return VG_OK;
}

void vg_network_refresh(vg_network *network) {
    for (int i = 0; i < network->architecture->layer_count; i++) {
        vg_layer *layer = &network->layers[i];
        if (layer->spec->kind->refresh)
            layer->spec->kind->refresh(layer);
    }
}

void vg_network_set_weights(vg_network *network, const float *host_weights) {
    vg_backend *backend = network->backend;
    backend->op.upload(backend, network->weights, host_weights, network->architecture->size);
    vg_network_refresh(network);
}

/* The time at which the device has finished its queue; 0 unless layers are being timed. */
static double clock_if_timing(const vg_network *network) {
    if (!network->seconds)
        return 0;
    network->backend->op.wait(network->backend);
    return vg_clock();
}

static void add_time(vg_network *network, int layer, int direction, double start) {
    if (network->seconds)
        network->seconds[layer][direction] += clock_if_timing(network) - start;
}

static bool is_skipped(const vg_layer *layer, const vg_pass *pass) {
    return layer->spec->kind->training_only && !pass->dropout;
}

/* From x, which is the input of layer `first`. Returns the last output. */
static const float *forward_from(vg_network *network, const vg_pass *pass, int first, const float *x) {
    int last = pass->calibrating ? pass->calibrated : network->architecture->layer_count - 1;
    for (int i = first; i <= last; i++) {
        vg_layer *layer = &network->layers[i];
        if (is_skipped(layer, pass))
            continue;
        double start = clock_if_timing(network);
        layer->x = x;
        layer->spec->kind->forward(layer, pass);
        x = layer->y;
        add_time(network, i, FORWARD, start);
    }
    return x;
}

/* From network->input. Returns the logits. */
static const float *forward(vg_network *network, const vg_pass *pass) {
    return forward_from(network, pass, 0, network->input);
}

/* From the logits' gradient at the start of `flowing`. Returns the input's, if the pass asks for it. */
static const float *backward(vg_network *network, const vg_pass *pass) {
    int last = pass->passes.input_gradient ? 0 : network->first_weighted;
    float *dy = network->flowing;
    for (int i = network->architecture->layer_count - 1; i >= last; i--) {
        vg_layer *layer = &network->layers[i];
        if (is_skipped(layer, pass))
            continue;
        bool needs_dx = i > last || pass->passes.input_gradient;
        float *dx = network->flowing;
        if (dy == dx)
            dx += network->flowing_size - gradient_room(network, i);
        double start = clock_if_timing(network);
        layer->spec->kind->backward(layer, pass, dy, needs_dx ? dx : NULL);
        add_time(network, i, BACKWARD, start);
        dy = dx;
    }
    return dy;
}

static void run_micro_batch(vg_network *network, const vg_batch *batch, const vg_pass *pass,
                            vg_scores scores) {
    vg_backend *backend = network->backend;
    int classes = network->architecture->classes;
    vg_gather(backend, batch->feed, batch->index, pass->first, pass->trials, network->input);
    vg_softmax softmax = {
        .trials = pass->trials,
        .classes = classes,
        .logits = forward(network, pass),
        .scale = 1 / (float)batch->count,
    };

    int labels[VG_MAX_MICRO_BATCH];
    if (batch->labels) {
        for (int i = 0; i < pass->trials; i++)
            labels[i] = batch->labels[batch->index[pass->first + i]];
        softmax.host_labels = labels;
    }
    if (scores.probabilities)
        softmax.probabilities = scores.probabilities + (ptrdiff_t)pass->first * classes;
    if (scores.losses)
        softmax.losses = scores.losses + pass->first;
    if (pass->passes.weight_gradient)
        softmax.d_logits = network->flowing;
    backend->op.softmax(backend, &softmax);

    if (pass->passes.weight_gradient)
        backward(network, pass);
}

/* The micro-batch of `batch` that starts at place `first`. */
static vg_pass pass_from(const vg_network *network, const vg_batch *batch, int first) {
    int trials = VG_MIN(network->micro_batch, batch->count - first);
    return (vg_pass){.trials = trials, .first = first, .more_follow = first + trials < batch->count};
}

void vg_network_score(vg_network *network, const vg_batch *batch, vg_scores scores) {
    vg_backend *backend = network->backend;
    for (int first = 0; first < batch->count; first += network->micro_batch) {
        vg_pass pass = pass_from(network, batch, first);
        backend->op.begin_step(backend);
        run_micro_batch(network, batch, &pass, scores);
        backend->op.end_step(backend);
    }
}

void vg_network_weight_gradients(vg_network *network, const vg_batch *batch, const uint32_t *dropout_key,
                                 vg_scores scores) {
    for (int first = 0; first < batch->count; first += network->micro_batch) {
        vg_pass pass = pass_from(network, batch, first);
        pass.passes.weight_gradient = true;
        if (dropout_key) {
            pass.dropout = true;
            pass.dropout_key = *dropout_key;
        }
        run_micro_batch(network, batch, &pass, scores);
    }
}

const float *vg_network_input_gradient(vg_network *network, int trials, int class_index) {
    vg_pass pass = {.trials = trials, .passes.input_gradient = true};
    int labels[VG_MAX_MICRO_BATCH];
    for (int i = 0; i < trials; i++)
        labels[i] = class_index;
    vg_softmax softmax = {
        .trials = trials,
        .classes = network->architecture->classes,
        .logits = forward(network, &pass),
        .host_labels = labels,
        .d_logits = network->flowing,
        .of_probability = true,
    };
    network->backend->op.softmax(network->backend, &softmax);
    return backward(network, &pass);
}

vg_status vg_network_predict(vg_scope *parent, vg_network *network, const vg_batch *batch,
                             float *host_probabilities, float *host_losses) {
    VG_SCOPE(scope, parent);
    vg_backend *backend = network->backend;
    size_t trials = (size_t)batch->count;
    size_t probabilities = trials * network->architecture->classes;
    vg_scores scores = {0};
    VG_TRY(backend->op.allocate(backend, scope, probabilities, &scores.probabilities));
    if (host_losses)
        VG_TRY(backend->op.allocate(backend, scope, trials, &scores.losses));
    vg_network_score(network, batch, scores);
    backend->op.download(backend, host_probabilities, scores.probabilities, probabilities);
    if (host_losses)
        backend->op.download(backend, host_losses, scores.losses, trials);
    return vg_feed_status(scope, backend, batch->feed);
}

void vg_network_forward(vg_network *network, int trials, float *probabilities) {
    vg_pass pass = {.trials = trials};
    vg_softmax softmax = {
        .trials = trials,
        .classes = network->architecture->classes,
        .logits = forward(network, &pass),
        .probabilities = probabilities,
    };
    network->backend->op.softmax(network->backend, &softmax);
}

void vg_network_measure(vg_network *network, int trials, int first, const float *x, int layer) {
    vg_pass pass = {.trials = trials, .calibrating = true, .calibrated = layer};
    forward_from(network, &pass, first, x);
}
