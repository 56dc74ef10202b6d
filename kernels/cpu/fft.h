/* Short complex Fourier transforms of LANES channels at once. */
#ifndef VG_KERNELS_CPU_FFT_H
#define VG_KERNELS_CPU_FFT_H

#include "kernels/cpu/vector.h"

enum { MAX_FFT = 42, MOST_OMITTED = 4 };

/* A complex series in memory: element i has its parts at re + i * step and im + i * step. */
typedef struct {
    char *re, *im; /* two bytes apart in bf16 */
    ptrdiff_t step;
    int omitted;   /* so many last elements are not in memory: they read as zero, and are not written */
    bool streamed; /* it is written with stream(), past the caches */
} series;

/* A spectrum value to prefetch for each element. Spread through a transform, the wait for memory hides behind
 * its arithmetic; in a burst beforehand it would not. */
typedef struct {
    uintptr_t at;
    ptrdiff_t step; /* bytes */
} lookahead;

/* A series is passed field by field: a struct that is built and at once copied makes the processor wait for
 * all earlier stores, which here are slow ones. */
#define SERIES_PARAMETERS(s) char *s##_re, char *s##_im, ptrdiff_t s##_step, int s##_omitted
typedef void fft_fn(SERIES_PARAMETERS(in), SERIES_PARAMETERS(out), bool streamed, uintptr_t ahead,
                    ptrdiff_t ahead_step);

typedef struct {
    int length;
    int cost; /* vector operations for one element */
    fft_fn *run;
} fft_kind;

/* Ends with length 0. */
extern const fft_kind ISA(fft_kinds)[];

INLINE series series_of(const spectrum *first, ptrdiff_t step) {
    return (series){.re = (char *)first,
                    .im = (char *)first + (BF16 ? 2 : sizeof(vec)),
                    .step = step * (ptrdiff_t)sizeof *first};
}

INLINE series series_of_sums(const cvec *first, ptrdiff_t step) {
    return (series){
        .re = (char *)&first->re, .im = (char *)&first->im, .step = step * (ptrdiff_t)sizeof *first};
}

INLINE series series_of_parts(vec *re, vec *im) {
    return (series){.re = (char *)re, .im = (char *)im, .step = sizeof *re};
}

/* From `offset` values after `base`, which may lie past its end. */
INLINE lookahead look_at(const spectrum *base, ptrdiff_t offset, ptrdiff_t step) {
    return (lookahead){.at = (uintptr_t)base + sizeof *base * offset, .step = (ptrdiff_t)sizeof *base * step};
}

/* Stands still on memory that is in the cache anyway. */
INLINE lookahead look_nowhere(const fft_kind *kind) {
    return (lookahead){.at = (uintptr_t)kind, .step = 0};
}

INLINE void fft(const fft_kind *kind, series in, series out, lookahead ahead) {
    kind->run(in.re, in.im, in.step, in.omitted, out.re, out.im, out.step, out.omitted, out.streamed,
              ahead.at, ahead.step);
}

/* The series i conj(s). */
INLINE series exchanged(series s) {
    return (series){.re = s.im, .im = s.re, .step = s.step, .omitted = s.omitted, .streamed = s.streamed};
}

/* Not divided by the length. Exchanging real and imaginary parts on both sides reverses a transform. */
INLINE void inverse_fft(const fft_kind *kind, series in, series out, lookahead ahead) {
    fft(kind, exchanged(in), exchanged(out), ahead);
}

#endif
