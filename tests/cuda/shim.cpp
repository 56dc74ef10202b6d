/* A block's threads are fibers that yield at each barrier. Most kernels have none, so when a block's first
 * thread ends without one, the rest are plain calls. */
#include "tests/cuda/shim.h"

#include <ucontext.h>
#include <vector>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

uint3 threadIdx, blockIdx;
dim3 blockDim, gridDim;

namespace {

constexpr size_t STACK_BYTES = 1 << 16, MOST_THREADS = 1024;

struct stack_range {
    const void *bottom = nullptr;
    size_t bytes = 0;
};

struct fiber {
    ucontext_t context;
    std::vector<char> stack;
    bool finished;
};

ucontext_t scheduler;
stack_range scheduler_stack;
fiber *running;
const std::function<void()> *kernel;

void arrive(void *saved, stack_range *left) {
#ifdef __SANITIZE_ADDRESS__
    __sanitizer_finish_switch_fiber(saved, left ? &left->bottom : nullptr, left ? &left->bytes : nullptr);
#endif
}

/* Not swapcontext(), whose ASan wrapper would forget the stack's red zones. */
void switch_to(ucontext_t *from, const ucontext_t *to, stack_range stack, bool for_good) {
    void *saved = nullptr;
    volatile bool back = false;
    getcontext(from);
    if (!back) {
        back = true;
#ifdef __SANITIZE_ADDRESS__
        __sanitizer_start_switch_fiber(for_good ? nullptr : &saved, stack.bottom, stack.bytes);
#endif
        setcontext(to);
    }
    arrive(saved, nullptr);
}

void fiber_main() {
    arrive(nullptr, &scheduler_stack);
    (*kernel)();
    running->finished = true;
    switch_to(&running->context, &scheduler, scheduler_stack, true);
}

uint3 nth_of(size_t nth, dim3 size) {
    size_t i = pretend()->reversed ? size_t{size.x} * size.y * size.z - 1 - nth : nth;
    return {unsigned(i % size.x), unsigned(i / size.x % size.y), unsigned(i / size.x / size.y)};
}

/* Runs a thread up to its next barrier, and says whether it ended instead. */
bool advance(fiber &f, size_t nth, bool first_time) {
    if (first_time) {
        f.stack.resize(STACK_BYTES);
#ifdef __SANITIZE_ADDRESS__
        ASAN_UNPOISON_MEMORY_REGION(f.stack.data(), STACK_BYTES); /* the last fiber's frames never returned */
#endif
        f.finished = false;
        getcontext(&f.context);
        f.context.uc_stack.ss_sp = f.stack.data();
        f.context.uc_stack.ss_size = STACK_BYTES;
        makecontext(&f.context, fiber_main, 0);
    }
    threadIdx = nth_of(nth, blockDim);
    running = &f;
    switch_to(&scheduler, &f.context, {f.stack.data(), STACK_BYTES}, false);
    running = nullptr;
    return f.finished;
}

void run_block(size_t threads) {
    static std::vector<fiber> fibers(MOST_THREADS);
    if (advance(fibers[0], 0, true)) {
        for (size_t nth = 1; nth < threads; nth++) {
            threadIdx = nth_of(nth, blockDim);
            (*kernel)();
        }
        return;
    }
    for (bool first_round = true, finished = false; !finished; first_round = false) {
        finished = !first_round && advance(fibers[0], 0, false);
        for (size_t nth = 1; nth < threads; nth++)
            if (advance(fibers[nth], nth, first_round) != finished)
                misuse("a barrier that only some threads reach");
    }
}

} // namespace

void __syncthreads() { // NOLINT(bugprone-reserved-identifier)
    if (!running)
        misuse("a barrier that only some threads reach");
    switch_to(&running->context, &scheduler, scheduler_stack, false);
}

cudaError_t launch_threads(dim3 grid, dim3 block, cudaStream_t stream, const std::function<void()> &thread) {
    size_t blocks = size_t{grid.x} * grid.y * grid.z, threads = size_t{block.x} * block.y * block.z;
    if (!blocks || !threads || threads > MOST_THREADS || grid.y > 65535 || grid.z > 65535)
        return cudaErrorInvalidConfiguration;
    if (pretend()->failing_launch && --pretend()->failing_launch == 0)
        return cudaErrorLaunchFailure;
    enqueue(stream, [=] {
        kernel = &thread;
        gridDim = grid;
        blockDim = block;
        for (size_t nth = 0; nth < blocks; nth++) {
            blockIdx = nth_of(nth, grid);
            run_block(threads);
        }
    });
    return cudaGetLastError();
}
