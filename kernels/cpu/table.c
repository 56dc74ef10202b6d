/* Fills the operation table with one instruction set's kernels. */
#include "kernels/cpu/conv.h"

static vg_status plan_conv(vg_backend *backend, vg_scope *scope, const vg_conv *wanted, vg_conv **plan) {
    bool first_layer = wanted->shape.inputs == 1 && wanted->shape.kernel == 3;
    cpu_conv *made = NULL;
    VG_TRY(
        (first_layer ? ISA(plan_first_layer) : ISA(plan_spectral))((vg_cpu *)backend, scope, wanted, &made));
    *plan = &made->conv;
    return VG_OK;
}

static void conv_refresh(vg_backend *backend, vg_conv *conv) {
    cpu_conv *plan = (cpu_conv *)conv;
    if (plan->refresh)
        plan->refresh((vg_cpu *)backend, plan);
}

static void conv_forward(vg_backend *backend, vg_conv *conv, int trials, const float *x, float *y) {
    ((cpu_conv *)conv)->forward((vg_cpu *)backend, (cpu_conv *)conv, trials, x, y);
}

static void conv_backward(vg_backend *backend, vg_conv *conv, const vg_conv_gradients *gradients) {
    ((cpu_conv *)conv)->backward((vg_cpu *)backend, (cpu_conv *)conv, gradients);
}

vg_status ISA(fill)(vg_cpu *cpu) {
    vg_operations *op = &cpu->backend.op;
    op->plan_conv = plan_conv;
    op->conv_refresh = conv_refresh;
    op->conv_forward = conv_forward;
    op->conv_backward = conv_backward;
    ISA(fill_pointwise)(op);
    ISA(fill_normalisation)(op);
    ISA(fill_sequences)(op);
    ISA(fill_gather)(op);
    ISA(fill_pooling)(op);
    return ISA(fill_gemm)(cpu);
}
