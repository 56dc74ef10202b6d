#include "models/model.h"

#include "models/cnn_bilstm.h"

#include <math.h>
#include <string.h>

enum { FORMAT_VERSION = 1 };

static const vg_model_type *const types[] = {&vg_cnn_bilstm};

static vg_status find_type(vg_scope *scope, const char *name, const vg_model_type **type) {
    const char *names[VG_COUNT(types) + 1] = {0};
    for (size_t i = 0; i < VG_COUNT(types); i++)
        names[i] = types[i]->name;
    int index = 0;
    VG_TRY(vg_choose(scope, "--model", name, names, &index));
    *type = types[index];
    return VG_OK;
}

vg_train_options vg_train_defaults(void) {
    return (vg_train_options){.model = "cnn-bilstm",
                              .recipe = "thesis",
                              .epochs = 50,
                              .batch = 32,
                              .patience = 10,
                              .learning_rate = 1e-4,
                              .seed = 1};
}

vg_status vg_check_train_options(vg_scope *scope, const vg_train_options *options) {
    const vg_model_type *type = NULL;
    vg_widths widths;
    int recipe = 0;
    VG_TRY(find_type(scope, options->model, &type));
    VG_TRY(vg_choose(scope, "--recipe", options->recipe, (const char *[]){"thesis", NULL}, &recipe));
    VG_TRY(vg_parse_widths(scope, options->widths, &widths));
    if (options->epochs < 1 || options->batch < 1 || options->patience < 0)
        return vg_bad_usage(scope, "--epochs and --batch must be at least 1, and --patience at least 0");
    if (!(options->learning_rate > 0 && isfinite(options->learning_rate)))
        return vg_bad_usage(scope, "--learning-rate must be above 0, not %g", options->learning_rate);
    return VG_OK;
}

vg_status vg_subset_of_all(vg_scope *scope, const vg_trials *trials, vg_subset *subset) {
    int *index = NULL;
    VG_NEW(scope, index, trials->count);
    for (int i = 0; i < trials->count; i++)
        index[i] = i;
    *subset = (vg_subset){trials, index, trials->count};
    return VG_OK;
}

/* The mean of (x - centre), or of its square, over one row of all the trials. */
static double row_moment(const vg_subset *subset, int row, double centre, bool squared) {
    const vg_trials *t = subset->trials;
    double sum = 0;
    for (int i = 0; i < subset->count; i++) {
        const float *x = t->x + subset->index[i] * vg_trial_size(t) + (size_t)row * t->samples;
#pragma omp simd reduction(+ : sum)
        for (int s = 0; s < t->samples; s++)
            sum += (x[s] - centre) * (squared ? x[s] - centre : 1);
    }
    return sum / ((double)subset->count * t->samples);
}

vg_status vg_fit_scaler(vg_scope *scope, const vg_subset *subset, float **mean, float **deviation) {
    const vg_trials *t = subset->trials;
    VG_NEW(scope, *mean, t->rows);
    VG_NEW(scope, *deviation, t->rows);
    int flat = 0;
    for (int row = 0; row < t->rows; row++) {
        double centre = row_moment(subset, row, 0, false);
        float spread = (float)sqrt(row_moment(subset, row, centre, true));
        bool varies = isnormal(spread) && spread > 1e-12 * fabs(centre);
        (*mean)[row] = (float)centre;
        (*deviation)[row] = varies ? spread : 1;
        flat += !varies;
    }
    if (flat == t->rows)
        return vg_fail(scope,
                       "%s: every channel is flat in the training trials, so there is nothing to learn from",
                       t->path);
    return VG_OK;
}

vg_status vg_model_fit(vg_scope *scope, vg_backend *backend, const vg_fit_request *request, vg_model *model,
                       vg_history *history) {
    const vg_trials *trials = request->train.trials;
    *model = (vg_model){.recipe = request->options->recipe,
                        .about = trials->about,
                        .rows = trials->rows,
                        .samples = trials->samples};
    VG_TRY(find_type(scope, request->options->model, &model->type));
    VG_TRY(vg_fit_scaler(scope, &request->train, &model->mean, &model->deviation));
    return model->type->fit(scope, backend, request, model, history);
}

vg_status vg_model_save(vg_scope *parent, const vg_model *model, const char *path) {
    VG_SCOPE(scope, parent);
    vg_h5 *file = NULL;
    size_t rows = (size_t)model->rows;
    VG_TRY(vg_h5_create(scope, path, &file));
    VG_TRY(vg_h5_write_format(scope, file, "model", FORMAT_VERSION));
    VG_TRY(vg_h5_write_text(scope, file, "@model", model->type->name));
    VG_TRY(vg_h5_write_text(scope, file, "@recipe", model->recipe));
    VG_TRY(vg_h5_write(scope, file, "@input_shape", VG_H5_INT, 1, (size_t[]){2},
                       (int[]){model->rows, model->samples}));
    VG_TRY(vg_h5_write(scope, file, "@reshaped", VG_H5_INT, 0, NULL, &(int){model->reshaped}));
    VG_TRY(vg_description_write(scope, file, &model->about));
    VG_TRY(vg_h5_write(scope, file, "scaler/mean", VG_H5_FLOAT, 1, &rows, model->mean));
    VG_TRY(vg_h5_write(scope, file, "scaler/deviation", VG_H5_FLOAT, 1, &rows, model->deviation));
    VG_TRY(model->type->save(scope, file, model));
    return vg_h5_commit(scope, file);
}

bool vg_is_model_file(vg_scope *parent, const char *path) {
    VG_SCOPE(scope, parent);
    vg_h5 *file = NULL;
    return vg_h5_is(path) && vg_h5_open(scope, path, &file) == VG_OK && vg_h5_has(file, "@vigil_file") &&
           vg_h5_has(file, "@model");
}

vg_status vg_model_load(vg_scope *scope, const char *path, vg_model *model) {
    VG_SCOPE(reading, scope);
    vg_h5 *file = NULL;
    const char *name = "";
    int shape[2] = {0}, reshaped = 0;
    *model = (vg_model){.recipe = ""};
    VG_TRY(vg_h5_open(reading, path, &file));
    VG_TRY(vg_h5_check_format(scope, file, "model", FORMAT_VERSION));
    VG_TRY(vg_h5_read_text(scope, file, "@model", &name));
    if (find_type(scope, name, &model->type) != VG_OK)
        return vg_fail(scope, "%s holds no model of a kind that this vigil knows ('%s')", path, name);
    VG_TRY(vg_h5_read_text(scope, file, "@recipe", &model->recipe));
    VG_TRY(vg_h5_read(scope, file, "@input_shape", VG_H5_INT, 2, shape));
    VG_TRY(vg_h5_read(scope, file, "@reshaped", VG_H5_INT, 1, &reshaped));
    if (shape[0] < 1 || shape[0] > 1 << 16 || shape[1] < 1)
        return vg_fail(scope, "%s is damaged: its input is %d x %d", path, shape[0], shape[1]);
    model->rows = shape[0];
    model->samples = shape[1];
    model->reshaped = reshaped;
    VG_TRY(vg_description_read(scope, file, model->rows, &model->about));
    VG_NEW(scope, model->mean, model->rows);
    VG_NEW(scope, model->deviation, model->rows);
    VG_TRY(vg_h5_read(scope, file, "scaler/mean", VG_H5_FLOAT, (size_t)model->rows, model->mean));
    VG_TRY(vg_h5_read(scope, file, "scaler/deviation", VG_H5_FLOAT, (size_t)model->rows, model->deviation));
    return model->type->load(scope, file, model);
}
