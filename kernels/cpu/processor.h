/* Controls of the processor that C has no words for. On others than x86-64 they do nothing. */
#ifndef VG_KERNELS_CPU_PROCESSOR_H
#define VG_KERNELS_CPU_PROCESSOR_H

#ifdef __x86_64__
#include <xmmintrin.h>

/* Gradients of a converged network sink into denormals, which cost x86 a hundred cycles each. */
static inline unsigned vg_flush_denormals(void) {
    enum { RESULTS_ARE_ZERO = 0x8000, OPERANDS_ARE_ZERO = 0x40 };
    unsigned before = _mm_getcsr();
    _mm_setcsr(before | RESULTS_ARE_ZERO | OPERANDS_ARE_ZERO);
    return before;
}

static inline void vg_restore_denormals(unsigned before) {
    _mm_setcsr(before);
}

/* In a loop that waits, it leaves the core to its other hardware thread. */
static inline void vg_relax(void) {
    _mm_pause();
}
#else
static inline unsigned vg_flush_denormals(void) {
    return 0;
}

static inline void vg_restore_denormals(unsigned before) {
}

static inline void vg_relax(void) {
}
#endif

#endif
