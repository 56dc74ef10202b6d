/* Our device kernels, as the host's C code sees them. Each call queues its work on the stream.
 * None uses atomics, so every result repeats exactly. */
#ifndef VG_KERNELS_CUDA_LAUNCHERS_H
#define VG_KERNELS_CUDA_LAUNCHERS_H

#include <cuda_runtime_api.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "kernels/backend.h"

/* Small host arrays travel by value, so the host may reuse them at once. */
typedef struct {
    int at[VG_MAX_MICRO_BATCH];
} vg_ints;

typedef struct {
    float at[VG_MAX_MICRO_BATCH];
} vg_floats;

typedef struct {
    int index[VG_MAX_MICRO_BATCH], start[VG_MAX_MICRO_BATCH];
    float gain[VG_MAX_MICRO_BATCH];
} vg_picks;

/* A tensor as cuDNN takes it: [pixel, channel] in fp32 or bf16, with channels padded by zeros. */
typedef struct {
    void *values;
    int channels;
    bool bf16;
} vg_staged;

/* A pooled output and its gradient, with the choices [trial, row, column, channel] that made it. */
typedef struct {
    vg_conv_shape shape;
    int trials; /* in use; staged tensors always hold shape.trials, the rest as zeros */
    const float *y, *dy;
    unsigned char *choices;
} vg_pooled;

/* The rows of a long sum are cut into at most this many slices, which a second kernel adds in order. */
enum { VG_SLICES = 256, VG_FIRST_LAYER_SUMS = 10 };

/* pointwise.cu */
cudaError_t vg_launch_bias_activate(cudaStream_t, float *y, const float *bias, int rows, int columns,
                                    vg_activation);
cudaError_t vg_launch_deactivate(cudaStream_t, float *dy, const float *y, size_t count, vg_activation);
/* sums[slice, column] over that slice's rows of dy x slope(y), added to `sums` if `add`. */
cudaError_t vg_launch_column_sums(cudaStream_t, const float *dy, const float *y, vg_activation, size_t rows,
                                  int columns, int stride, int slices, bool add, float *sums);
cudaError_t vg_launch_lstm_forward(cudaStream_t, vg_lstm_step);
cudaError_t vg_launch_lstm_backward(cudaStream_t, vg_lstm_step);
cudaError_t vg_launch_dropout(cudaStream_t, vg_dropout, const float *x, float *y);
cudaError_t vg_launch_softmax(cudaStream_t, vg_softmax, vg_ints labels);
cudaError_t vg_launch_adam(cudaStream_t, vg_adam);
cudaError_t vg_launch_gather(cudaStream_t, const float *x, vg_picks, int trials, int rows, int samples,
                             vg_feed, float *out);
cudaError_t vg_launch_shap_blend(cudaStream_t, vg_shap_draws, vg_floats alpha, float *points);
cudaError_t vg_launch_shap_accumulate(cudaStream_t, vg_shap_draws, const float *gradients, float *sum);

/* sequences.cu */
cudaError_t vg_launch_normalise(cudaStream_t, vg_norm);
cudaError_t vg_launch_normalise_backward(cudaStream_t, vg_norm, vg_gradients);
cudaError_t vg_launch_depthwise(cudaStream_t, vg_depthwise, float *y);
cudaError_t vg_launch_depthwise_backward(cudaStream_t, vg_depthwise, vg_gradients);
cudaError_t vg_launch_average(cudaStream_t, vg_sequences, const float *x, float *y);
cudaError_t vg_launch_average_backward(cudaStream_t, vg_sequences, const float *dy, float *dx);

/* first_layer.cu: one input channel, 3 x 3. */
cudaError_t vg_launch_first_forward(cudaStream_t, vg_pooled, const float *x, const float *kernel,
                                    const float *bias, float *y);
/* partial [slice, nine taps then the bias, output] */
cudaError_t vg_launch_first_weight_gradient(cudaStream_t, vg_pooled, const float *x, int slices,
                                            float *partial);
cudaError_t vg_launch_first_input_gradient(cudaStream_t, vg_pooled, const float *kernel, float *dx);

/* staging.cu: to and from cuDNN's tensors. */
cudaError_t vg_launch_stage(cudaStream_t, const float *x, size_t pixels, int channels, size_t all_pixels,
                            vg_staged);
cudaError_t vg_launch_unstage(cudaStream_t, vg_staged, size_t pixels, int channels, float *x);
/* Keras's [tap, input, output] to cuDNN's [output, tap, input], and the gradient back, added. */
cudaError_t vg_launch_stage_kernel(cudaStream_t, vg_conv_shape, const float *kernel, int padded_outputs,
                                   vg_staged);
cudaError_t vg_launch_add_kernel_gradient(cudaStream_t, vg_conv_shape, vg_staged, float *d_kernel);
cudaError_t vg_launch_pool(cudaStream_t, vg_pooled, vg_staged z, const float *bias, float *y);
cudaError_t vg_launch_unpool(cudaStream_t, vg_pooled, vg_staged dz);

#ifdef __cplusplus
}
#endif

#endif
