/* The weights' transform along kernel rows, and the way back for their gradient (see spectral.h).
 * A kernel row is so short that the plain sums beat an FFT. A task is a block of LANES x LANES channels. */
#include "kernels/cpu/spectral.h"

typedef struct {
    const spectral *plan;
    float *d_kernel;
} job;

/* A block's weights for one kernel row: [kernel column, channel], a vector over the other side's channels. */
typedef vec weight_block[VG_MAX_KERNEL][LANES];

INLINE ptrdiff_t weight_offset(const vg_conv_shape *shape, int row, int column, int input,
                               int output_vector) {
    return (((ptrdiff_t)row * shape->kernel + column) * shape->inputs + input) * shape->outputs +
           (ptrdiff_t)output_vector * LANES;
}

static void transform_block(const spectral *plan, weight_block block, float sign, spectrum *taps,
                            ptrdiff_t step) {
    int kernel = plan->base.conv.shape.kernel, length = plan->across.fft->length;
    enum { GROUP = 4 };
    for (int f = 0; f < plan->frequencies; f++)
        for (int first = 0; first < LANES; first += GROUP) {
            cvec sum[GROUP] = {0};
            for (int column = 0, k = 0; column < kernel; column++, k += k + f < length ? f : f - length) {
                VG_UNROLL
                for (int i = 0; i < GROUP; i++) {
                    sum[i].re += block[column][first + i] * plan->turns[k][0];
                    sum[i].im += block[column][first + i] * (sign * plan->turns[k][1]);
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
    for (int row = 0; row < shape->kernel; row++) {
        weight_block block = {0};
        for (int column = 0; column < shape->kernel; column++)
            for (int i = 0; i < VG_MIN(LANES, shape->inputs - in * LANES); i++)
                block[column][i] =
                    load_upto(plan->base.conv.kernel + weight_offset(shape, row, column, in * LANES + i, out),
                              shape->outputs - out * LANES);
        transform_block(plan, block, 1,
                        plan->taps + taps_offset(plan, &plan->in, &plan->out, 0, out) + in * channels + row,
                        step);
        if (!plan->back_taps)
            continue;
        for (int column = 0; column < shape->kernel; column++)
            transpose(block[column]);
        transform_block(
            plan, block, -1,
            plan->back_taps + taps_offset(plan, &plan->out, &plan->in, 0, in) + out * channels + row, step);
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
        for (int row = 0; row < kernel; row++)
            for (int column = 0; column < kernel; column++) {
                const float *turn = plan->turns[f * column % plan->across.fft->length];
                vec cosine = splat(turn[0]), sine = splat(turn[1]);
                VG_UNROLL
                for (int i = 0; i < LANES; i++) {
                    vec sum = blocks[row][column][i] + taps[i * kernel + row].re * cosine;
                    blocks[row][column][i] = sum - taps[i * kernel + row].im * sine;
                }
            }
    }
    for (int row = 0; row < kernel; row++)
        for (int column = 0; column < kernel; column++) {
            if (!BF16) /* AMX has left it transposed already */
                transpose(blocks[row][column]);
            for (int i = 0; i < VG_MIN(LANES, shape->inputs - in * LANES); i++) {
                float *to = work->d_kernel + weight_offset(shape, row, column, in * LANES + i, out);
                int left = shape->outputs - out * LANES;
                store_upto(to, load_upto(to, left) + blocks[row][column][i], left);
            }
        }
}

void ISA(restore_weight_gradient)(vg_cpu *cpu, const spectral *plan, float *d_kernel) {
    job work = {plan, d_kernel};
    vg_cpu_run(cpu, restore_task, &work, plan->in.vectors * plan->out.vectors);
}
