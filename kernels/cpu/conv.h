/* The two ways in which the CPU convolves. */
#ifndef VG_KERNELS_CPU_CONV_H
#define VG_KERNELS_CPU_CONV_H

#include "kernels/cpu/vector.h"

typedef struct cpu_conv cpu_conv;

/* Each way's plan starts with this. */
struct cpu_conv {
    vg_conv conv;
    void (*refresh)(vg_cpu *, cpu_conv *); /* may be NULL */
    void (*forward)(vg_cpu *, cpu_conv *, int trials, const float *x, float *y);
    void (*backward)(vg_cpu *, cpu_conv *, const vg_conv_gradients *);
};

/* Whether a forward pass must keep its pooling choices. */
INLINE bool goes_backward(const cpu_conv *plan) {
    return plan->conv.shape.passes.input_gradient || plan->conv.shape.passes.weight_gradient;
}

/* For one input channel and a 3 x 3 kernel. */
vg_status ISA(plan_first_layer)(vg_cpu *cpu, vg_scope *scope, const vg_conv *wanted, cpu_conv **plan);
/* For any shape. */
vg_status ISA(plan_spectral)(vg_cpu *cpu, vg_scope *scope, const vg_conv *wanted, cpu_conv **plan);

/* Adds partial[part * stride + vector], over the parts in order, to sums [channels]. */
INLINE void add_partial_sums(float *sums, int channels, const vec *partial, int parts, ptrdiff_t stride) {
    for (int channel = 0; channel < channels; channel += LANES, partial++) {
        vec total = {0};
        for (int part = 0; part < parts; part++)
            total += partial[part * stride];
        store_upto(sums + channel, load_upto(sums + channel, channels - channel) + total, channels - channel);
    }
}

#endif
