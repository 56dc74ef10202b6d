/* Fourier spectra of any length, and estimates of power from them. Plans may be shared among threads. */
#ifndef VG_DSP_SPECTRUM_H
#define VG_DSP_SPECTRUM_H

#include "dsp/fft.h"

typedef struct {
    int length;
    vg_fft fft;
    int *place;             /* a power of two: where each bin is */
    double *chirp, *filter; /* any other length, by Bluestein's convolution; real parts, then imaginary */
} vg_dft;

vg_status vg_dft_plan(vg_scope *scope, int length, vg_dft *dft);
/* Room for one transform at a time. Its real parts start at work[0], and its imaginary at work[length]. */
vg_status vg_dft_work(vg_scope *scope, const vg_dft *dft, double **work);
/* In place and in natural order. The inverse is divided by the length. */
void vg_dft_forward(const vg_dft *dft, double *work);
void vg_dft_inverse(const vg_dft *dft, double *work);

typedef enum { VG_HANN, VG_HAMMING, VG_TUKEY /* a quarter of it tapers */ } vg_taper;
/* The periodic form, as SciPy's get_window(). */
double vg_taper_at(vg_taper taper, int i, int length);

/* A sinc under Kaiser's window, not normalised. `at` and `reach` count zero crossings. */
double vg_kaiser_sinc(double at, double reach, double beta);

/* SciPy's welch(): half-overlapping segments less their means, as a one-sided density. With one segment, its
 * periodogram(). */
typedef struct {
    vg_dft dft;
    double rate, *taper;
    int bins; /* rate / dft.length apart, from 0 */
} vg_welch;

vg_status vg_welch_plan(vg_scope *scope, double rate, int segment, vg_taper taper, vg_welch *welch);
/* Leaves one segment's spectrum in `work`, scaled so that its squared magnitude is the density. */
void vg_welch_segment(const vg_welch *welch, const float *x, double *work);
void vg_welch_density(const vg_welch *welch, const float *x, int samples, double *work, double *density);

typedef struct {
    const char *name;
    double low, high; /* Hz; the high edge is left out */
} vg_band;

/* Delta to gamma, from 1 to 40 Hz. */
enum { VG_BANDS = 5 };
extern const vg_band vg_eeg_bands[VG_BANDS];

typedef struct {
    int first, end;
} vg_bins;

vg_bins vg_band_bins(const vg_welch *welch, vg_band band);

/* Copies to `work` the part of a whole spectrum that is in the bins or their negative twins. */
void vg_keep_bins(const vg_dft *dft, const double *spectrum, vg_bins bins, double *work);

#endif
