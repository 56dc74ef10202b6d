/* One interface for every classifier, and the model file. */
#ifndef VG_MODELS_MODEL_H
#define VG_MODELS_MODEL_H

#include "datasets/trials.h"
#include "engine/training.h"

/* Some of a set of loaded trials. */
typedef struct {
    const vg_trials *trials;
    const int *index;
    int count;
} vg_subset;

typedef struct {
    vg_subset train, validation; /* the second only decides when to stop, and may be empty */
    const vg_train_options *options;
    bool thesis_protocol; /* the script's image and stopping rule */
    uint32_t seed;
    const char *task, *label; /* for progress, as in vg_training */
    double start, span;
} vg_fit_request;

typedef struct vg_model vg_model;

typedef struct {
    const char *name;
    vg_status (*fit)(vg_scope *, vg_backend *, const vg_fit_request *, vg_model *, vg_history *);
    /* probabilities [trial, class] */
    vg_status (*predict)(vg_scope *, vg_backend *, const vg_model *, const vg_subset *, float *probabilities);
    vg_status (*save)(vg_scope *, vg_h5 *, const vg_model *);
    vg_status (*load)(vg_scope *, const vg_h5 *, vg_model *);
    /* For input gradients: the model as a network, and the trials as it sees them. NULL where there are none.
     */
    vg_status (*open_network)(vg_scope *, vg_backend *, const vg_model *, const vg_trials *, vg_passes,
                              int most_trials, vg_network **, vg_feed *);
} vg_model_type;

struct vg_model {
    const vg_model_type *type;
    const char *recipe;
    vg_description about; /* of its input, with the classes */
    int rows, samples;
    float *mean, *deviation; /* [rows], from the training trials; NULL for no scaling */
    bool reshaped;           /* a trial's memory is [sample, row], though read as [row, sample] */
    void *state;             /* the type's own */
};

/* Fails as bad usage where the options name no model or recipe, or are out of range. */
vg_status vg_check_train_options(vg_scope *scope, const vg_train_options *options);
/* The model lives in the scope, and points into the trials' description. */
vg_status vg_model_fit(vg_scope *scope, vg_backend *backend, const vg_fit_request *request, vg_model *model,
                       vg_history *history);
vg_status vg_model_save(vg_scope *scope, const vg_model *model, const char *path);
vg_status vg_model_load(vg_scope *scope, const char *path, vg_model *model);
bool vg_is_model_file(vg_scope *scope, const char *path);

/* Each row's mean and deviation (divisor n). A row that never varies gets deviation 1. */
vg_status vg_fit_scaler(vg_scope *scope, const vg_subset *trials, float **mean, float **deviation);
/* All trials, in order. */
vg_status vg_subset_of_all(vg_scope *scope, const vg_trials *trials, vg_subset *subset);

#endif
