#include "study/study.h"

#include "base/random.h"
#include "kernels/devices.h"
#include "models/cnn_bilstm.h"
#include "study/results.h"

#include <string.h>

vg_cv_options vg_cv_defaults(void) {
    return (vg_cv_options){.train = vg_train_defaults(), .protocol = "subject", .folds = 10};
}

vg_status vg_check_cv_options(vg_scope *scope, const vg_cv_options *options) {
    int protocol = 0;
    VG_TRY(vg_check_train_options(scope, &options->train));
    if (options->folds < 2)
        return vg_bad_usage(scope, "--folds must be at least 2, not %d", options->folds);
    return vg_choose(scope, "--protocol", options->protocol, (const char *[]){"subject", "thesis", NULL},
                     &protocol);
}

vg_status vg_study_begin(vg_scope *scope, const vg_backend *backend, const char *run, const vg_trials *trials,
                         const char *trials_path, const vg_cv_options *options, vg_study *study) {
    const vg_train_options *train = &options->train;
    *study = (vg_study){.run = run, .options = options, .trials = trials};
    vg_widths w;
    vg_architecture *architecture = NULL;
    VG_NEW(scope, architecture, 1);
    VG_TRY(vg_trials_check_labels(scope, trials));
    VG_TRY(vg_parse_widths(scope, train->widths, &w));
    VG_TRY(vg_failed_in(scope,
                        vg_cnn_bilstm_architecture(scope, &w, trials->rows, trials->samples,
                                                   trials->about.classes.count, architecture),
                        trials->path));
    VG_TRY(vg_make_folds(scope, trials, strcmp(options->protocol, "thesis") == 0, options->folds, train->seed,
                         &study->folds));
    VG_SET(study->settings,
           vg_json_own(scope,
                       json_pack("{s:s, s:s, s:s, s:i, s:i, s:i, s:i, s:f, s:I, s:s, s:[iiiiiiii]}", "model",
                                 train->model, "recipe", train->recipe, "protocol", options->protocol,
                                 "folds", options->folds, "epochs", train->epochs, "batch", train->batch,
                                 "patience", train->patience, "learning_rate", train->learning_rate, "seed",
                                 (json_int_t)train->seed, "precision", vg_precision_name(backend->precision),
                                 "widths", w.filters[0], w.filters[1], w.filters[2], w.row_dense, w.lstm[0],
                                 w.lstm[1], w.head[0], w.head[1])));
    return vg_run_begin(scope, run, trials, trials_path, study->settings, options->resume);
}

static vg_status train_fold(vg_scope *parent, vg_backend *backend, const vg_study *study, int fold) {
    VG_SCOPE(scope, parent);
    int folds = study->folds.count;
    uint32_t seed = vg_derive_seed(study->options->train.seed, VG_SEED_FOLD, (uint64_t)fold);
    vg_fold_record record = {.device = backend->description};
    VG_TRY(vg_fold_parts(scope, study->trials, &study->folds, fold, seed, &record.parts));
    vg_fit_request request = {
        record.parts.train, record.parts.validation,       &study->options->train, study->folds.thesis, seed,
        "cross-validating", .start = (double)fold / folds, .span = 1.0 / folds};
    VG_SET(request.label, vg_format(scope, "fold %d/%d, ", fold + 1, folds));
    vg_model model;
    vg_history history;
    VG_TRY(vg_model_fit(scope, backend, &request, &model, &history));
    VG_NEW(scope, record.probabilities, (size_t)record.parts.test.count * model.about.classes.count);
    VG_TRY(model.type->predict(scope, backend, &model, &record.parts.test, record.probabilities));
    record.epochs = history.count;
    record.kept_epoch = history.kept;
    record.plateau_left_at = history.plateau_left_at;
    const char *folder = NULL, *path = NULL;
    VG_SET(folder, vg_fold_path(scope, study->run, fold, ""));
    VG_SET(path, vg_fold_path(scope, study->run, fold, "model.h5"));
    VG_TRY(vg_make_folder(scope, folder));
    VG_TRY(vg_model_save(scope, &model, path));
    return vg_fold_write(scope, study->run, fold, &record, &history);
}

vg_status vg_study_finish(vg_scope *parent, vg_backend *backend, const vg_study *study) {
    VG_SCOPE(scope, parent);
    vg_fold_record *records = NULL;
    VG_NEW(scope, records, study->folds.count);
    if (study->folds.thesis)
        vg_note(scope, "the thesis's protocol: shuffled trials, stopping on the scored fold, and the "
                       "reshaped image; its score says nothing about new people");
    for (int fold = 0; fold < study->folds.count; fold++) {
        const char *record_path = NULL, *model_path = NULL, *name = NULL;
        VG_SET(record_path, vg_fold_path(scope, study->run, fold, "fold.json"));
        VG_SET(model_path, vg_fold_path(scope, study->run, fold, "model.h5"));
        VG_SET(name, vg_format(scope, "fold %d", fold + 1));
        bool kept = vg_exists(record_path) && vg_exists(model_path);
        if (!kept)
            VG_TRY(vg_failed_in(scope, train_fold(scope, backend, study, fold), name));
        const vg_fold_record *r = &records[fold];
        VG_TRY(vg_fold_read(scope, study->run, fold, study->trials, &records[fold]));
        vg_result(scope, "%s/%d: accuracy %.2f %% on %d trials (weights of epoch %d of %d%s)%s", name,
                  study->folds.count, 100 * vg_fold_accuracy(r), r->parts.test.count, r->kept_epoch,
                  r->epochs, r->plateau_left_at ? "" : "; training loss still at chance",
                  kept ? ", kept from before" : "");
    }
    return vg_write_results(scope, study->run, &study->folds, records, study->settings);
}
