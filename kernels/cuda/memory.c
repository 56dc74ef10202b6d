/* Device memory and copies. */
#include "kernels/cuda/gpu.h"

typedef struct {
    vg_gpu *gpu;
    void *memory;
    size_t bytes;
} block;

static void release_block(void *object) {
    const block *held = object;
    vg_gpu *gpu = held->gpu;
    VG_CUDA(gpu, cudaStreamSynchronize(gpu->stream)); /* queued work may still use it */
    vg_gpu_check(gpu, cudaFree(held->memory), "cudaFree");
    gpu->backend.planned_bytes -= held->bytes;
}

/* cuBLAS and lazily loaded kernels take some memory later, and cannot ask for less: a margin is left for
 * them. */
size_t vg_gpu_available(vg_gpu *gpu) {
    size_t available = 0, total = 0;
    VG_CUDA(gpu, cudaMemGetInfo(&available, &total));
    return available - VG_MIN(available, VG_MIN((size_t)256 << 20, total / 16));
}

vg_status vg_gpu_allocate(vg_gpu *gpu, vg_scope *scope, size_t bytes, void **memory) {
    block *held = NULL;
    VG_NEW(scope, held, 1);
    *held = (block){gpu, NULL, VG_MAX(bytes, 1)};
    size_t available = vg_gpu_available(gpu);
    VG_TRY(vg_gpu_status(&gpu->backend, scope));
    cudaError_t status =
        held->bytes > available ? cudaErrorMemoryAllocation : cudaMalloc(&held->memory, held->bytes);
    if (status == cudaErrorMemoryAllocation) {
        (void)cudaGetLastError(); /* or the next launch would report it */
        gpu->backend.out_of_memory = true;
        return vg_fail(scope,
                       "GPU %d is out of memory: at least %.1f MB are needed, and %.1f MB are free for "
                       "vigil; free some, or use --device cpu",
                       gpu->index, (double)(gpu->backend.planned_bytes + bytes) / 1e6,
                       (double)(gpu->backend.planned_bytes + available) / 1e6);
    }
    if (!vg_gpu_check(gpu, status, "cudaMalloc"))
        return vg_gpu_status(&gpu->backend, scope);
    gpu->backend.planned_bytes += held->bytes;
    VG_TRY(vg_defer(scope, release_block, held));
    VG_CUDA(gpu, cudaMemsetAsync(held->memory, 0, held->bytes, gpu->stream));
    *memory = held->memory;
    return vg_gpu_status(&gpu->backend, scope);
}

vg_status vg_gpu_reserve(vg_gpu *gpu, vg_gpu_work kind, size_t bytes) {
    if (bytes <= gpu->work[kind].bytes)
        return VG_OK;
    /* The old one stays until the new one exists: plans made earlier must survive a failure here. */
    vg_scope owner = {gpu->lasting.context, NULL};
    void *memory = NULL;
    vg_status status = vg_gpu_allocate(gpu, &owner, bytes, &memory);
    vg_scope_release(status == VG_OK ? &gpu->work[kind].owner : &owner);
    VG_TRY(status);
    gpu->work[kind].owner = owner;
    gpu->work[kind].memory = memory;
    gpu->work[kind].bytes = bytes;
    return VG_OK;
}

void vg_gpu_release_work(vg_gpu *gpu) {
    for (int kind = 0; kind < VG_GPU_WORK_KINDS; kind++) {
        vg_scope_release(&gpu->work[kind].owner);
        gpu->work[kind].memory = NULL;
        gpu->work[kind].bytes = 0;
    }
}

static vg_status allocate(vg_backend *backend, vg_scope *scope, size_t count, float **device) {
    void *memory = NULL;
    VG_TRY(vg_gpu_allocate((vg_gpu *)backend, scope, count * sizeof(float), &memory));
    *device = memory;
    return VG_OK;
}

static void wait_for_stream(vg_backend *backend) {
    vg_gpu *gpu = (vg_gpu *)backend;
    VG_CUDA(gpu, cudaStreamSynchronize(gpu->stream));
}

static void upload(vg_backend *backend, float *device, const float *host_values, size_t count) {
    vg_gpu *gpu = (vg_gpu *)backend;
    VG_CUDA(gpu,
            cudaMemcpyAsync(device, host_values, count * sizeof(float), cudaMemcpyHostToDevice, gpu->stream));
    wait_for_stream(backend);
}

static void download(vg_backend *backend, float *host_values, const float *device, size_t count) {
    vg_gpu *gpu = (vg_gpu *)backend;
    VG_CUDA(gpu,
            cudaMemcpyAsync(host_values, device, count * sizeof(float), cudaMemcpyDeviceToHost, gpu->stream));
    wait_for_stream(backend);
}

static void zero(vg_backend *backend, float *x, size_t count) {
    vg_gpu *gpu = (vg_gpu *)backend;
    VG_CUDA(gpu, cudaMemsetAsync(x, 0, count * sizeof(float), gpu->stream));
}

static void copy(vg_backend *backend, float *to, int to_stride, const float *from, int from_stride, int rows,
                 int columns) {
    vg_gpu *gpu = (vg_gpu *)backend;
    VG_CUDA(gpu,
            cudaMemcpy2DAsync(to, to_stride * sizeof(float), from, from_stride * sizeof(float),
                              columns * sizeof(float), (size_t)rows, cudaMemcpyDeviceToDevice, gpu->stream));
}

void vg_gpu_fill_memory(vg_operations *op) {
    op->allocate = allocate;
    op->upload = upload;
    op->download = download;
    op->wait = wait_for_stream;
    op->status = vg_gpu_status;
    op->zero = zero;
    op->copy = copy;
}
