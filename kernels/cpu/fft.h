/* Short complex Fourier transforms of LANES channels at once. */
#ifndef VG_KERNELS_CPU_FFT_H
#define VG_KERNELS_CPU_FFT_H

#include "kernels/cpu/vector.h"

enum { MAX_FFT = 42, MOST_OMITTED = 4 };

/* A complex series in memory: element i has its parts at re + i * step and im + i * step.
 * In a mirrored series the parts trade places past the middle, which stores i times the conjugate. */
typedef struct {
    char *re, *im; /* two bytes apart in bf16 */
    ptrdiff_t step;
    bool mirrored;
    int omitted; /* so many last elements are not in memory: they read as zero, and are not written */
} series;

/* A spectrum value to prefetch for each element. Spread through a transform, the wait for memory hides behind
 * its arithmetic; in a burst beforehand it would not. */
typedef struct {
    uintptr_t at;
    ptrdiff_t step; /* bytes */
} lookahead;

/* A series is passed field by field: a struct that is built and at once copied makes the processor wait for
 * all earlier stores, which here are slow ones. */
#define SERIES_PARAMETERS(s)                                                                                 \
    char *s##_re, char *s##_im, ptrdiff_t s##_step, bool s##_mirrored, int s##_omitted
#define SERIES_FROM(s)                                                                                       \
    (series) {                                                                                               \
        s##_re, s##_im, s##_step, s##_mirrored, s##_omitted                                                  \
    }
typedef void fft_fn(SERIES_PARAMETERS(in), SERIES_PARAMETERS(out), uintptr_t ahead, ptrdiff_t ahead_step);

typedef struct {
    int length;
    int cost; /* vector operations for one element */
    fft_fn *run;
} fft_kind;

/* Ends with length 0. */
extern const fft_kind ISA(fft_kinds)[];

INLINE series series_of(const spectrum *first, ptrdiff_t step) {
    return (series){(char *)first, (char *)first + (BF16 ? 2 : sizeof(vec)),
                    .step = step * (ptrdiff_t)sizeof *first};
}

INLINE series series_of_sums(const cvec *first, ptrdiff_t step) {
    return (series){(char *)&first->re, (char *)&first->im, .step = step * (ptrdiff_t)sizeof *first};
}

INLINE series series_of_parts(vec *re, vec *im) {
    return (series){(char *)re, (char *)im, .step = sizeof *re};
}

/* From `offset` values after `base`, which may lie past its end. */
INLINE lookahead look_at(const spectrum *base, ptrdiff_t offset, ptrdiff_t step) {
    return (lookahead){(uintptr_t)base + sizeof *base * offset, (ptrdiff_t)sizeof *base * step};
}

INLINE void fft(const fft_kind *kind, series in, series out, lookahead ahead) {
    kind->run(in.re, in.im, in.step, in.mirrored, in.omitted, out.re, out.im, out.step, out.mirrored,
              out.omitted, ahead.at, ahead.step);
}

INLINE series exchanged(series s) {
    return (series){s.im, s.re, s.step, s.mirrored, s.omitted};
}

/* Not divided by the length. Exchanging real and imaginary parts on both sides reverses a transform. */
INLINE void inverse_fft(const fft_kind *kind, series in, series out, lookahead ahead) {
    fft(kind, exchanged(in), exchanged(out), ahead);
}

#endif
