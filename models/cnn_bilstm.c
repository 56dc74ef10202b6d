#include "models/cnn_bilstm.h"

#include "dsp/statistics.h"

#include <string.h>

enum { GIVEN_WIDTHS = 8, STORED_WIDTHS = sizeof(vg_widths) / sizeof(int) };
static const double DECAY = 1e-5;

vg_status vg_cnn_bilstm_architecture(vg_scope *scope, const vg_widths *w, int rows, int samples, int classes,
                                     vg_architecture *architecture) {
    const vg_layer_spec layers[] = {
        {VG_CONV_POOL, "conv1", w->filters[0], w->kernels[0], .activation = VG_TANH},
        {VG_CONV_POOL, "conv2", w->filters[1], w->kernels[1], .activation = VG_TANH},
        {VG_CONV_POOL, "conv3", w->filters[2], w->kernels[2], .activation = VG_TANH},
        {VG_DROPOUT, "dropout1", .rate = 0.3f},
        {VG_DENSE, "row_dense", w->row_dense, .activation = VG_RELU},
        {VG_BILSTM, "bilstm1", w->lstm[0], .all_steps = true},
        {VG_BILSTM, "bilstm2", w->lstm[1], .all_steps = false},
        {VG_DENSE, "dense1", w->head[0], .activation = VG_RELU},
        {VG_DROPOUT, "dropout2", .rate = 0.3f},
        {VG_DENSE, "dense2", w->head[1], .activation = VG_RELU},
        {VG_DENSE, "output", classes, .activation = VG_LINEAR},
    };
    return vg_architecture_make(scope, layers, VG_COUNT(layers), rows, samples, architecture);
}

vg_status vg_parse_widths(vg_scope *parent, const char *text, vg_widths *widths) {
    VG_SCOPE(scope, parent);
    *widths = (vg_widths){{32, 64, 128}, 128, {128, 128}, {1024, 128}, {3, 5, 7}};
    if (!text)
        return VG_OK;
    vg_names parts;
    int values[GIVEN_WIDTHS] = {0};
    VG_TRY(vg_names_split(scope, text, ',', &parts));
    for (int i = 0; i < GIVEN_WIDTHS; i++)
        if (parts.count != GIVEN_WIDTHS || !vg_parse_int(parts.items[i], &values[i]) || values[i] < 1)
            return vg_bad_usage(
                scope,
                "--widths needs eight positive numbers, as in 32,64,128,128,128,128,1024,128; not '%s'",
                text);
    memcpy(widths, values, sizeof values);
    return VG_OK;
}

static vg_status open_network(vg_scope *scope, vg_backend *backend, const vg_model *model,
                              const vg_trials *trials, vg_passes passes, int most_trials,
                              vg_network **network, vg_feed *feed) {
    const vg_network_state *state = model->state;
    /* The network first: trials can stream if the device has no room left for them. */
    VG_TRY(vg_network_open(scope, backend, &state->architecture, passes, most_trials, network));
    vg_network_set_weights(*network, state->weights);
    vg_store store = {trials->x, trials->count, trials->rows, trials->samples};
    return vg_feed_open(scope, backend, &store, model->mean, model->deviation, model->reshaped, feed);
}

static vg_status fit(vg_scope *parent, vg_backend *backend, const vg_fit_request *request, vg_model *model,
                     vg_history *history) {
    const vg_train_options *options = request->options;
    const vg_trials *trials = request->train.trials;
    vg_network_state *state = NULL;
    VG_NEW(parent, state, 1);
    model->state = state;
    model->reshaped = request->thesis_protocol;
    VG_TRY(vg_parse_widths(parent, options->widths, &state->widths));
    VG_TRY(vg_cnn_bilstm_architecture(parent, &state->widths, model->rows, model->samples,
                                      model->about.classes.count, &state->architecture));
    VG_TRY(vg_initial_weights(parent, &state->architecture, request->seed, &state->weights));

    VG_SCOPE(scope, parent);
    vg_network *network = NULL;
    vg_feed feed;
    VG_TRY(open_network(scope, backend, model, trials, (vg_passes){.weight_gradient = true}, options->batch,
                        &network, &feed));
    vg_batch train = {&feed, request->train.index, trials->y, request->train.count};
    vg_batch validation = {&feed, request->validation.index, trials->y, request->validation.count};
    vg_training training = {options->epochs,
                            VG_MIN(options->batch, train.count),
                            options->learning_rate,
                            DECAY,
                            options->patience,
                            .wait_for_plateau = !request->thesis_protocol,
                            .restore_best = !request->thesis_protocol,
                            .seed = request->seed,
                            .task = request->task,
                            .label = request->label,
                            .start = request->start,
                            .span = request->span};
    return vg_fit(parent, network, &train, &validation, &training, state->weights, history);
}

static vg_status predict(vg_scope *parent, vg_backend *backend, const vg_model *model,
                         const vg_subset *subset, float *probabilities) {
    VG_SCOPE(scope, parent);
    vg_network *network = NULL;
    vg_feed feed;
    VG_TRY(
        open_network(scope, backend, model, subset->trials, (vg_passes){0}, subset->count, &network, &feed));
    VG_TRY(vg_network_predict(scope, network, &(vg_batch){&feed, subset->index, NULL, subset->count},
                              probabilities, NULL));
    ptrdiff_t classes = model->about.classes.count,
              bad = vg_first_not_finite(probabilities, (size_t)(subset->count * classes));
    if (bad >= 0)
        return vg_fail(scope,
                       "the network overflows on trial %d; its values are far outside those that the model "
                       "was trained on",
                       subset->index[bad / classes]);
    return VG_OK;
}

static vg_status weight_names(vg_scope *scope, const vg_architecture *architecture, vg_names *names) {
    *names = (vg_names){.count = architecture->tensor_count};
    VG_NEW(scope, names->items, names->count);
    for (int i = 0; i < names->count; i++)
        VG_SET(names->items[i], vg_format(scope, "weights/%s/%s", architecture->tensors[i].layer,
                                          architecture->tensors[i].role));
    return VG_OK;
}

static vg_status save(vg_scope *scope, vg_h5 *file, const vg_model *model) {
    const vg_network_state *state = model->state;
    vg_names names;
    VG_TRY(weight_names(scope, &state->architecture, &names));
    VG_TRY(vg_h5_write(scope, file, "@widths", VG_H5_INT, 1, (size_t[]){STORED_WIDTHS}, &state->widths));
    for (int i = 0; i < names.count; i++) {
        const vg_tensor *tensor = &state->architecture.tensors[i];
        VG_TRY(vg_h5_write(scope, file, names.items[i], VG_H5_FLOAT, tensor->rank, tensor->dims,
                           state->weights + tensor->offset));
    }
    return VG_OK;
}

vg_status vg_read_weights(vg_scope *scope, const vg_h5 *file, const vg_names *datasets,
                          vg_network_state *state) {
    VG_NEW(scope, state->weights, state->architecture.size);
    for (int i = 0; i < datasets->count; i++) {
        const vg_tensor *tensor = &state->architecture.tensors[i];
        vg_h5_shape shape;
        VG_TRY(vg_h5_describe(scope, file, datasets->items[i], &shape));
        if (shape.rank != tensor->rank || memcmp(shape.dims, tensor->dims, sizeof(size_t) * shape.rank) != 0)
            return vg_fail(scope, "%s: %s has not the shape of the CNN-BiLSTM's %s %s", file->path,
                           datasets->items[i], tensor->layer, tensor->role);
        VG_TRY(vg_h5_read(scope, file, datasets->items[i], VG_H5_FLOAT, tensor->count,
                          state->weights + tensor->offset));
        if (vg_first_not_finite(state->weights + tensor->offset, tensor->count) >= 0)
            return vg_fail(scope, "%s: %s holds NaN or infinity; the training that made it diverged",
                           file->path, datasets->items[i]);
    }
    return VG_OK;
}

static vg_status load(vg_scope *scope, const vg_h5 *file, vg_model *model) {
    vg_network_state *state = NULL;
    vg_names names;
    VG_NEW(scope, state, 1);
    model->state = state;
    VG_TRY(vg_h5_read(scope, file, "@widths", VG_H5_INT, STORED_WIDTHS, &state->widths));
    VG_TRY(vg_failed_in(scope,
                        vg_cnn_bilstm_architecture(scope, &state->widths, model->rows, model->samples,
                                                   model->about.classes.count, &state->architecture),
                        file->path));
    VG_TRY(weight_names(scope, &state->architecture, &names));
    return vg_read_weights(scope, file, &names, state);
}

const vg_model_type vg_cnn_bilstm = {"cnn-bilstm", fit, predict, save, load, open_network};
