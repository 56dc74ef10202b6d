/* Convolution with pooling: our own kernels for the first layer, cuDNN for the others.
 *
 * cuDNN's plans are made once, for a full micro-batch. In fp32 a full one is convolved where it lies; a short
 * one, or any in bf16, goes through a staged copy that is padded with zeros. */
#include "kernels/cuda/gpu.h"

/* Tensor cores want channels in eights. cuDNN counts a tensor's elements in 32 bits. */
enum { CHANNEL_GROUP = 8, ROWS_A_SLICE = 512 };
static const size_t MOST_ELEMENTS = INT32_MAX;

typedef struct {
    vg_conv conv;
    vg_gpu *gpu;
    bool first_layer, bf16;
    int inputs, outputs; /* padded */
    void *choices, *filter;
    vg_plan plans[VG_CONV_PASSES];
} gpu_conv;

static size_t pixels(const vg_conv_shape *s, int trials) {
    return (size_t)trials * s->rows * s->columns;
}

static size_t windows(const vg_conv_shape *s, int trials) {
    return (size_t)trials * (s->rows / 2) * (s->columns / 2);
}

static void release(void *object) {
    vg_gpu *gpu = ((gpu_conv *)object)->gpu;
    if (--gpu->convolutions == 0)
        vg_gpu_release_work(gpu);
}

static vg_status plan_cudnn(vg_scope *scope, gpu_conv *c) {
    const vg_conv_shape *s = &c->conv.shape;
    vg_gpu *gpu = c->gpu;
    int group = c->bf16 ? CHANNEL_GROUP : 1;
    c->inputs = VG_CEIL_DIV(s->inputs, group) * group;
    c->outputs = VG_CEIL_DIV(s->outputs, group) * group;
    size_t width = c->bf16 ? 2 : sizeof(float),
           filter = width * c->outputs * s->kernel * s->kernel * c->inputs;
    if (pixels(s, s->trials) * VG_MAX(c->inputs, c->outputs) > MOST_ELEMENTS) {
        gpu->backend.out_of_memory = true;
        return vg_fail(scope,
                       "a layer of %d x %d x %d values a trial is too large for cuDNN; cut shorter trials",
                       s->rows, s->columns, s->outputs);
    }
    VG_TRY(vg_gpu_allocate(gpu, scope, filter, &c->filter));
    VG_TRY(vg_gpu_reserve(gpu, VG_GPU_INPUT, width * pixels(s, s->trials) * c->inputs));
    VG_TRY(vg_gpu_reserve(gpu, VG_GPU_OUTPUT, width * pixels(s, s->trials) * c->outputs));
    VG_TRY(vg_gpu_reserve(gpu, VG_GPU_FILTER, s->passes.weight_gradient ? filter : 0));
    const bool wanted[VG_CONV_PASSES] = {true, s->passes.input_gradient, s->passes.weight_gradient};
    for (vg_conv_pass pass = VG_CONV_FORWARD; pass < VG_CONV_PASSES; pass++) {
        if (!wanted[pass])
            continue;
        vg_plan_key key = {s->trials, s->rows, s->columns, c->inputs, c->outputs, s->kernel, pass};
        vg_status status = vg_plan_conv(&gpu->planner, key, &c->plans[pass]);
        gpu->backend.out_of_memory |= status != VG_OK; /* fewer trials need less workspace */
        VG_TRY(status);
        VG_TRY(vg_gpu_reserve(gpu, VG_GPU_CUDNN, c->plans[pass].workspace));
    }
    return VG_OK;
}

static vg_status plan_conv(vg_backend *backend, vg_scope *scope, const vg_conv *wanted, vg_conv **plan) {
    const vg_conv_shape *s = &wanted->shape;
    gpu_conv *c = NULL;
    VG_NEW(scope, c, 1);
    *c = (gpu_conv){.conv = *wanted,
                    .gpu = (vg_gpu *)backend,
                    .first_layer = s->inputs == 1 && s->kernel == 3,
                    .bf16 = backend->precision == VG_BF16};
    *plan = &c->conv;
    c->gpu->convolutions++;
    VG_TRY(vg_defer(scope, release, c));
    VG_TRY(vg_gpu_allocate(c->gpu, scope, windows(s, s->trials) * s->outputs, &c->choices));
    if (s->passes.weight_gradient)
        VG_TRY(vg_gpu_reserve(c->gpu, VG_GPU_PARTIAL,
                              sizeof(float) * VG_SLICES * (c->first_layer ? VG_FIRST_LAYER_SUMS : 1) *
                                  s->outputs));
    return c->first_layer ? VG_OK : plan_cudnn(scope, c);
}

static vg_staged borrowed(const gpu_conv *c, vg_gpu_work kind) {
    return (vg_staged){c->gpu->work[kind].memory, kind == VG_GPU_OUTPUT ? c->outputs : c->inputs, c->bf16};
}

static bool in_place(const gpu_conv *c, int trials) {
    return !c->bf16 && trials == c->conv.shape.trials;
}

static const void *staged_input(const gpu_conv *c, int trials, const float *x) {
    const vg_conv_shape *s = &c->conv.shape;
    if (in_place(c, trials))
        return x;
    VG_CUDA(c->gpu, vg_launch_stage(c->gpu->stream, x, pixels(s, trials), s->inputs, pixels(s, s->trials),
                                    borrowed(c, VG_GPU_INPUT)));
    return borrowed(c, VG_GPU_INPUT).values;
}

static void execute(const gpu_conv *c, vg_conv_pass pass, const void *x, const void *filter) {
    vg_gpu *gpu = c->gpu;
    VG_CUDNN(gpu, vg_plan_execute(gpu->cudnn, &c->plans[pass], x, filter, gpu->work[VG_GPU_OUTPUT].memory,
                                  gpu->work[VG_GPU_CUDNN].memory));
}

static void conv_refresh(vg_backend *backend, vg_conv *conv) {
    const gpu_conv *c = (gpu_conv *)conv;
    if (!c->first_layer)
        VG_CUDA(c->gpu, vg_launch_stage_kernel(c->gpu->stream, conv->shape, conv->kernel, c->outputs,
                                               (vg_staged){c->filter, c->inputs, c->bf16}));
}

static void conv_forward(vg_backend *backend, vg_conv *conv, int trials, const float *x, float *y) {
    const gpu_conv *c = (gpu_conv *)conv;
    vg_gpu *gpu = c->gpu;
    vg_pooled pooled = {conv->shape, trials, .choices = c->choices};
    if (c->first_layer) {
        VG_CUDA(gpu, vg_launch_first_forward(gpu->stream, pooled, x, conv->kernel, conv->bias, y));
        return;
    }
    execute(c, VG_CONV_FORWARD, staged_input(c, trials, x), c->filter);
    VG_CUDA(gpu, vg_launch_pool(gpu->stream, pooled, borrowed(c, VG_GPU_OUTPUT), conv->bias, y));
}

static void add_slices(vg_gpu *gpu, const float *partial, int slices, int columns, int stride, float *sums) {
    VG_CUDA(gpu, vg_launch_column_sums(gpu->stream, partial, NULL, VG_LINEAR, (size_t)slices, columns, stride,
                                       1, true, sums));
}

static void conv_backward(vg_backend *backend, vg_conv *conv, const vg_conv_gradients *g) {
    const gpu_conv *c = (gpu_conv *)conv;
    const vg_conv_shape *s = &conv->shape;
    vg_gpu *gpu = c->gpu;
    vg_pooled pooled = {*s, g->trials, g->y, g->dy, c->choices};
    float *partial = gpu->work[VG_GPU_PARTIAL].memory;
    int slices = (int)VG_MIN(VG_SLICES, VG_CEIL_DIV(windows(s, g->trials), ROWS_A_SLICE));
    if (c->first_layer) {
        int taps = (VG_FIRST_LAYER_SUMS - 1) * s->outputs;
        if (g->d_kernel) {
            VG_CUDA(gpu, vg_launch_first_weight_gradient(gpu->stream, pooled, g->x, slices, partial));
            add_slices(gpu, partial, slices, taps, taps + s->outputs, g->d_kernel);
            add_slices(gpu, partial + taps, slices, s->outputs, taps + s->outputs, g->d_bias);
        }
        if (g->dx)
            VG_CUDA(gpu, vg_launch_first_input_gradient(gpu->stream, pooled, conv->kernel, g->dx));
        return;
    }
    VG_CUDA(gpu, vg_launch_unpool(gpu->stream, pooled, borrowed(c, VG_GPU_OUTPUT)));
    if (g->d_kernel) {
        VG_CUDA(gpu, vg_launch_column_sums(gpu->stream, g->dy, g->y, s->activation, windows(s, g->trials),
                                           s->outputs, s->outputs, slices, false, partial));
        add_slices(gpu, partial, slices, s->outputs, s->outputs, g->d_bias);
        execute(c, VG_CONV_WEIGHT_GRADIENT, staged_input(c, g->trials, g->x),
                borrowed(c, VG_GPU_FILTER).values);
        VG_CUDA(gpu, vg_launch_add_kernel_gradient(gpu->stream, *s, borrowed(c, VG_GPU_FILTER), g->d_kernel));
    }
    if (g->dx)
        execute(c, VG_CONV_INPUT_GRADIENT, in_place(c, g->trials) ? g->dx : borrowed(c, VG_GPU_INPUT).values,
                c->filter);
    if (g->dx && !in_place(c, g->trials))
        VG_CUDA(gpu, vg_launch_unstage(gpu->stream, borrowed(c, VG_GPU_INPUT), pixels(s, g->trials),
                                       s->inputs, g->dx));
}

void vg_gpu_fill_conv(vg_operations *op) {
    op->plan_conv = plan_conv;
    op->conv_refresh = conv_refresh;
    op->conv_forward = conv_forward;
    op->conv_backward = conv_backward;
}
