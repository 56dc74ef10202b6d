/* Cross-validation and its explanation, on an open back end. The caller holds the run folder's lock. */
#ifndef VG_STUDY_STUDY_H
#define VG_STUDY_STUDY_H

#include "study/folds.h"

typedef struct {
    const char *run;
    const vg_cv_options *options;
    const vg_trials *trials;
    vg_folds folds;
    json_t *settings;
} vg_study;

vg_status vg_check_cv_options(vg_scope *scope, const vg_cv_options *options);
/* Makes the folds and, once nothing can be refused any more, readies the run folder. */
vg_status vg_study_begin(vg_scope *scope, const vg_backend *backend, const char *run, const vg_trials *trials,
                         const char *trials_path, const vg_cv_options *options, vg_study *study);
/* Trains and scores the folds that are not finished, and writes the results. */
vg_status vg_study_finish(vg_scope *scope, vg_backend *backend, const vg_study *study);

/* `classes` may be NULL while they are not known. */
vg_status vg_check_explain_options(vg_scope *scope, const vg_explain_options *options,
                                   const vg_names *classes, int *class_index);
/* Writes shap.h5. With `resume`, one that was made with the same options is kept. */
vg_status vg_study_explain(vg_scope *scope, vg_backend *backend, const char *run, const vg_trials *trials,
                           const vg_explain_options *options, bool resume);

#endif
