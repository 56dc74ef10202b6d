/* A model on new data: recordings go through the import and projection that its training trials had. */
#include "pipeline/pipeline.h"

#include "datasets/channels.h"
#include "kernels/devices.h"
#include "models/cnn_bilstm.h"
#include "sloreta/project.h"
#include "sloreta/projector.h"
#include "study/results.h"

#include <math.h>
#include <string.h>

vg_predict_options vg_predict_defaults(void) {
    return (vg_predict_options){0};
}

static vg_status load_input(vg_scope *scope, const char *input, const vg_import_options *options,
                            const vg_names *channels, vg_trials *trials) {
    const char *path = input;
    if (!vg_is_trial_file(scope, input, true)) { /* the model will check the axes */
        VG_TRY(vg_temporary_file(scope, &path));
        VG_TRY(vg_import_as(scope, &input, 1, path, NULL, options, channels));
    }
    VG_TRY(vg_trials_load(scope, path, trials));
    trials->path = input;
    return VG_OK;
}

/* Puts the trials' channels in the wanted order, and then through the projection if there is one. */
static vg_status arrange(vg_scope *scope, vg_backend *backend, const vg_model *model, const vg_names *wanted,
                         const vg_projection *projection, vg_trials *t) {
    int *index = NULL;
    if (!t->about.named_channels && t->rows == wanted->count) {
        if (model->about.named_channels)
            vg_warn(scope, "%s names no channels; they are taken to be in the model's order: %s", t->path,
                    vg_names_list(wanted).text);
        t->about.channels = *wanted;
    }
    VG_TRY(vg_failed_in(scope, vg_match_channels(scope, &t->about.channels, wanted, &index), t->path));
    size_t samples = (size_t)t->samples;
    float *x = NULL, *picked = NULL;
    VG_NEW(scope, x, (size_t)t->count * model->rows * samples);
    VG_NEW(scope, picked, wanted->count * samples);
    vg_projector projector;
    if (projection)
        VG_TRY(vg_projector_open(scope, backend, projection, model->rows, t->samples, &projector));
    for (size_t trial = 0; trial < (size_t)t->count; trial++) {
        float *out = x + trial * model->rows * samples;
        for (int c = 0; c < wanted->count; c++)
            memcpy((projection ? picked : out) + c * samples,
                   t->x + trial * vg_trial_size(t) + index[c] * samples, sizeof(float) * samples);
        if (projection)
            VG_TRY(vg_project_trial(scope, &projector, picked, out));
    }
    t->x = x;
    t->rows = model->rows;
    return VG_OK;
}

static bool same_matrix(const vg_projection *a, const vg_projection *b) {
    return a->rows == b->rows && vg_names_equal(&a->channels, &b->channels) &&
           memcmp(a->matrix, b->matrix, sizeof(float) * a->rows * a->channels.count) == 0;
}

static vg_status prepare_for_model(vg_scope *scope, vg_backend *backend, const char *path, const char *input,
                                   vg_model *model, vg_trials *t) {
    VG_TRY(vg_model_load(scope, path, model));
    const vg_description *about = &model->about;
    const vg_projection *projection = about->projection.rows ? &about->projection : NULL;
    const vg_names *channels = projection ? &projection->channels : &about->channels;
    vg_import_options options = vg_import_options_of(about, model->samples);
    VG_TRY(load_input(scope, input, &options, about->named_channels ? channels : NULL, t));
    if (t->samples != model->samples ||
        (t->about.sfreq > 0 && about->sfreq > 0 && fabs(t->about.sfreq / about->sfreq - 1) > 1e-6))
        return vg_fail(scope,
                       "%s has trials of %d samples at %g Hz, and %s takes %d at %g Hz; pass the recordings "
                       "themselves, or import them with --rate and --epoch",
                       input, t->samples, t->about.sfreq, path, model->samples, about->sfreq);
    if (!json_equal(vg_find_step(about, "band_pass"), vg_find_step(&t->about, "band_pass")) &&
        vg_find_step(about, "band_pass"))
        vg_warn(scope, "the model's trials were filtered to %g-%g Hz, and %s does not record the same filter",
                options.band[0], options.band[1], input);
    bool regions = false;
    VG_TRY(vg_trials_are_regions(scope, t, &regions));
    regions |= !t->about.named_channels && t->rows == model->rows && t->rows != channels->count;
    if (regions && projection && t->about.projection.rows && !same_matrix(projection, &t->about.projection))
        vg_warn(scope,
                "%s was projected with another matrix than the model's, so its regions' signs may differ; "
                "pass the scalp trials instead",
                input);
    return arrange(scope, backend, model, regions ? &about->channels : channels, regions ? NULL : projection,
                   t);
}

static vg_status prepare_for_keras(vg_scope *scope, const char *path, const char *input,
                                   const vg_predict_options *options, vg_model *model, vg_trials *t) {
    vg_widths widths;
    int classes = 0, samples = 0;
    vg_import_options as_stored = vg_import_defaults();
    VG_TRY(vg_describe_keras(scope, path, &widths, &classes, &samples));
    VG_TRY(load_input(scope, input, &as_stored, NULL, t));
    VG_TRY(vg_load_keras(scope, path, t->rows, t->samples, model));
    model->reshaped = options->reshape;
    if (options->scale_from) {
        VG_SCOPE(reading, scope);
        vg_trials training;
        vg_subset all;
        VG_TRY(load_input(reading, options->scale_from, &as_stored, NULL, &training));
        if (training.rows != t->rows || (training.about.named_channels && t->about.named_channels &&
                                         !vg_names_equal(&training.about.channels, &t->about.channels)))
            return vg_fail(scope, "--scale-from %s has other channels than %s", options->scale_from, input);
        VG_TRY(vg_subset_of_all(reading, &training, &all));
        VG_TRY(vg_fit_scaler(scope, &all, &model->mean, &model->deviation));
    }
    if (!options->scale_from && !options->reshape)
        vg_note(scope, "Keras weights: applied neither scaling nor reshaping; weights from the thesis's "
                       "script expect both (--scale-from TRAINING_TRIALS --reshape)");
    else
        vg_note(scope, "Keras weights: %s, %s", options->scale_from ? "each channel z-scored" : "not scaled",
                options->reshape ? "reshaped as in the thesis" : "not reshaped");
    return VG_OK;
}

vg_status vg_predict(vg_context *context, const char *model_path, const char *input, const char *output,
                     const vg_predict_options *options, const vg_compute *compute) {
    VG_ROOT_SCOPE(scope, context);
    vg_backend *backend = NULL;
    vg_model model;
    vg_trials trials;
    bool own = vg_is_model_file(scope, model_path);
    if (own && (options->scale_from || options->reshape))
        return vg_bad_usage(
            scope, "--scale-from and --reshape are for Keras weights; %s holds its own scaler and layout",
            model_path);
    if (output) {
        VG_TRY(vg_check_distinct(scope, model_path, output));
        VG_TRY(vg_check_distinct(scope, input, output));
    }
    VG_TRY(vg_backend_open(scope, compute, &backend));
    VG_TRY(own ? prepare_for_model(scope, backend, model_path, input, &model, &trials)
               : prepare_for_keras(scope, model_path, input, options, &model, &trials));
    const vg_names *classes = &model.about.classes;
    vg_subset all;
    float *probabilities = NULL;
    vg_buffer *csv = NULL;
    VG_TRY(vg_subset_of_all(scope, &trials, &all));
    VG_NEW(scope, probabilities, (size_t)trials.count * classes->count);
    VG_TRY(model.type->predict(scope, backend, &model, &all, probabilities));
    VG_TRY(vg_buffer_open(scope, &csv));
    vg_print(csv, "trial");
    vg_print_prediction_header(csv, classes);
    for (int trial = 0; trial < trials.count; trial++) {
        vg_print(csv, "%d", trial);
        vg_print_prediction(csv, classes, probabilities + (size_t)trial * classes->count);
    }
    if (output)
        return vg_write_buffer(scope, "", output, csv);
    VG_TRY(vg_buffer_status(scope, csv));
    csv->text[csv->length - 1] = 0;
    vg_say_text(scope, VG_RESULT, csv->text);
    return VG_OK;
}
