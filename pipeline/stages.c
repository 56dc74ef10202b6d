/* Each stage of a study as a call of its own. */

#include "kernels/devices.h"
#include "report/report.h"
#include "sloreta/project.h"

#include "study/run_folder.h"
#include "study/study.h"

vg_status vg_project(vg_context *context, const char *trials, const char *output,
                     const vg_project_options *options, const vg_compute *compute) {
    VG_ROOT_SCOPE(scope, context);
    vg_trials opened;
    vg_backend *backend = NULL;
    VG_TRY(vg_check_project_options(scope, options));
    VG_TRY(vg_backend_open(scope, compute, &backend));
    VG_TRY(vg_trials_open(scope, trials, &opened));
    return vg_project_file(scope, backend, &opened, output, output, options);
}

vg_status vg_train(vg_context *context, const char *trials, const char *output,
                   const vg_train_options *options, const vg_compute *compute) {
    VG_ROOT_SCOPE(scope, context);
    vg_backend *backend = NULL;
    vg_replacement *writable = NULL; /* found out now, not after the training */
    vg_trials loaded;
    vg_fit_request request = {
        .options = options, .seed = options->seed, .task = "training", .label = "", .span = 1};
    VG_TRY(vg_check_train_options(scope, options));
    VG_TRY(vg_check_distinct(scope, trials, output));
    VG_TRY(vg_backend_open(scope, compute, &backend));
    VG_TRY(vg_replace_begin(scope, output, &writable));
    VG_TRY(vg_trials_load(scope, trials, &loaded));
    VG_TRY(vg_trials_check_labels(scope, &loaded));
    VG_TRY(vg_subset_of_all(scope, &loaded, &request.train));
    if (options->patience)
        VG_TRY(vg_set_aside(scope, options->seed, &request.train, &request.validation));
    vg_model model;
    vg_history history;
    VG_TRY(vg_model_fit(scope, backend, &request, &model, &history));
    VG_TRY(vg_model_save(scope, &model, output));
    vg_result(scope, "%s: trained on %d trials; weights of epoch %d of %d", output, request.train.count,
              history.kept, history.count);
    if (request.validation.count)
        vg_result(scope, "accuracy on the %d trials set aside to choose that epoch: %.1f %%",
                  request.validation.count, 100 * history.epochs[history.kept - 1].validation_accuracy);
    if (!history.plateau_left_at)
        vg_warn(scope, "the training loss never left chance level, so this model has probably learned "
                       "nothing; give it more epochs or trials");
    return VG_OK;
}

vg_status vg_cross_validate(vg_context *context, const char *trials, const char *run,
                            const vg_cv_options *options, const vg_compute *compute) {
    VG_ROOT_SCOPE(scope, context);
    vg_backend *backend = NULL;
    vg_trials loaded;
    vg_study study;
    VG_TRY(vg_check_cv_options(scope, options));
    VG_TRY(vg_backend_open(scope, compute, &backend));
    VG_TRY(vg_run_claim(scope, run, options));
    VG_TRY(vg_trials_load(scope, trials, &loaded));
    VG_TRY(vg_study_begin(scope, backend, run, &loaded, trials, options, &study));
    VG_TRY(vg_study_finish(scope, backend, &study));
    return vg_report_confusion(scope, run);
}

vg_status vg_explain(vg_context *context, const char *run, const vg_explain_options *options,
                     const vg_compute *compute) {
    VG_ROOT_SCOPE(scope, context);
    vg_backend *backend = NULL;
    vg_trials trials;
    int class_index = 0;
    VG_TRY(vg_check_explain_options(scope, options, NULL, &class_index));
    VG_TRY(vg_backend_open(scope, compute, &backend));
    VG_TRY(vg_run_lock(scope, run));
    VG_TRY(vg_run_load_trials(scope, run, options->data, &trials));
    VG_TRY(vg_study_explain(scope, backend, run, &trials, options, false));
    return vg_report_shap(scope, run);
}

vg_status vg_report(vg_context *context, const char *run) {
    VG_ROOT_SCOPE(scope, context);
    VG_TRY(vg_run_lock(scope, run));
    VG_TRY(vg_report_confusion(scope, run));
    VG_TRY(vg_report_shap(scope, run));
    vg_result(scope, "tables and pictures are in %s", run);
    return VG_OK;
}
