/* The weights' transform along kernel rows, and the way back for their gradient (see spectral.h).
 * A kernel row is so short that the plain sums beat an FFT. A task is a block of LANES x LANES channels. */
#include "kernels/cpu/spectral.h"

#include <stdlib.h>

typedef struct {
    const spectral *plan;
    float *d_kernel;
} job;

/* A block's weights for one tap: [kernel column, channel], a vector over the other side's channels. */
typedef vec weight_block[VG_MAX_KERNEL][LANES];

INLINE ptrdiff_t weight_offset(const vg_conv_shape *shape, int row, int column, int input,
                               int output_vector) {
    return (((ptrdiff_t)row * shape->kernel + column) * shape->inputs + input) * shape->outputs +
           (ptrdiff_t)output_vector * LANES;
}

static void transform_block(const spectral *plan, weight_block block, float re_sign, float im_sign,
                            spectrum *taps, ptrdiff_t step) {
    int kernel = plan->base.conv.shape.kernel, length = plan->across.fft->length;
    enum { GROUP = 4 };
    for (int f = 0; f < plan->frequencies; f++)
        for (int first = 0; first < LANES; first += GROUP) {
            cvec sum[GROUP] = {0};
            for (int column = 0, k = 0; column < kernel; column++, k += k + f < length ? f : f - length) {
                VG_UNROLL
                for (int i = 0; i < GROUP; i++) {
                    sum[i].re += block[column][first + i] * (re_sign * plan->turns[k][0]);
                    sum[i].im += block[column][first + i] * (im_sign * plan->turns[k][1]);
                }
            }
            VG_UNROLL
            for (int i = 0; i < GROUP; i++)
                taps[f * step + (ptrdiff_t)(first + i) * kernel] = to_spectrum(sum[i]);
        }
}

static void transform_task(const void *argument, int task, void *scratch) {
    const spectral *plan = argument;
    const vg_conv_shape *shape = &plan->base.conv.shape;
    int in = task % plan->in.vectors, out = task / plan->in.vectors;
    ptrdiff_t step = taps_offset(plan, &plan->in, &plan->out, 1, 0),
              channels = (ptrdiff_t)LANES * shape->kernel;
    int centre = shape->kernel / 2, left = shape->outputs - out * LANES;
    for (int tap = 0; tap < shape->kernel; tap++) {
        int distance = (tap + 1) / 2;
        float upper = tap == 0 ? 0.0f : tap % 2 ? 1 : -1; /* the sign of the row above the centre */
        weight_block block = {0};
        for (int column = 0; column < shape->kernel; column++)
            for (int i = 0; i < VG_MIN(LANES, shape->inputs - in * LANES); i++) {
                const float *middle =
                    plan->base.conv.kernel + weight_offset(shape, centre, column, in * LANES + i, out);
                ptrdiff_t away = weight_offset(shape, distance, 0, 0, 0);
                block[column][i] = load_upto(middle + away, left) + upper * load_upto(middle - away, left);
            }
        transform_block(plan, block, 1, 1,
                        plan->taps + taps_offset(plan, &plan->in, &plan->out, 0, out) + in * channels + tap,
                        step);
        if (!plan->back_taps)
            continue;
        for (int column = 0; column < shape->kernel; column++)
            transpose(block[column]);
        /* Going back, the kernel is turned about both axes. */
        float down = upper < 0 ? -1 : 1;
        transform_block(
            plan, block, down, -down,
            plan->back_taps + taps_offset(plan, &plan->out, &plan->in, 0, in) + out * channels + tap, step);
    }
}

void ISA(transform_weights)(vg_cpu *cpu, cpu_conv *base) {
    const spectral *plan = (spectral *)base;
    vg_cpu_run(cpu, transform_task, plan, plan->in.vectors * plan->out.vectors);
}

static void restore_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const spectral *plan = work->plan;
    const vg_conv_shape *shape = &plan->base.conv.shape;
    int out = task % plan->out.vectors, in = task / plan->out.vectors, kernel = shape->kernel;
    weight_block blocks[VG_MAX_KERNEL];
    memset(blocks, 0, sizeof(weight_block) * kernel);
    for (int f = 0; f < plan->frequencies; f++) {
        const cvec *taps =
            plan->d_taps + taps_offset(plan, &plan->out, &plan->in, f, in) + (ptrdiff_t)out * LANES * kernel;
        for (int tap = 0; tap < kernel; tap++)
            for (int column = 0; column < kernel; column++) {
                const float *turn = plan->turns[f * column % plan->across.fft->length];
                vec cosine = splat(turn[0]), sine = splat(turn[1]);
                VG_UNROLL
                for (int i = 0; i < LANES; i++) {
                    vec sum = blocks[tap][column][i] + taps[i * kernel + tap].re * cosine;
                    blocks[tap][column][i] = sum - taps[i * kernel + tap].im * sine;
                }
            }
    }
    for (int row = 0; row < kernel; row++)
        for (int column = 0; column < kernel; column++) {
            ptrdiff_t distance = abs(row - kernel / 2);
            float side = row < kernel / 2 ? -1 : 1;
            vec square[LANES];
            for (int i = 0; i < LANES; i++)
                square[i] = distance
                                ? blocks[2 * distance - 1][column][i] + side * blocks[2 * distance][column][i]
                                : blocks[0][column][i];
            if (!BF16) /* AMX has left it transposed already */
                transpose(square);
            for (int i = 0; i < VG_MIN(LANES, shape->inputs - in * LANES); i++) {
                float *to = work->d_kernel + weight_offset(shape, row, column, in * LANES + i, out);
                int left = shape->outputs - out * LANES;
                store_upto(to, load_upto(to, left) + square[i], left);
            }
        }
}

void ISA(restore_weight_gradient)(vg_cpu *cpu, const spectral *plan, float *d_kernel) {
    job work = {plan, d_kernel};
    vg_cpu_run(cpu, restore_task, &work, plan->in.vectors * plan->out.vectors);
}
