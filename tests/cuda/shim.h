/* Lets a .cu file compile as C++, and runs its kernels one thread at a time. */
#ifndef VG_TESTS_CUDA_SHIM_H
#define VG_TESTS_CUDA_SHIM_H

#include "tests/cuda/doubles.h"

#include <cmath>
#include <cuda_bf16.h>

/* NOLINTBEGIN(bugprone-reserved-identifier): these are CUDA's names */
#undef __shared__
#define __shared__ static
void __syncthreads();
/* NOLINTEND(bugprone-reserved-identifier) */

extern uint3 threadIdx, blockIdx;
extern dim3 blockDim, gridDim;

cudaError_t launch_threads(dim3 grid, dim3 block, cudaStream_t stream, const std::function<void()> &thread);

template <typename T> void check_argument(const T &) {
}

template <typename T> void check_argument(T *pointer) {
    if (pointer)
        require_device(pointer, sizeof(T), alignof(T), "a kernel's argument");
}

/* Arguments are copied at the launch, as CUDA copies them. */
template <typename... Parameters, typename... Arguments>
cudaError_t launch(void (*kernel)(Parameters...), dim3 grid, dim3 block, cudaStream_t stream,
                   Arguments... arguments) {
    (check_argument(arguments), ...);
    return launch_threads(grid, block, stream, [=] { kernel(arguments...); });
}

#define LAUNCH launch

#endif
