/* Which trials train, which decide when to stop, and which are scored. */
#ifndef VG_STUDY_FOLDS_H
#define VG_STUDY_FOLDS_H

#include "models/model.h"

/* What is kept whole. */
typedef enum { VG_BY_SUBJECT, VG_BY_RECORDING, VG_BY_TRIAL } vg_split_unit;

typedef struct {
    int count;
    vg_split_unit unit;
    bool thesis;
    int *fold_of; /* [trial] */
} vg_folds;

typedef struct {
    vg_subset train, validation, test; /* each in rising order */
} vg_fold;

const char *vg_split_name(vg_split_unit unit);

/* scikit-learn's KFold(count, shuffle=True, random_state=seed). */
vg_status vg_kfold(vg_scope *scope, int trials, int count, uint32_t seed, int **fold_of);
/* The thesis's folds, or else class-balanced folds of the largest unit that the trials have; says which. */
vg_status vg_make_folds(vg_scope *scope, const vg_trials *trials, bool thesis, int count, uint32_t seed,
                        vg_folds *folds);
vg_status vg_fold_parts(vg_scope *scope, const vg_trials *trials, const vg_folds *folds, int fold,
                        uint32_t seed, vg_fold *parts);
/* Moves about a sixth of `train`, in whole units, to `validation`, leaving every class in training. */
vg_status vg_set_aside(vg_scope *scope, uint32_t seed, vg_subset *train, vg_subset *validation);

#endif
