/* Orthogonal wavelet transforms of periodic signals, as PyWavelets' mode "periodization". */
#ifndef VG_DSP_WAVELET_H
#define VG_DSP_WAVELET_H

#include "base/scope.h"

typedef struct {
    int taps;
    const double *low; /* the analysis filter */
} vg_wavelet;

extern const vg_wavelet vg_db3, vg_db6;

/* The least length that holds the samples and can be halved so many times. */
static inline int vg_wavelet_length(int samples, int levels) {
    return VG_CEIL_DIV(samples, 1 << levels) << levels;
}

/* Which sample stands at place `at` of a signal that is mirrored past its end. */
static inline int vg_mirrored(int at, int samples) {
    at %= 2 * samples;
    return at < samples ? at : 2 * samples - 1 - at;
}

/* energies [levels + 1]: of the details from the finest on, and then of what is left. */
vg_status vg_wavelet_energies(vg_scope *scope, const vg_wavelet *wavelet, const double *x, int samples,
                              int levels, double *energies);
/* Keeps one of the 2^levels wavelet packets, counted up in frequency, in place. The length must be from
 * vg_wavelet_length(). This is an orthogonal projection. */
vg_status vg_keep_packet(vg_scope *scope, const vg_wavelet *wavelet, int levels, int packet, double *x,
                         int length);

#endif
