/* The one-channel 3 x 3 layer, fused with its pooling; cuDNN's plans for one channel are poor.
 * Neighbouring threads take neighbouring output channels, so pooled data is read and written in whole lines,
 * and a warp's reads of the input are one broadcast. */
#include "kernels/cuda/device.cuh"

enum { SIDE = 3, TAPS = SIDE * SIDE };

static __device__ __forceinline__ float under_tap(vg_conv_shape s, const float *x, int trial, int row,
                                                  int column, int tap) {
    row += tap / SIDE - 1;
    column += tap % SIDE - 1;
    bool inside = row >= 0 && row < s.rows && column >= 0 && column < s.columns;
    return inside ? x[index_of(trial, row, column, 0, s.rows, s.columns, 1)] : 0;
}

static __global__ void forward(size_t count, vg_pooled p, const float *x, const float *kernel,
                               const float *bias, float *y) {
    size_t i = thread_index();
    if (i >= count)
        return;
    place at = place_of(i, p.shape.rows / 2, p.shape.columns / 2, p.shape.outputs);
    float z[VG_POOL_WINDOW] = {0, 0, 0, 0};
    for (int tap = 0; tap < TAPS; tap++)
        for (int position = 0; position < VG_POOL_WINDOW; position++)
            z[position] +=
                kernel[tap * p.shape.outputs + at.channel] *
                under_tap(p.shape, x, at.trial, 2 * at.row + position / 2, 2 * at.column + position % 2, tap);
    finish_window(p, i, z, bias[at.channel], y);
}

cudaError_t vg_launch_first_forward(cudaStream_t stream, vg_pooled p, const float *x, const float *kernel,
                                    const float *bias, float *y) {
    return LAUNCH_EACH(forward, pooled_pixels(p) * p.shape.outputs, stream, p, x, kernel, bias, y);
}

/* A block sums WARP channels over one slice of the windows, visiting only each window's winner. */
static __global__ void weight_gradient(vg_pooled p, const float *x, float *partial) {
    int channel = (int)(blockIdx.x * WARP + threadIdx.x), outputs = p.shape.outputs;
    float sums[VG_FIRST_LAYER_SUMS] = {0};
    for (size_t pixel = blockIdx.y * WARPS + threadIdx.y; channel < outputs && pixel < pooled_pixels(p);
         pixel += (size_t)gridDim.y * WARPS) {
        size_t i = pixel * outputs + channel;
        place at = place_of(pixel, p.shape.rows / 2, p.shape.columns / 2, 1);
        int choice = p.choices[i];
        float dz = p.dy[i] * slope(p.y[i], p.shape.activation);
        for (int tap = 0; tap < TAPS; tap++)
            sums[tap] += dz * under_tap(p.shape, x, at.trial, 2 * at.row + choice / 2,
                                        2 * at.column + choice % 2, tap);
        sums[TAPS] += dz;
    }
    for (int tap = 0; tap < VG_FIRST_LAYER_SUMS; tap++) {
        float sum = sum_over_warps(sums[tap]);
        if (threadIdx.y == 0 && channel < outputs)
            partial[((size_t)blockIdx.y * VG_FIRST_LAYER_SUMS + tap) * outputs + channel] = sum;
    }
}

cudaError_t vg_launch_first_weight_gradient(cudaStream_t stream, vg_pooled p, const float *x, int slices,
                                            float *partial) {
    return LAUNCH(weight_gradient, dim3(VG_CEIL_DIV(p.shape.outputs, WARP), slices), dim3(WARP, WARPS),
                  stream, p, x, partial);
}

/* A block takes WARP pixels. Its warps fetch a pixel each, lanes across channels; after a turn through shared
 * memory, one warp adds each pixel's lanes. */
static __global__ void input_gradient(size_t count, vg_pooled p, const float *kernel, float *dx) {
    __shared__ float lanes[WARP]
                          [WARP + 1]; /* the spare column keeps both directions free of bank conflicts */
    size_t first = (size_t)blockIdx.x * WARP;
    for (unsigned nth = threadIdx.y; nth < WARP && first + nth < count; nth += WARPS) {
        place at = place_of(first + nth, p.shape.rows, p.shape.columns, 1);
        float sum = 0;
        for (int channel = (int)threadIdx.x; channel < p.shape.outputs; channel += WARP)
            for (int tap = 0; tap < TAPS; tap++)
                sum += kernel[tap * p.shape.outputs + channel] *
                       unpooled_gradient(p, at.trial, at.row + 1 - tap / SIDE, at.column + 1 - tap % SIDE,
                                         channel);
        lanes[nth][threadIdx.x] = sum;
    }
    __syncthreads();
    if (threadIdx.y > 0 || first + threadIdx.x >= count)
        return;
    float sum = 0;
    for (int lane = 0; lane < WARP; lane++)
        sum += lanes[threadIdx.x][lane];
    dx[first + threadIdx.x] = sum;
}

cudaError_t vg_launch_first_input_gradient(cudaStream_t stream, vg_pooled p, const float *kernel, float *dx) {
    size_t count = (size_t)p.trials * p.shape.rows * p.shape.columns;
    return LAUNCH(input_gradient, dim3((unsigned)VG_CEIL_DIV(count, WARP)), dim3(WARP, WARPS), stream, count,
                  p, kernel, dx);
}
