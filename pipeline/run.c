/* The main job. Its trial files are made under hidden names and moved into place only once the run is
 * accepted, so a mistaken --resume or a bad recording leaves an existing run as it was. */
#include "pipeline/pipeline.h"

#include "kernels/devices.h"
#include "report/report.h"
#include "sloreta/project.h"
#include "study/run_folder.h"
#include "study/study.h"

#include <math.h>
#include <string.h>

typedef struct {
    const char *run;
    const vg_run_options *options;
    const char *const *inputs;
    size_t input_count;
    vg_replacement *staged[2];
    int staged_count;
    const char *now_at, *finally_at; /* the newest trial file */
} job;

vg_run_options vg_run_defaults(void) {
    vg_run_options options = {vg_import_defaults(), vg_project_defaults(), vg_cv_defaults(),
                              vg_explain_defaults(), false};
    options.import.epoch = options.import.rate = options.import.band[0] = options.import.band[1] = NAN;
    return options;
}

static vg_status stage(vg_scope *scope, job *j, const char *name) {
    const char *marker = NULL;
    VG_SET(j->finally_at, vg_path(scope, j->run, name));
    VG_SET(marker, vg_path(scope, j->run, "run.json"));
    for (size_t i = 0; i < j->input_count; i++)
        VG_TRY(vg_check_distinct(scope, j->inputs[i], j->finally_at));
    if (vg_exists(j->finally_at) && !vg_exists(marker) && !j->options->cv.overwrite)
        return vg_fail(scope, "%s already exists; replace it with --overwrite, or choose another -o",
                       j->finally_at);
    VG_TRY(vg_replace_begin(scope, j->finally_at, &j->staged[j->staged_count]));
    j->now_at = j->staged[j->staged_count++]->temporary;
    return VG_OK;
}

static vg_status import_if_needed(vg_scope *scope, job *j) {
    const vg_import_options *o = &j->options->import;
    j->now_at = j->finally_at = j->inputs[0];
    if (j->input_count == 1 && vg_is_trial_file(scope, j->inputs[0], false) && !vg_import_changes_trials(o))
        return VG_OK;
    VG_TRY(stage(scope, j, "trials.h5"));
    return vg_import_as(scope, j->inputs, j->input_count, j->now_at, j->finally_at, o, NULL);
}

static vg_status project_if_needed(vg_scope *parent, vg_backend *backend, job *j) {
    VG_SCOPE(scope, parent);
    vg_trials trials;
    vg_folds folds;
    bool regions = false;
    VG_TRY(vg_trials_open(scope, j->now_at, &trials));
    trials.path = j->staged_count ? j->inputs[0] : j->finally_at;
    VG_TRY(vg_trials_check_labels(scope, &trials));
    const vg_cv_options *cv = &j->options->cv;
    if (trials.subject.values.count) /* too many folds are refused before the head model is solved */
        VG_TRY(vg_make_folds(scope, &trials, strcmp(cv->protocol, "thesis") == 0, cv->folds, cv->train.seed,
                             &folds));
    VG_TRY(vg_trials_are_regions(scope, &trials, &regions));
    if (regions || j->options->no_project || !trials.about.named_channels) {
        vg_note(scope, "no projection: %s",
                regions                  ? "the trials are already in regions"
                : j->options->no_project ? "as asked"
                                         : "the channels have no names");
        return VG_OK;
    }
    VG_TRY(stage(parent, j, "sources.h5"));
    return vg_project_file(scope, backend, &trials, j->now_at, j->finally_at, &j->options->project);
}

vg_status vg_run(vg_context *context, const char *const *inputs, size_t input_count, const char *run,
                 const vg_run_options *options, const vg_compute *compute) {
    VG_ROOT_SCOPE(scope, context);
    job j = {.run = run, .options = options, .inputs = inputs, .input_count = input_count};
    vg_backend *backend = NULL;
    int class_index = 0;
    if (!input_count)
        return vg_bad_usage(scope, "no input was named");
    VG_TRY(vg_check_project_options(scope, &options->project));
    VG_TRY(vg_check_cv_options(scope, &options->cv));
    VG_TRY(vg_check_explain_options(scope, &options->explain, NULL, &class_index));
    VG_TRY(vg_backend_open(scope, compute, &backend));
    VG_TRY(vg_run_claim(scope, run, &options->cv));
    VG_TRY(import_if_needed(scope, &j));
    VG_TRY(project_if_needed(scope, backend, &j));

    vg_trials trials;
    vg_study study;
    VG_TRY(vg_trials_load(scope, j.now_at, &trials));
    trials.path = j.staged_count ? inputs[0] : j.finally_at;
    VG_TRY(vg_check_explain_options(scope, &options->explain, &trials.about.classes, &class_index));
    VG_TRY(vg_study_begin(scope, backend, run, &trials, j.finally_at, &options->cv, &study));
    for (int i = 0; i < j.staged_count; i++)
        VG_TRY(vg_replace_commit(scope, j.staged[i]));
    VG_TRY(vg_study_finish(scope, backend, &study));
    VG_TRY(vg_report_confusion(scope, run));
    VG_TRY(vg_study_explain(scope, backend, run, &trials, &options->explain, options->cv.resume));
    VG_TRY(vg_report_shap(scope, run));
    vg_result(scope, "tables and pictures are in %s", run);
    return VG_OK;
}
