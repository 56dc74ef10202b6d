/* What the kernel files share. Most kernels give each output value one thread. */
#ifndef VG_KERNELS_CUDA_DEVICE_CUH
#define VG_KERNELS_CUDA_DEVICE_CUH

#include "kernels/cuda/launchers.h"

/* The tests define this to run the same kernels on a CPU. */
#ifndef LAUNCH
#define LAUNCH(kernel, grid, block, stream, ...)                                                             \
    (kernel<<<grid, block, 0, stream>>>(__VA_ARGS__), cudaGetLastError())
#endif

enum { THREADS = 256, WARP = 32, WARPS = THREADS / WARP };

/* One thread for each of `count` values, which the kernel receives first. */
#define LAUNCH_EACH(kernel, count, stream, ...)                                                              \
    LAUNCH(kernel, dim3((unsigned)VG_CEIL_DIV((size_t)(count), THREADS)), dim3(THREADS), stream,             \
           (size_t)(count), __VA_ARGS__)

static __device__ __forceinline__ size_t thread_index(void) {
    return (size_t)blockIdx.x * blockDim.x + threadIdx.x;
}

/* Written so that NaN survives. */
static __device__ __forceinline__ float activate(float x, vg_activation activation) {
    if (activation == VG_ELU)
        return x < 0 ? expm1f(x) : x;
    return activation == VG_TANH ? tanhf(x) : activation == VG_RELU && x < 0 ? 0 : x;
}

static __device__ __forceinline__ float slope(float y, vg_activation activation) {
    if (activation == VG_ELU)
        return y < 0 ? y + 1 : 1;
    return activation == VG_TANH ? 1 - y * y : activation == VG_RELU && y <= 0 ? 0.0f : 1.0f;
}

/* Adds one value from each warp of a WARP x WARPS block, in order. Every thread must call it. */
static __device__ __forceinline__ float sum_over_warps(float own) {
    __shared__ float shares[WARPS][WARP];
    __syncthreads(); /* an earlier call may still be reading */
    shares[threadIdx.y][threadIdx.x] = own;
    __syncthreads();
    float sum = 0;
    for (int warp = 0; warp < WARPS; warp++)
        sum += shares[warp][threadIdx.x];
    return sum;
}

/* A place in an image [trial, row, column, channel]. */
typedef struct {
    int trial, row, column, channel;
} place;

static __device__ __forceinline__ place place_of(size_t i, int rows, int columns, int channels) {
    size_t pixel = i / channels, line = pixel / columns;
    place at = {(int)(line / rows), (int)(line % rows), (int)(pixel % columns), (int)(i % channels)};
    return at;
}

static __device__ __forceinline__ size_t index_of(int trial, int row, int column, int channel, int rows,
                                                  int columns, int channels) {
    return (((size_t)trial * rows + row) * columns + column) * channels + channel;
}

static __host__ __device__ __forceinline__ size_t pooled_pixels(vg_pooled p) {
    return (size_t)p.trials * (p.shape.rows / 2) * (p.shape.columns / 2);
}

/* Keeps the first of the largest values of a window, and finishes it. */
static __device__ __forceinline__ void finish_window(vg_pooled p, size_t i, const float z[VG_POOL_WINDOW],
                                                     float bias, float *y) {
    float best = z[0];
    int choice = 0;
    for (int position = 1; position < VG_POOL_WINDOW; position++)
        if (z[position] > best) {
            best = z[position];
            choice = position;
        }
    p.choices[i] = (unsigned char)choice;
    y[i] = activate(best + bias, p.shape.activation);
}

/* The gradient of one value before pooling: zero unless it won its window. */
static __device__ __forceinline__ float unpooled_gradient(vg_pooled p, int trial, int row, int column,
                                                          int channel) {
    int rows = p.shape.rows / 2, columns = p.shape.columns / 2;
    if (trial >= p.trials || row < 0 || row >= 2 * rows || column < 0 || column >= 2 * columns ||
        channel >= p.shape.outputs)
        return 0;
    size_t i = index_of(trial, row / 2, column / 2, channel, rows, columns, p.shape.outputs);
    return p.choices[i] == row % 2 * 2 + column % 2 ? p.dy[i] * slope(p.y[i], p.shape.activation) : 0;
}

#endif
