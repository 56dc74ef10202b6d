/* The run folder: who may write it, and what in it can be kept. docs/files.md lists its files. */
#ifndef VG_STUDY_RUN_FOLDER_H
#define VG_STUDY_RUN_FOLDER_H

#include "study/folds.h"

enum { VG_RUN_FORMAT_VERSION = 1 };

/* Keeps other processes out until the scope ends. */
vg_status vg_run_lock(vg_scope *scope, const char *run);
/* Makes and locks the folder. Fails if it holds a run, unless the options resume or overwrite. */
vg_status vg_run_claim(vg_scope *scope, const char *run, const vg_cv_options *options);
/* Readies a claimed folder for these trials and settings: a resumed run must have the same, and otherwise
 * earlier results are removed. The trials will be found again at `trials_path`. */
vg_status vg_run_begin(vg_scope *scope, const char *run, const vg_trials *trials, const char *trials_path,
                       const json_t *settings, bool resume);

/* A JSON file of the folder, refused if a later release wrote it. */
vg_status vg_run_read(vg_scope *scope, const char *run, const char *name, json_t **value);
/* Loads the trials that the run was made from, or the same ones from `moved_to` if that is not NULL. */
vg_status vg_run_load_trials(vg_scope *scope, const char *run, const char *moved_to, vg_trials *trials);

/* RUN/fold-01/name, for fold 0; the folder itself for "". */
VG_CHECKED char *vg_fold_path(vg_scope *scope, const char *run, int fold, const char *name);

/* What a finished fold leaves in fold.json, which is written last. */
typedef struct {
    vg_fold parts;
    float *probabilities; /* [test trial, class] */
    int epochs, kept_epoch, plateau_left_at;
    const char *device;
} vg_fold_record;

vg_status vg_fold_write(vg_scope *scope, const char *run, int fold, const vg_fold_record *record,
                        const vg_history *history);
vg_status vg_fold_read(vg_scope *scope, const char *run, int fold, const vg_trials *trials,
                       vg_fold_record *record);

#endif
