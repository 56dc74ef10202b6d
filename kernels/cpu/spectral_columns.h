/* The transforms of step 2 in spectral.h, between row spectra and full spectra in a thread's scratch. */
#ifndef VG_KERNELS_CPU_SPECTRAL_COLUMNS_H
#define VG_KERNELS_CPU_SPECTRAL_COLUMNS_H

#include "kernels/cpu/spectral.h"

/* One row frequency, with its mirror, for a run of pairs. */
typedef struct {
    int frequency;
    int mirrors; /* 1 for frequencies 0 and N / 2, which are their own mirror, and otherwise 2 */
    int first_pair, pairs;
    int rows; /* of the products: one for each tile down the image, mirror and pair, in that order */
} block;

/* Full spectra: [column frequency, row], with `step` from one frequency to the next. */
typedef struct {
    spectrum *values;
    ptrdiff_t step;
} sheet;

typedef struct {
    cvec *values;
    ptrdiff_t step;
} sum_sheet;

/* The block's row spectra for one mirror and channel vector: [pair, image row]. */
INLINE spectrum *columns_of(const spectral *plan, const row_spectra *side, block at, int mirror, int vector) {
    int frequency = mirror ? plan->across.fft->length - at.frequency : at.frequency;
    return spectra_at(side, frequency, vector, at.first_pair);
}

void ISA(transform_down)(const spectral *plan, const row_spectra *side, block at, int vector, sheet out);
void ISA(transform_up)(const spectral *plan, const row_spectra *side, block at, int vector, sum_sheet in);

#endif
