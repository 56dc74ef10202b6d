/* Matrix products through cuBLAS, and the operations that are one kernel each. */
#include "kernels/cuda/gpu.h"

#include <string.h>

/* cuBLAS is column-major, and so sees each matrix transposed: it is asked for c' = b' a'.
 * The pedantic type keeps fp32 from being lowered, even by NVIDIA's environment variables. */
static void gemm(vg_backend *backend, const vg_gemm *p) {
    vg_gpu *gpu = (vg_gpu *)backend;
    const float one = 1, beta = p->accumulate ? 1.0f : 0.0f;
    VG_CUBLAS(gpu, cublasGemmEx(gpu->cublas, p->transpose_b ? CUBLAS_OP_T : CUBLAS_OP_N,
                                p->transpose_a ? CUBLAS_OP_T : CUBLAS_OP_N, p->n, p->m, p->k, &one, p->b,
                                CUDA_R_32F, p->ldb, p->a, CUDA_R_32F, p->lda, &beta, p->c, CUDA_R_32F, p->ldc,
                                backend->precision == VG_TF32 && !p->exact ? CUBLAS_COMPUTE_32F_FAST_TF32
                                                                           : CUBLAS_COMPUTE_32F_PEDANTIC,
                                CUBLAS_GEMM_DEFAULT));
}

#define QUEUE(launcher, ...) VG_CUDA((vg_gpu *)backend, launcher(((vg_gpu *)backend)->stream, __VA_ARGS__))

static void bias_activate(vg_backend *backend, float *y, const float *bias, int rows, int columns,
                          vg_activation activation) {
    QUEUE(vg_launch_bias_activate, y, bias, rows, columns, activation);
}

static void bias_activate_backward(vg_backend *backend, float *dy, const float *y, float *d_bias, int rows,
                                   int columns, vg_activation activation) {
    if (activation != VG_LINEAR)
        QUEUE(vg_launch_deactivate, dy, y, (size_t)rows * columns, activation);
    if (d_bias)
        QUEUE(vg_launch_column_sums, dy, NULL, VG_LINEAR, (size_t)rows, columns, columns, 1, true, d_bias);
}

static void normalise(vg_backend *backend, const vg_norm *p) {
    QUEUE(vg_launch_normalise, *p);
}

static void normalise_backward(vg_backend *backend, const vg_norm *p, const vg_gradients *gradients) {
    QUEUE(vg_launch_normalise_backward, *p, *gradients);
}

static void depthwise(vg_backend *backend, const vg_depthwise *p, float *y) {
    QUEUE(vg_launch_depthwise, *p, y);
}

static void depthwise_backward(vg_backend *backend, const vg_depthwise *p, const vg_gradients *gradients) {
    QUEUE(vg_launch_depthwise_backward, *p, *gradients);
}

static void average(vg_backend *backend, const vg_sequences *s, const float *x, float *y) {
    QUEUE(vg_launch_average, *s, x, y);
}

static void average_backward(vg_backend *backend, const vg_sequences *s, const float *dy, float *dx) {
    QUEUE(vg_launch_average_backward, *s, dy, dx);
}

static void lstm_forward(vg_backend *backend, const vg_lstm_step *step) {
    QUEUE(vg_launch_lstm_forward, *step);
}

static void lstm_backward(vg_backend *backend, const vg_lstm_step *step) {
    QUEUE(vg_launch_lstm_backward, *step);
}

static void dropout(vg_backend *backend, const vg_dropout *mask, const float *x, float *y) {
    QUEUE(vg_launch_dropout, *mask, x, y);
}

static void softmax(vg_backend *backend, const vg_softmax *p) {
    vg_ints labels = {{0}};
    if (p->host_labels)
        memcpy(labels.at, p->host_labels, sizeof(int) * p->trials);
    QUEUE(vg_launch_softmax, *p, labels);
}

static void adam(vg_backend *backend, const vg_adam *p) {
    QUEUE(vg_launch_adam, *p);
}

static void shap_blend(vg_backend *backend, const vg_shap_draws *shap, const float *host_alpha,
                       float *points) {
    vg_floats alpha = {{0}};
    memcpy(alpha.at, host_alpha, sizeof(float) * shap->draws);
    QUEUE(vg_launch_shap_blend, *shap, alpha, points);
}

static void shap_accumulate(vg_backend *backend, const vg_shap_draws *shap, const float *gradients,
                            float *sum) {
    QUEUE(vg_launch_shap_accumulate, *shap, gradients, sum);
}

void vg_gpu_fill_layers(vg_operations *op) {
    op->gemm = gemm;
    op->bias_activate = bias_activate;
    op->bias_activate_backward = bias_activate_backward;
    op->normalise = normalise;
    op->normalise_backward = normalise_backward;
    op->depthwise = depthwise;
    op->depthwise_backward = depthwise_backward;
    op->average = average;
    op->average_backward = average_backward;
    op->lstm_forward = lstm_forward;
    op->lstm_backward = lstm_backward;
    op->dropout = dropout;
    op->softmax = softmax;
    op->adam = adam;
    op->shap_blend = shap_blend;
    op->shap_accumulate = shap_accumulate;
}
