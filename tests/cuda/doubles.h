/* Controls of the pretend GPU. It aborts the program on host access to device memory, a bad or misaligned
 * device pointer, a short workspace, a divergent barrier, or anything still held at exit. */
#ifndef VG_TESTS_CUDA_DOUBLES_H
#define VG_TESTS_CUDA_DOUBLES_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int architecture;  /* which profile it has, as in 80; from $PRETEND_SM */
    size_t free_bytes; /* before any allocation; from $PRETEND_FREE_BYTES */
    /* Threads and blocks run last to first. Also, streams other than the one waited for run as early as
     * they may, not as late. */
    bool reversed;
    bool wrong_gemm;    /* a faulty device, whose products are 1 % off; from $PRETEND_WRONG_GEMM */
    int failing_launch; /* counts down; the launch that reaches zero fails */
    /* Counts, which a test may reset. */
    long waits, allocations, pinned_copies, held;
} pretend_gpu;

pretend_gpu *pretend(void);

#ifdef __cplusplus
}

#include <cuda_runtime_api.h>
#include <functional>

[[noreturn]] void misuse(const char *what);
/* Runs `work`, with device memory open, only when the host waits for the stream or for what depends on it. */
void enqueue(cudaStream_t stream, std::function<void()> work);
/* The bytes must lie within one allocation. */
void require_device(const void *pointer, size_t bytes, size_t alignment, const char *what);
#endif

#endif
