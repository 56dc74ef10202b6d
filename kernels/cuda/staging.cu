/* What surrounds a cuDNN convolution: its tensors' layout and type, and the fused pooling, bias and tanh. */
#include "kernels/cuda/device.cuh"

#include <cuda_bf16.h>

static __device__ __forceinline__ float get(vg_staged tensor, size_t i) {
    return tensor.bf16 ? __bfloat162float(((const __nv_bfloat16 *)tensor.values)[i])
                       : ((const float *)tensor.values)[i];
}

static __device__ __forceinline__ void put(vg_staged tensor, size_t i, float value) {
    if (tensor.bf16)
        ((__nv_bfloat16 *)tensor.values)[i] = __float2bfloat16(value);
    else
        ((float *)tensor.values)[i] = value;
}

static __global__ void stage(size_t count, const float *x, size_t pixels, int channels, vg_staged out) {
    size_t i = thread_index(), pixel = i / out.channels, channel = i % out.channels;
    if (i < count)
        put(out, i, pixel < pixels && channel < (size_t)channels ? x[pixel * channels + channel] : 0);
}

cudaError_t vg_launch_stage(cudaStream_t stream, const float *x, size_t pixels, int channels,
                            size_t all_pixels, vg_staged out) {
    return LAUNCH_EACH(stage, all_pixels * out.channels, stream, x, pixels, channels, out);
}

static __global__ void unstage(size_t count, vg_staged in, int channels, float *x) {
    size_t i = thread_index();
    if (i < count)
        x[i] = get(in, i / channels * in.channels + i % channels);
}

cudaError_t vg_launch_unstage(cudaStream_t stream, vg_staged in, size_t pixels, int channels, float *x) {
    return LAUNCH_EACH(unstage, pixels * channels, stream, in, channels, x);
}

static __global__ void stage_kernel(size_t count, vg_conv_shape s, const float *kernel, vg_staged out) {
    size_t i = thread_index();
    if (i >= count)
        return;
    place at = place_of(i, s.kernel, s.kernel, out.channels); /* its trial is the output channel */
    bool real = at.trial < s.outputs && at.channel < s.inputs;
    put(out, i,
        real ? kernel[index_of(at.row, at.column, at.channel, at.trial, s.kernel, s.inputs, s.outputs)] : 0);
}

cudaError_t vg_launch_stage_kernel(cudaStream_t stream, vg_conv_shape s, const float *kernel,
                                   int padded_outputs, vg_staged out) {
    return LAUNCH_EACH(stage_kernel, (size_t)padded_outputs * s.kernel * s.kernel * out.channels, stream, s,
                       kernel, out);
}

static __global__ void add_kernel_gradient(size_t count, vg_conv_shape s, vg_staged in, float *d_kernel) {
    size_t i = thread_index(), output = i % s.outputs, input = i / s.outputs % s.inputs,
           tap = i / s.outputs / s.inputs;
    if (i < count)
        d_kernel[i] += get(in, (output * s.kernel * s.kernel + tap) * in.channels + input);
}

cudaError_t vg_launch_add_kernel_gradient(cudaStream_t stream, vg_conv_shape s, vg_staged in,
                                          float *d_kernel) {
    return LAUNCH_EACH(add_kernel_gradient, (size_t)s.kernel * s.kernel * s.inputs * s.outputs, stream, s, in,
                       d_kernel);
}

static __global__ void pool(size_t count, vg_pooled p, vg_staged z, const float *bias, float *y) {
    size_t i = thread_index();
    if (i >= count)
        return;
    place at = place_of(i, p.shape.rows / 2, p.shape.columns / 2, p.shape.outputs);
    float window[VG_POOL_WINDOW];
    for (int position = 0; position < VG_POOL_WINDOW; position++)
        window[position] = get(z, index_of(at.trial, 2 * at.row + position / 2, 2 * at.column + position % 2,
                                           at.channel, p.shape.rows, p.shape.columns, z.channels));
    finish_window(p, i, window, bias[at.channel], y);
}

cudaError_t vg_launch_pool(cudaStream_t stream, vg_pooled p, vg_staged z, const float *bias, float *y) {
    return LAUNCH_EACH(pool, pooled_pixels(p) * p.shape.outputs, stream, p, z, bias, y);
}

static __global__ void unpool(size_t count, vg_pooled p, vg_staged dz) {
    size_t i = thread_index();
    if (i >= count)
        return;
    place at = place_of(i, p.shape.rows, p.shape.columns, dz.channels);
    put(dz, i, unpooled_gradient(p, at.trial, at.row, at.column, at.channel));
}

cudaError_t vg_launch_unpool(cudaStream_t stream, vg_pooled p, vg_staged dz) {
    return LAUNCH_EACH(unpool, (size_t)p.shape.trials * p.shape.rows * p.shape.columns * dz.channels, stream,
                       p, dz);
}
