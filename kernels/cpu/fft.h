/* Short complex Fourier transforms of LANES channels at once. */
#ifndef VG_KERNELS_CPU_FFT_H
#define VG_KERNELS_CPU_FFT_H

#include "kernels/cpu/vector.h"

enum { MAX_FFT = 42 };

/* A complex series in memory: element i is at re[i * step] and im[i * step].
 * In a mirrored series the parts trade places past the middle, which stores i times the conjugate. */
typedef struct {
    float *re, *im;
    ptrdiff_t step; /* floats */
    bool mirrored;
} series;

typedef struct {
    int length;
    int cost; /* vector operations for one element */
    void (*run)(const series *in, const series *out);
} fft_kind;

/* Ends with length 0. */
extern const fft_kind ISA(fft_kinds)[];

INLINE series series_of(const cvec *first, ptrdiff_t step) {
    return (series){(float *)&first->re, (float *)&first->im, step * 2 * LANES, false};
}

INLINE series mirrored_series_of(const cvec *first, ptrdiff_t step) {
    return (series){(float *)&first->re, (float *)&first->im, step * 2 * LANES, true};
}

INLINE void fft(const fft_kind *kind, series in, series out) {
    kind->run(&in, &out);
}

/* Not divided by the length. Exchanging real and imaginary parts on both sides reverses a transform. */
INLINE void inverse_fft(const fft_kind *kind, series in, series out) {
    fft(kind, (series){in.im, in.re, in.step, in.mirrored}, (series){out.im, out.re, out.step, out.mirrored});
}

#endif
