/* The weights' transform along kernel rows, and the way back for their gradient (see spectral.h).
 * A kernel row is so short that the plain sums beat an FFT. A task is a block of LANES x LANES channels. */
#include "kernels/cpu/spectral.h"

#include <stdlib.h>

typedef struct {
    const spectral *plan;
    float *d_kernel;
} job;

/* A block's weights: [tap, kernel column, channel], with a vector over the other side's channels. */
typedef vec weight_block[VG_MAX_KERNEL][VG_MAX_KERNEL][LANES];

INLINE ptrdiff_t weight_offset(const vg_conv_shape *shape, int row, int column, int input,
                               int output_vector) {
    return (((ptrdiff_t)row * shape->kernel + column) * shape->inputs + input) * shape->outputs +
           (ptrdiff_t)output_vector * LANES;
}

/* Taps 2, 4 and so on are the differences of two rows (see spectral_taps.c). */
INLINE bool is_difference(int tap) {
    return tap > 0 && tap % 2 == 0;
}

/* The turn of each kernel column at one frequency. */
INLINE void turns_at(const spectral *plan, int frequency, cvec turns[VG_MAX_KERNEL]) {
    for (int column = 0; column < plan->base.conv.shape.kernel; column++) {
        const float *turn = plan->turns[frequency * column % plan->across.fft->length];
        turns[column] = (cvec){splat(turn[0]), splat(turn[1])};
    }
}

static void load_block(const spectral *plan, int in, int out, weight_block block) {
    const vg_conv_shape *shape = &plan->base.conv.shape;
    int inputs = shape->inputs - in * LANES;
    int outputs = shape->outputs - out * LANES;
    for (int tap = 0; tap < shape->kernel; tap++) {
        ptrdiff_t away = weight_offset(shape, (tap + 1) / 2, 0, 0, 0);
        float upper = tap == 0             ? 0.0f
                      : is_difference(tap) ? -1.0f
                                           : 1.0f; /* times the row above the centre */
        for (int column = 0; column < shape->kernel; column++)
            for (int i = 0; i < LANES; i++) {
                block[tap][column][i] = splat(0);
                if (i >= inputs)
                    continue;
                const float *middle = plan->base.conv.kernel +
                                      weight_offset(shape, shape->kernel / 2, column, in * LANES + i, out);
                block[tap][column][i] =
                    load_upto(middle + away, outputs) + upper * load_upto(middle - away, outputs);
            }
    }
}

/* Exchanges inputs and outputs, and turns the kernel upside down. */
static void reverse_block(int kernel, weight_block block) {
    for (int tap = 0; tap < kernel; tap++)
        for (int column = 0; column < kernel; column++) {
            transpose(block[tap][column]);
            for (int i = 0; is_difference(tap) && i < LANES; i++)
                block[tap][column][i] = -block[tap][column][i];
        }
}

/* Writes taps [frequency, channel, tap], with `step` from one frequency to the next. */
static void transform_block(const spectral *plan, weight_block block, bool conjugated, spectrum *taps,
                            ptrdiff_t step) {
    enum { GROUP = 4 };
    int kernel = plan->base.conv.shape.kernel;
    int length = plan->across.fft->length;
    for (int f = 0; f < plan->frequencies; f++, taps += step) {
        cvec turns[VG_MAX_KERNEL];
        turns_at(plan, conjugated ? length - f : f, turns);
        for (int first = 0; first < LANES; first += GROUP)
            for (int tap = 0; tap < kernel; tap++) {
                cvec sum[GROUP] = {0};
                for (int column = 0; column < kernel; column++) {
                    VG_UNROLL
                    for (int i = 0; i < GROUP; i++) {
                        sum[i].re = multiply_add(sum[i].re, block[tap][column][first + i], turns[column].re);
                        sum[i].im = multiply_add(sum[i].im, block[tap][column][first + i], turns[column].im);
                    }
                }
                VG_UNROLL
                for (int i = 0; i < GROUP; i++) {
                    spectrum *to = &taps[(first + i) * kernel + tap];
                    *to = to_spectrum(sum[i]);
                    prefetch_bytes_near((uintptr_t)to + sizeof(spectrum) * step, sizeof(spectrum));
                }
            }
    }
}

static void transform_task(const void *argument, int task, void *scratch) {
    const spectral *plan = argument;
    int kernel = plan->base.conv.shape.kernel;
    int in = task % plan->in.vectors;
    int out = task / plan->in.vectors;
    ptrdiff_t step = taps_offset(plan, &plan->in, &plan->out, 1, 0);
    ptrdiff_t vector_taps = (ptrdiff_t)LANES * kernel;
    weight_block block;
    load_block(plan, in, out, block);
    spectrum *taps = plan->taps + taps_offset(plan, &plan->in, &plan->out, 0, out) + in * vector_taps;
    transform_block(plan, block, false, taps, step);
    if (!plan->back_taps)
        return;
    reverse_block(kernel, block);
    taps = plan->back_taps + taps_offset(plan, &plan->out, &plan->in, 0, in) + out * vector_taps;
    transform_block(plan, block, true, taps, step);
}

void ISA(transform_weights)(vg_cpu *cpu, cpu_conv *base) {
    const spectral *plan = (spectral *)base;
    vg_cpu_run(cpu, transform_task, plan, plan->in.vectors * plan->out.vectors);
}

/* Adds one frequency of d_taps [channel, tap] to the block. `next` is the frequency to prefetch. */
static void add_frequency(const spectral *plan, int frequency, const cvec *d_taps, uintptr_t next,
                          weight_block block) {
    enum { GROUP = 4 };
    int kernel = plan->base.conv.shape.kernel;
    cvec turns[VG_MAX_KERNEL];
    turns_at(plan, frequency, turns);
    for (int first = 0; first < LANES; first += GROUP)
        for (int tap = 0; tap < kernel; tap++, next += GROUP * sizeof(cvec)) {
            cvec values[GROUP];
            prefetch_bytes_near(next, GROUP * sizeof(cvec));
            VG_UNROLL
            for (int i = 0; i < GROUP; i++)
                values[i] = d_taps[(first + i) * kernel + tap];
            for (int column = 0; column < kernel; column++) {
                cvec turn = turns[column];
                vec *sums = &block[tap][column][first];
                VG_UNROLL
                for (int i = 0; i < GROUP; i++)
                    sums[i] = sums[i] + values[i].re * turn.re - values[i].im * turn.im;
            }
        }
}

static void add_block(const spectral *plan, weight_block block, int in, int out, float *d_kernel) {
    const vg_conv_shape *shape = &plan->base.conv.shape;
    int centre = shape->kernel / 2;
    int inputs = VG_MIN(LANES, shape->inputs - in * LANES);
    int outputs = shape->outputs - out * LANES;
    for (int row = 0; row < shape->kernel; row++)
        for (int column = 0; column < shape->kernel; column++) {
            int difference = 2 * abs(row - centre);
            float side = row < centre ? -1 : 1;
            vec square[LANES];
            for (int i = 0; i < LANES; i++)
                square[i] = row == centre
                                ? block[0][column][i]
                                : block[difference - 1][column][i] + side * block[difference][column][i];
            if (!BF16) /* AMX has left it transposed already */
                transpose(square);
            for (int i = 0; i < inputs; i++) {
                float *to = d_kernel + weight_offset(shape, row, column, in * LANES + i, out);
                store_upto(to, load_upto(to, outputs) + square[i], outputs);
            }
        }
}

static void restore_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const spectral *plan = work->plan;
    int kernel = plan->base.conv.shape.kernel;
    int out = task % plan->out.vectors;
    int in = task / plan->out.vectors;
    ptrdiff_t step = taps_offset(plan, &plan->out, &plan->in, 1, 0);
    const cvec *first =
        plan->d_taps + taps_offset(plan, &plan->out, &plan->in, 0, in) + (ptrdiff_t)out * LANES * kernel;
    weight_block block;
    for (int tap = 0; tap < kernel; tap++)
        memset(block[tap], 0, sizeof block[tap][0] * kernel);
    for (int f = 0; f < plan->frequencies; f++) {
        const cvec *d_taps = first + f * step;
        add_frequency(plan, f, d_taps, (uintptr_t)d_taps + sizeof(cvec) * step, block);
    }
    add_block(plan, block, in, out, work->d_kernel);
}

void ISA(restore_weight_gradient)(vg_cpu *cpu, const spectral *plan, float *d_kernel) {
    job work = {.plan = plan, .d_kernel = d_kernel};
    vg_cpu_run(cpu, restore_task, &work, plan->in.vectors * plan->out.vectors);
}
