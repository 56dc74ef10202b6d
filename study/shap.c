/* GradientSHAP over a run's folds: each test trial is explained by its own fold's model, against that
 * fold's training trials. Values stream to shap.h5, whose layout docs/files.md gives. */
#include "study/study.h"

#include "dsp/statistics.h"
#include "engine/attribution.h"
#include "study/run_folder.h"

#include <math.h>
#include <string.h>

enum { FORMAT_VERSION = 1, TOP_FEATURES = 20 };

typedef struct {
    const char *run;
    const vg_trials *trials;
    const vg_explain_options *options;
    int class_index, folds;
    uint32_t seed;
    vg_fold_record *records;
    bool *chosen; /* [trial] */
    int count, done;
    vg_h5 *file;
    /* For each explained trial. */
    int *trial, *fold;
    double *sum, *output, *expected;
    /* For each feature, [row, sample]. */
    double *mean, *mean_abs;
    float *values, *image;
} explanation;

vg_explain_options vg_explain_defaults(void) {
    return (vg_explain_options){.draws = 200};
}

vg_status vg_check_explain_options(vg_scope *scope, const vg_explain_options *options,
                                   const vg_names *classes, int *class_index) {
    if (options->draws < 1 || options->trials < 0)
        return vg_bad_usage(scope, "--draws must be at least 1, and --trials cannot be negative");
    *class_index = classes && options->class_name ? vg_names_find(classes, options->class_name) : 0;
    if (*class_index < 0)
        return vg_bad_usage(scope, "--class cannot be '%s'; the classes are %s", options->class_name,
                            vg_names_list(classes).text);
    return VG_OK;
}

/* At random, but taking each fold and class in turn. */
static vg_status choose_trials(vg_scope *scope, explanation *e) {
    const vg_trials *t = e->trials;
    double *priority = NULL;
    int *order = NULL, *seen = NULL, classes = t->about.classes.count;
    VG_NEW(scope, priority, t->count);
    VG_NEW(scope, seen, (size_t)e->folds * classes);
    VG_NEW(scope, e->chosen, t->count);
    vg_random random;
    vg_random_seed(&random, vg_derive_seed(e->seed, VG_SEED_SHAP_TRIALS, 0));
    for (int fold = 0; fold < e->folds; fold++) {
        const vg_subset *test = &e->records[fold].parts.test;
        VG_NEW(scope, order, test->count);
        memcpy(order, test->index, sizeof(int) * test->count);
        vg_random_shuffle(&random, order, test->count);
        for (int i = 0; i < test->count; i++) {
            int label = t->y[order[i]];
            priority[order[i]] =
                -((double)seen[fold * classes + label]++ * classes + (label + fold) % classes);
        }
    }
    VG_TRY(vg_rank_order(scope, priority, t->count, &order));
    e->count = e->options->trials ? VG_MIN(e->options->trials, t->count) : t->count;
    for (int i = 0; i < e->count; i++)
        e->chosen[order[i]] = true;
    return VG_OK;
}

/* Takes one trial's values in the network's layout, and stores them under their true rows and samples. */
static vg_status add_values(vg_scope *scope, explanation *e, bool reshaped) {
    size_t rows = (size_t)e->trials->rows, samples = (size_t)e->trials->samples;
    for (size_t i = 0; i < rows * samples; i++) {
        float value = e->values[i] = e->image[reshaped ? i % samples * rows + i / samples : i];
        e->sum[e->done] += value;
        e->mean[i] += (double)value / e->count;
        e->mean_abs[i] += (double)fabsf(value) / e->count;
    }
    if (!isfinite(e->sum[e->done]))
        return vg_fail(scope, "the gradients overflow on trial %d; look for extreme values in it",
                       e->trial[e->done]);
    return vg_h5_append(scope, e->file, "values", 1, rows, samples, e->values);
}

static vg_status explain_fold(vg_scope *parent, vg_backend *backend, explanation *e, int fold) {
    VG_SCOPE(scope, parent);
    const vg_fold *parts = &e->records[fold].parts;
    const vg_trials *t = e->trials;
    size_t classes = (size_t)t->about.classes.count;
    const char *path = NULL;
    vg_model model;
    VG_SET(path, vg_fold_path(scope, e->run, fold, "model.h5"));
    VG_TRY(vg_model_load(scope, path, &model));
    if (model.rows != t->rows || model.samples != t->samples ||
        !vg_names_equal(&model.about.classes, &t->about.classes))
        return vg_fail(scope, "%s was not trained on this run's trials", path);
    vg_network *network = NULL;
    vg_feed feed;
    vg_attributor attributor;
    VG_TRY(model.type->open_network(scope, backend, &model, t, (vg_passes){.input_gradient = true},
                                    e->options->draws, &network, &feed));
    VG_TRY(vg_attributor_open(scope, network, &attributor));

    vg_batch background = {&feed, parts->train.index, NULL, parts->train.count};
    float *probabilities = NULL;
    double expected = 0;
    VG_NEW(scope, probabilities, background.count * classes);
    VG_TRY(vg_network_predict(scope, network, &background, probabilities, NULL));
    for (int i = 0; i < background.count; i++)
        expected += (double)probabilities[i * classes + e->class_index] / background.count;

    for (int i = 0; i < parts->test.count; i++) {
        int trial = parts->test.index[i];
        if (!e->chosen[trial])
            continue;
        char detail[64];
        snprintf(detail, sizeof detail, "trial %d/%d", e->done + 1, e->count);
        VG_TRY(vg_progress(scope, "explaining", detail, (double)e->done / e->count));
        vg_random
            random; /* a stream for each trial, so its values do not depend on which others are explained */
        vg_random_seed(&random, vg_derive_seed(e->seed, VG_SEED_SHAP_DRAWS, (uint64_t)trial));
        vg_attribution_request request = {&feed,  trial, &background, e->class_index, e->options->draws,
                                          &random};
        VG_TRY(vg_attribute(scope, &attributor, &request, e->image));
        e->chosen[trial] = false;
        e->trial[e->done] = trial;
        e->fold[e->done] = fold + 1;
        e->output[e->done] = e->records[fold].probabilities[i * classes + e->class_index];
        e->expected[e->done] = expected;
        VG_TRY(add_values(scope, e, model.reshaped));
        e->done++;
    }
    return VG_OK;
}

/* The leading features' values and inputs, [explained trial, feature], for the beeswarm. */
static vg_status write_top_features(vg_scope *scope, explanation *e) {
    const vg_trials *t = e->trials;
    size_t size = vg_trial_size(t), top = VG_MIN(size, TOP_FEATURES), dims[2] = {(size_t)e->done, top};
    int *order = NULL;
    float *values = NULL, *inputs = NULL;
    VG_TRY(vg_rank_order(scope, e->mean_abs, (int)size, &order));
    VG_NEW(scope, values, dims[0] * top);
    VG_NEW(scope, inputs, dims[0] * top);
    for (size_t i = 0; i < dims[0]; i++) {
        VG_TRY(vg_h5_read_box(scope, e->file, "values", (size_t[]){i, 0, 0},
                              (size_t[]){1, (size_t)t->rows, (size_t)t->samples}, e->values));
        for (size_t f = 0; f < top; f++) {
            values[i * top + f] = e->values[order[f]];
            inputs[i * top + f] = t->x[e->trial[i] * size + order[f]];
        }
    }
    VG_TRY(vg_h5_write(scope, e->file, "top/feature", VG_H5_INT, 1, &top, order));
    VG_TRY(vg_h5_write(scope, e->file, "top/values", VG_H5_FLOAT, 2, dims, values));
    return vg_h5_write(scope, e->file, "top/inputs", VG_H5_FLOAT, 2, dims, inputs);
}

static vg_status finish_file(vg_scope *scope, explanation *e) {
    const vg_trials *t = e->trials;
    size_t count = (size_t)e->done, dims[2] = {(size_t)t->rows, (size_t)t->samples};
    VG_TRY(vg_h5_write_format(scope, e->file, "shap", FORMAT_VERSION));
    VG_TRY(vg_description_write(scope, e->file, &t->about));
    VG_TRY(vg_h5_write_text(scope, e->file, "@class", t->about.classes.items[e->class_index]));
    VG_TRY(vg_h5_write(scope, e->file, "@draws", VG_H5_INT, 0, NULL, &e->options->draws));
    VG_TRY(vg_h5_write(scope, e->file, "trial", VG_H5_INT, 1, &count, e->trial));
    VG_TRY(vg_h5_write(scope, e->file, "fold", VG_H5_INT, 1, &count, e->fold));
    VG_TRY(vg_h5_write(scope, e->file, "sum", VG_H5_DOUBLE, 1, &count, e->sum));
    VG_TRY(vg_h5_write(scope, e->file, "output", VG_H5_DOUBLE, 1, &count, e->output));
    VG_TRY(vg_h5_write(scope, e->file, "expected", VG_H5_DOUBLE, 1, &count, e->expected));
    VG_TRY(vg_h5_write(scope, e->file, "mean", VG_H5_DOUBLE, 2, dims, e->mean));
    VG_TRY(vg_h5_write(scope, e->file, "mean_abs", VG_H5_DOUBLE, 2, dims, e->mean_abs));
    VG_TRY(write_top_features(scope, e));
    return vg_h5_commit(scope, e->file);
}

static vg_status report_gap(vg_scope *scope, const explanation *e, json_t *results) {
    double gap = 0, difference = 0;
    for (int i = 0; i < e->done; i++) {
        gap += fabs(e->sum[i] - (e->output[i] - e->expected[i])) / e->done;
        difference += fabs(e->output[i] - e->expected[i]) / e->done;
    }
    const char *name = e->trials->about.classes.items[e->class_index];
    VG_TRY(vg_json_set(scope, results, "shap",
                       json_pack("{s:s, s:i, s:i, s:f, s:f}", "class", name, "draws", e->options->draws,
                                 "n_trials", e->done, "mean_abs_gap", gap, "mean_abs_output_difference",
                                 difference)));
    vg_result(scope,
              "SHAP for p(%s), %d trials x %d draws: the gap between summed attributions and the output "
              "difference is %.2g on average, of %.2g",
              name, e->done, e->options->draws, gap, difference);
    return vg_json_write(scope, e->run, "results.json", results);
}

static bool already_made(vg_scope *parent, const char *path, const explanation *e) {
    VG_SCOPE(scope, parent);
    vg_h5 *file = NULL;
    const char *name = "";
    double draws = 0;
    return vg_exists(path) && vg_h5_open(scope, path, &file) == VG_OK &&
           vg_h5_read_text(scope, file, "@class", &name) == VG_OK &&
           vg_h5_read_number(scope, file, "@draws", &draws) == VG_OK && draws == e->options->draws &&
           strcmp(name, e->trials->about.classes.items[e->class_index]) == 0 &&
           vg_h5_read(scope, file, "sum", VG_H5_DOUBLE, (size_t)e->count, e->sum) == VG_OK &&
           vg_h5_read(scope, file, "output", VG_H5_DOUBLE, (size_t)e->count, e->output) == VG_OK &&
           vg_h5_read(scope, file, "expected", VG_H5_DOUBLE, (size_t)e->count, e->expected) == VG_OK;
}

static vg_status allocate(vg_scope *scope, explanation *e) {
    size_t size = vg_trial_size(e->trials), count = (size_t)e->count;
    VG_NEW(scope, e->trial, 2 * count);
    VG_NEW(scope, e->sum, 3 * count);
    VG_NEW(scope, e->mean, 2 * size);
    VG_NEW(scope, e->values, 2 * size);
    e->fold = e->trial + count;
    e->output = e->sum + count;
    e->expected = e->output + count;
    e->mean_abs = e->mean + size;
    e->image = e->values + size;
    return VG_OK;
}

vg_status vg_study_explain(vg_scope *parent, vg_backend *backend, const char *run, const vg_trials *trials,
                           const vg_explain_options *options, bool resume) {
    VG_SCOPE(scope, parent);
    explanation e = {.run = run, .trials = trials, .options = options};
    json_t *results = NULL;
    const char *path = NULL;
    VG_TRY(vg_check_explain_options(scope, options, &trials->about.classes, &e.class_index));
    VG_TRY(vg_run_read(scope, run, "results.json", &results));
    e.folds = (int)json_array_size(json_object_get(results, "folds"));
    e.seed = (uint32_t)vg_json_get_number(json_object_get(results, "settings"), "seed", 0);
    if (!e.folds)
        return vg_fail(scope, "%s/results.json lists no folds; make it again with `vigil cv --resume`", run);
    VG_NEW(scope, e.records, e.folds);
    for (int fold = 0; fold < e.folds; fold++)
        VG_TRY(vg_fold_read(scope, run, fold, trials, &e.records[fold]));
    VG_TRY(choose_trials(scope, &e));
    VG_TRY(allocate(scope, &e));
    VG_SET(path, vg_path(scope, run, "shap.h5"));
    if (resume && already_made(scope, path, &e)) {
        e.done = e.count;
        return report_gap(scope, &e, results);
    }
    memset(e.sum, 0, sizeof(double) * e.count);
    VG_TRY(vg_h5_create(scope, path, &e.file));
    for (int fold = 0; fold < e.folds && e.done < e.count; fold++)
        VG_TRY(explain_fold(scope, backend, &e, fold));
    VG_TRY(finish_file(scope, &e));
    return report_gap(scope, &e, results);
}
