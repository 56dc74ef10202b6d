/* Convolution in the frequency domain, for all three passes.
 *
 * The 2-D transform is taken one axis at a time, so that only half-transformed data ever leaves the cache:
 *
 * 1. spectral_rows.c cuts each row into overlapping tiles and transforms them. Two real tiles ride one
 *    complex transform as its real and imaginary parts (a "pair"); real weights keep them apart.
 * 2. spectral_blocks.c takes one row frequency at a time, and within the cache transforms down the
 *    columns, multiplies by the weights' spectrum (a complex matrix product over channels for each
 *    frequency), and transforms back up.
 * 3. spectral_rows.c transforms the rows back, and pools straight out of the result.
 *
 * Frequencies f and N - f see conjugate weights. Step 2 therefore conjugates the second, its mirror,
 * and both use the weights of f. Weights are kept transformed along rows only (spectral_weights.c); step 2
 * finishes them as it goes (spectral_taps.c), which is cheaper than reading their whole spectrum from memory.
 *
 * Going back, the output gradient takes steps 1 and 2 once for both gradients, and the weight gradient
 * reuses the input's row spectra from the forward pass.
 *
 * Row spectra are [frequency, channel vector, pair, row], with the pairs of all trials in one run. */
#ifndef VG_KERNELS_CPU_SPECTRAL_H
#define VG_KERNELS_CPU_SPECTRAL_H

#include "kernels/cpu/conv.h"
#include "kernels/cpu/fft.h"

typedef struct {
    const fft_kind *fft;
    int valid;  /* outputs that a tile yields */
    int tiles;  /* for the rows' axis, a whole number of pairs */
    int border; /* how far before its first output a tile starts; a lone one wraps around instead */
} tiling;

typedef struct {
    spectrum *values;
    int channels, vectors, rows;
    ptrdiff_t vector_step, frequency_step;
    int block_pairs; /* how many step 2 takes at once from this side */
    bool streamed;   /* step 1 writes them past the caches, which would not keep them until step 2 */
} row_spectra;

typedef struct {
    cpu_conv base;
    tiling across, down;
    int pairs;       /* in one trial */
    int frequencies; /* distinct weights along a row: N / 2 + 1 */
    bool in_level_3; /* step 2's blocks are too large for the level 2 cache */

    row_spectra in, out;
    bool keeps_input; /* `in` is the plan's own; otherwise it is borrowed, as `out` always is */
    /* [frequency, channel vector, other side's channel, tap]; vectors run over outputs in `taps`,
     * and over inputs in the conjugated `back_taps` and in `d_taps`. */
    spectrum *taps, *back_taps;
    cvec *d_taps;
    bool holds_gradient;          /* d_taps has earlier micro-batches in it */
    float turns[MAX_FFT][2];      /* exp(2 pi i k / N), over the area of a tile */
    float down_turns[MAX_FFT][2]; /* the same down a tile, unscaled */
    uvec *choices;                /* [pair, output vector, pooled row, tile of the pair] */
} spectral;

INLINE spectrum *spectra_at(const row_spectra *spectra, int frequency, int vector, int pair) {
    return spectra->values + frequency * spectra->frequency_step + vector * spectra->vector_step +
           (ptrdiff_t)pair * spectra->rows;
}

/* Taps for one frequency and one vector of `to`: [channel of `from`, padded to vectors, tap]. */
INLINE ptrdiff_t taps_offset(const spectral *plan, const row_spectra *from, const row_spectra *to,
                             int frequency, int vector) {
    return ((ptrdiff_t)frequency * to->vectors + vector) * from->vectors * LANES *
           plan->base.conv.shape.kernel;
}

void ISA(transform_input)(vg_cpu *cpu, const spectral *plan, int trials, const float *x);
void ISA(restore_output)(vg_cpu *cpu, const spectral *plan, int trials, float *y);
/* Also adds the bias's gradient. */
void ISA(transform_gradient)(vg_cpu *cpu, const spectral *plan, const vg_conv_gradients *gradients);
void ISA(restore_gradient)(vg_cpu *cpu, const spectral *plan, int trials, float *dx);

size_t ISA(column_scratch_bytes)(const spectral *plan, const row_spectra *from);
void ISA(multiply_forward)(vg_cpu *cpu, const spectral *plan, int trials);
/* Replaces `in` with the input gradient's spectra, and fills d_taps, as the gradients ask. */
void ISA(multiply_backward)(vg_cpu *cpu, const spectral *plan, const vg_conv_gradients *gradients);

/* The column frequencies whose weights are made together, for k from 0 to N / 4. A repeated one is -1. */
enum { QUARTET = 4 };
typedef struct {
    int frequencies[QUARTET];
} quartet;

quartet ISA(quartet_of)(const spectral *plan, int k);
/* Weights and their gradients are [QUARTET, channel], `step` apart. Folding adds to d_taps. */
void ISA(finish_weights)(const spectral *plan, int k, const spectrum *taps, int channels, spectrum *weights,
                         ptrdiff_t step);
void ISA(fold_weight_gradient)(const spectral *plan, int k, const cvec *d_weights, ptrdiff_t step,
                               int channels, cvec *d_taps);

void ISA(transform_weights)(vg_cpu *cpu, cpu_conv *plan);
void ISA(restore_weight_gradient)(vg_cpu *cpu, const spectral *plan, float *d_kernel);

#endif
