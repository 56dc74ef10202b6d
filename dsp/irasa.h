/* IRASA (Wen and Liu 2016): a spectrum's oscillatory part, which is what resampling moves. */
#ifndef VG_DSP_IRASA_H
#define VG_DSP_IRASA_H

#include "dsp/spectrum.h"

typedef struct {
    int samples, first_bin, bins;
    double apart; /* Hz between bins */
    struct vg_irasa_segment *segments;
    int segment_count;
} vg_irasa;

/* For Welch segments of `window` samples, at most half of `samples`, and the bins from `low` to `high` Hz. */
vg_status vg_irasa_plan(vg_scope *scope, double rate, int samples, int window, double low, double high,
                        vg_irasa *irasa);
/* oscillatory [row, bin]: the density of x [row, sample] less its fractal part. */
vg_status vg_irasa_split(vg_scope *scope, const vg_irasa *irasa, const float *x, int rows,
                         double *oscillatory);

#endif
