/* Independent components by symmetric FastICA (Hyvarinen 1999). */
#ifndef VG_DSP_ICA_H
#define VG_DSP_ICA_H

#include "base/scope.h"

typedef struct {
    int count;
    double *unmixing; /* [component, channel], giving unit variance */
    double *maps;     /* [component, channel]: what a unit of each adds to the channels */
    float *sources;   /* [component, sample] */
} vg_ica;

/* Of x [channel, sample] with zero means, in its leading `most` principal directions, or its rank if lower.
 * The start is fixed, so the result repeats. */
vg_status vg_fit_ica(vg_scope *scope, const float *x, int channels, int samples, int most, vg_ica *ica);

/* x x' / samples, as a new matrix. */
vg_status vg_covariance(vg_scope *scope, const float *x, int channels, int samples, double **covariance);

#endif
