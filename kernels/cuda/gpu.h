/* The CUDA back end's host side. All work goes down one stream, in order. */
#ifndef VG_KERNELS_CUDA_GPU_H
#define VG_KERNELS_CUDA_GPU_H

#include "kernels/cuda/launchers.h"
#include "kernels/cuda/plans.h"

#include <cublas_v2.h>

/* Device memory that convolutions borrow for the length of one call. */
typedef enum {
    VG_GPU_INPUT,
    VG_GPU_OUTPUT,
    VG_GPU_FILTER,
    VG_GPU_PARTIAL,
    VG_GPU_CUDNN,
    VG_GPU_WORK_KINDS
} vg_gpu_work;

typedef struct {
    vg_backend backend;
    int index;
    cudaStream_t stream;
    cublasHandle_t cublas;
    cudnnHandle_t cudnn;
    vg_scope lasting; /* ends with the back end */
    vg_planner planner;
    struct {
        vg_scope owner;
        void *memory;
        size_t bytes;
    } work[VG_GPU_WORK_KINDS];
    int convolutions; /* planned now; the last to go frees `work` */
    char failure[512];
} vg_gpu;

/* Each returns whether all is well, and otherwise records the first failure. */
bool vg_gpu_check(vg_gpu *gpu, cudaError_t status, const char *call);
bool vg_gpu_check_cudnn(vg_gpu *gpu, cudnnStatus_t status, const char *call);
bool vg_gpu_check_cublas(vg_gpu *gpu, cublasStatus_t status, const char *call);

/* Makes the call on this GPU, unless something has failed before. */
#define VG_ON_GPU(gpu, check, call)                                                                          \
    (!(gpu)->failure[0] && vg_gpu_check(gpu, cudaSetDevice((gpu)->index), "cudaSetDevice") &&                \
     check(gpu, call, #call))
#define VG_CUDA(gpu, call) ((void)VG_ON_GPU(gpu, vg_gpu_check, call))
#define VG_CUDNN(gpu, call) ((void)VG_ON_GPU(gpu, vg_gpu_check_cudnn, call))
#define VG_CUBLAS(gpu, call) ((void)VG_ON_GPU(gpu, vg_gpu_check_cublas, call))

vg_status vg_gpu_status(vg_backend *backend, vg_scope *scope);

size_t vg_gpu_available(vg_gpu *gpu);
/* Zeroed, and aligned to 256 bytes. */
vg_status vg_gpu_allocate(vg_gpu *gpu, vg_scope *scope, size_t bytes, void **memory);
/* Planning only: earlier contents and addresses are lost. */
vg_status vg_gpu_reserve(vg_gpu *gpu, vg_gpu_work kind, size_t bytes);
void vg_gpu_release_work(vg_gpu *gpu);

void vg_gpu_fill_memory(vg_operations *op);
void vg_gpu_fill_store(vg_operations *op);
void vg_gpu_fill_conv(vg_operations *op);
void vg_gpu_fill_layers(vg_operations *op);

#endif
