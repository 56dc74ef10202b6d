/* Batch normalisation, depthwise convolution and average pooling. Long sums go in two kernels: one for the
 * slices, and one that adds them in order. Moments are taken about the first row, as on the CPU. */
#include "kernels/cuda/device.cuh"

#define LAUNCHED(call)                                                                                       \
    do {                                                                                                     \
        cudaError_t status = (call);                                                                         \
        if (status != cudaSuccess)                                                                           \
            return status;                                                                                   \
    } while (0)

static __device__ __forceinline__ float standardised(vg_norm p, size_t i, size_t column) {
    return (p.x[i] - p.mean[column]) / sqrtf(p.variance[column] + VG_NORM_EPSILON);
}

/* With dy, the gradients of bias and gain; without, the moments. */
static __global__ void norm_slices(vg_norm p, const float *dy) {
    size_t column = blockIdx.x * WARP + threadIdx.x, columns = p.columns;
    float first = 0, second = 0;
    for (size_t row = blockIdx.y * WARPS + threadIdx.y; column < columns && row < (size_t)p.rows;
         row += (size_t)gridDim.y * WARPS) {
        size_t i = row * columns + column;
        float term = dy ? dy[i] * slope(p.y[i], p.activation) : p.x[i] - p.x[column];
        first += term;
        second += term * (dy ? standardised(p, i, column) : term);
    }
    first = sum_over_warps(first);
    second = sum_over_warps(second);
    if (column < columns && threadIdx.y == 0) {
        p.partial[2 * blockIdx.y * columns + column] = first;
        p.partial[(2 * blockIdx.y + 1) * columns + column] = second;
    }
}

static __global__ void norm_totals(size_t columns, vg_norm p, int slices, vg_gradients g) {
    size_t column = thread_index();
    if (column >= columns)
        return;
    float totals[2] = {0, 0}, rows = (float)p.rows;
    for (int which = 0; which < 2; which++) {
        for (size_t slice = 0; slice < (size_t)slices; slice++)
            totals[which] += p.partial[(2 * slice + which) * columns + column];
        p.partial[(2 * VG_NORM_SLICES + which) * columns + column] = totals[which] / rows;
    }
    if (!g.dy) {
        float offset = totals[0] / rows, variance = totals[1] / rows - offset * offset;
        p.mean[column] = p.x[column] + offset;
        p.variance[column] = variance < 0 ? 0 : variance;
    } else if (g.d_kernel) {
        g.d_bias[column] += totals[0];
        g.d_kernel[column] += totals[1];
    }
}

static cudaError_t sum_columns(cudaStream_t stream, vg_norm p, vg_gradients g) {
    int slices = VG_MIN(VG_CEIL_DIV(p.rows, 16 * WARPS), (int)VG_NORM_SLICES);
    LAUNCHED(
        LAUNCH(norm_slices, dim3(VG_CEIL_DIV(p.columns, WARP), slices), dim3(WARP, WARPS), stream, p, g.dy));
    return LAUNCH_EACH(norm_totals, p.columns, stream, p, slices, g);
}

static __global__ void normalise(size_t count, vg_norm p) {
    size_t i = thread_index(), column = i % p.columns;
    if (i < count)
        p.y[i] = activate(p.gain[column] * standardised(p, i, column) + p.bias[column], p.activation);
}

cudaError_t vg_launch_normalise(cudaStream_t stream, vg_norm p) {
    const vg_gradients none = {NULL, NULL, NULL, NULL};
    if (p.measure)
        LAUNCHED(sum_columns(stream, p, none));
    return LAUNCH_EACH(normalise, (size_t)p.rows * p.columns, stream, p);
}

static __global__ void normalise_backward(size_t count, vg_norm p, vg_gradients g) {
    size_t i = thread_index(), columns = p.columns, column = i % columns;
    if (i >= count)
        return;
    const float *means = p.partial + 2 * VG_NORM_SLICES * columns + column;
    float dz = g.dy[i] * slope(p.y[i], p.activation);
    if (p.measure)
        dz -= means[0] + means[columns] * standardised(p, i, column);
    g.dx[i] = dz * p.gain[column] / sqrtf(p.variance[column] + VG_NORM_EPSILON);
}

cudaError_t vg_launch_normalise_backward(cudaStream_t stream, vg_norm p, vg_gradients g) {
    if (p.measure || g.d_kernel)
        LAUNCHED(sum_columns(stream, p, g));
    return g.dx ? LAUNCH_EACH(normalise_backward, (size_t)p.rows * p.columns, stream, p, g) : cudaSuccess;
}

static size_t values_in(vg_sequences s, int columns) {
    return (size_t)s.lines * columns * s.channels;
}

/* `way` is 1 going forward, and -1 for the input gradient. */
static __global__ void correlate(size_t count, vg_depthwise p, int way, const float *in, float *out) {
    size_t i = thread_index();
    if (i >= count)
        return;
    vg_sequences s = p.shape;
    place at = place_of(i, 1, s.columns, s.channels);
    float sum = 0;
    for (int tap = 0; tap < s.window; tap++) {
        int column = at.column + way * (tap - (s.window - 1) / 2);
        if (column >= 0 && column < s.columns)
            sum += in[index_of(at.trial, 0, column, at.channel, 1, s.columns, s.channels)] *
                   p.kernel[tap * p.filters + at.channel % p.filters];
    }
    out[i] = sum;
}

cudaError_t vg_launch_depthwise(cudaStream_t stream, vg_depthwise p, float *y) {
    return LAUNCH_EACH(correlate, values_in(p.shape, p.shape.columns), stream, p, 1, p.x, y);
}

static __global__ void tap_gradients(size_t count, vg_depthwise p, const float *dy) {
    size_t i = thread_index();
    if (i >= count)
        return;
    vg_sequences s = p.shape;
    place at = place_of(i, 1, s.window, s.channels); /* its column is the tap */
    int shift = at.column - (s.window - 1) / 2;
    size_t line = index_of(at.trial, 0, 0, at.channel, 1, s.columns, s.channels);
    float sum = 0;
    for (int column = VG_MAX(0, -shift); column < s.columns - VG_MAX(0, shift); column++)
        sum += dy[line + (size_t)column * s.channels] * p.x[line + (size_t)(column + shift) * s.channels];
    p.partial[i] = sum;
}

static __global__ void add_tap_gradients(size_t count, vg_depthwise p, float *d_kernel) {
    size_t i = thread_index();
    if (i >= count)
        return;
    float sum = 0;
    for (size_t line = 0; line < (size_t)p.shape.lines; line++)
        for (size_t channel = i % p.filters; channel < (size_t)p.shape.channels; channel += p.filters)
            sum += p.partial[(line * p.shape.window + i / p.filters) * p.shape.channels + channel];
    d_kernel[i] += sum;
}

cudaError_t vg_launch_depthwise_backward(cudaStream_t stream, vg_depthwise p, vg_gradients g) {
    if (g.dx)
        LAUNCHED(LAUNCH_EACH(correlate, values_in(p.shape, p.shape.columns), stream, p, -1, g.dy, g.dx));
    if (!g.d_kernel)
        return cudaSuccess;
    LAUNCHED(LAUNCH_EACH(tap_gradients, values_in(p.shape, p.shape.window), stream, p, g.dy));
    return LAUNCH_EACH(add_tap_gradients, (size_t)p.shape.window * p.filters, stream, p, g.d_kernel);
}

static __global__ void average(size_t count, vg_sequences s, const float *x, float *y) {
    size_t i = thread_index();
    if (i >= count)
        return;
    place at = place_of(i, 1, s.columns / s.window, s.channels);
    float sum = 0;
    for (int column = at.column * s.window; column < (at.column + 1) * s.window; column++)
        sum += x[index_of(at.trial, 0, column, at.channel, 1, s.columns, s.channels)];
    y[i] = sum / (float)s.window;
}

cudaError_t vg_launch_average(cudaStream_t stream, vg_sequences s, const float *x, float *y) {
    return LAUNCH_EACH(average, values_in(s, s.columns / s.window), stream, s, x, y);
}

static __global__ void average_backward(size_t count, vg_sequences s, const float *dy, float *dx) {
    size_t i = thread_index();
    place at = place_of(i, 1, s.columns, s.channels);
    int window = at.column / s.window, windows = s.columns / s.window;
    if (i < count)
        dx[i] = window < windows
                    ? dy[index_of(at.trial, 0, window, at.channel, 1, windows, s.channels)] / (float)s.window
                    : 0;
}

cudaError_t vg_launch_average_backward(cudaStream_t stream, vg_sequences s, const float *dy, float *dx) {
    return LAUNCH_EACH(average_backward, values_in(s, s.columns), stream, s, dy, dx);
}
