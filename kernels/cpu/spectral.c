/* Plans a frequency-domain convolution and strings its steps together; spectral.h gives the idea. */
#include "kernels/cpu/spectral.h"

#include "kernels/cpu/activation.h"
#include "kernels/reference/reference.h"

#include <math.h>

/* Only the outputs that pooling takes are computed. */
static int pooled_outputs(int size) {
    return size / 2 * 2;
}

static tiling tile_across(const fft_kind *kind, int columns, int kernel) {
    int valid = VG_MIN(kind->length - kernel + 1, 2 * CHOICES_A_WORD);
    int pairs = VG_CEIL_DIV(pooled_outputs(columns), 2 * valid);
    return (tiling){.fft = kind, .valid = valid, .tiles = 2 * pairs, .border = kernel / 2};
}

static tiling tile_down(const fft_kind *kind, int rows, int kernel) {
    /* Where one tile holds the whole axis, the transform's wrap lets one zero border serve both edges. */
    if (rows + kernel / 2 <= kind->length)
        return (tiling){.fft = kind, .valid = pooled_outputs(rows), .tiles = 1, .border = 0};
    int valid = kind->length - kernel + 1;
    return (tiling){
        .fft = kind, .valid = valid, .tiles = VG_CEIL_DIV(pooled_outputs(rows), valid), .border = kernel / 2};
}

/* Vector operations for a few trials. It ignores the real number of trials, so that a trial's result does
 * not depend on its company. */
static double cost(const spectral *plan, tiling across, tiling down) {
    enum { TRIALS = 4, MOVE = 4, MEMORY = 30, PRODUCT = BF16 ? 1 : 4 };
    double vectors = plan->in.vectors + plan->out.vectors;
    double weights = (double)plan->in.vectors * plan->out.vectors * LANES;
    double columns = (double)TRIALS * across.tiles / 2 * across.fft->length;
    double points = columns * down.tiles * down.fft->length;
    double frequencies = (across.fft->length / 2.0 + 1) * down.fft->length;

    double along_rows = columns * plan->in.rows * vectors * (across.fft->cost + MEMORY);
    double down_columns = points * vectors * (down.fft->cost + MOVE);
    double products = points * PRODUCT * weights;
    double finishing_weights = frequencies * weights * (down.fft->cost + MOVE);
    return along_rows + down_columns + products + finishing_weights;
}

static void choose_tiles(spectral *plan) {
    const vg_conv_shape *shape = &plan->base.conv.shape;
    double least = INFINITY;
    for (const fft_kind *row = ISA(fft_kinds); row->length; row++)
        for (const fft_kind *column = ISA(fft_kinds); column->length; column++) {
            if (row->length < shape->kernel || column->length < shape->kernel)
                continue;
            tiling across = tile_across(row, shape->columns, shape->kernel);
            tiling down = tile_down(column, shape->rows, shape->kernel);
            bool overlaps_next_only = 2 * across.valid >= shape->kernel - 1;
            if (overlaps_next_only && cost(plan, across, down) < least) {
                least = cost(plan, across, down);
                plan->across = across;
                plan->down = down;
            }
        }
}

static row_spectra describe_spectra(int channels, int rows) {
    return (row_spectra){.channels = channels, .vectors = VG_CEIL_DIV(channels, LANES), .rows = rows};
}

/* Returns the bytes. Odd steps spread the frequencies over the cache's sets. */
static size_t lay_out_spectra(const vg_cpu *cpu, const spectral *plan, row_spectra *spectra) {
    spectra->vector_step = (ptrdiff_t)plan->base.conv.shape.trials * plan->pairs * spectra->rows;
    spectra->frequency_step = spectra->vector_step * spectra->vectors | 1;
    size_t bytes = sizeof(spectrum) * spectra->frequency_step * plan->across.fft->length;
    spectra->streamed = STREAMS && bytes >= cpu->far_cache_bytes;
    return bytes;
}

static spectral *with_workspaces(vg_cpu *cpu, cpu_conv *base) {
    spectral *plan = (spectral *)base;
    if (!plan->keeps_input)
        plan->in.values = (spectrum *)cpu->work[VG_WORK_INPUTS].memory;
    plan->out.values = (spectrum *)cpu->work[VG_WORK_OUTPUTS].memory;
    return plan;
}

static void forward(vg_cpu *cpu, cpu_conv *base, int trials, const float *x, float *y) {
    const spectral *plan = with_workspaces(cpu, base);
    ISA(transform_input)(cpu, plan, trials, x);
    ISA(multiply_forward)(cpu, plan, trials);
    ISA(restore_output)(cpu, plan, trials, y);
}

static void backward(vg_cpu *cpu, cpu_conv *base, const vg_conv_gradients *gradients) {
    spectral *plan = with_workspaces(cpu, base);
    ISA(transform_gradient)(cpu, plan, gradients);
    ISA(multiply_backward)(cpu, plan, gradients);
    plan->holds_gradient = gradients->d_kernel && gradients->more_follow;
    if (gradients->d_kernel && !gradients->more_follow)
        ISA(restore_weight_gradient)(cpu, plan, gradients->d_kernel);
    if (gradients->dx)
        ISA(restore_gradient)(cpu, plan, gradients->trials, gradients->dx);
}

/* Longer blocks spread the cost of finishing the weights, until they outgrow the cache. */
static vg_status choose_block(vg_cpu *cpu, const spectral *plan, row_spectra *from) {
    enum { FEWEST_TILES = 10 };
    int most = plan->base.conv.shape.trials * plan->pairs;
    from->block_pairs = VG_MIN(most, VG_CEIL_DIV(FEWEST_TILES, plan->down.tiles));
    while (from->block_pairs < most && ISA(column_scratch_bytes)(plan, from) < cpu->cache_bytes * 7 / 8)
        from->block_pairs++;
    return vg_cpu_reserve(cpu, VG_WORK_THREAD, ISA(column_scratch_bytes)(plan, from));
}

static vg_status allocate(vg_cpu *cpu, vg_scope *scope, spectral *plan) {
    vg_backend *backend = &cpu->backend;
    const vg_conv_shape *shape = &plan->base.conv.shape;
    size_t in_bytes = lay_out_spectra(cpu, plan, &plan->in);
    size_t out_bytes = lay_out_spectra(cpu, plan, &plan->out);
    size_t taps = (size_t)taps_offset(plan, &plan->in, &plan->out, plan->frequencies, 0);
    size_t tasks = (size_t)shape->trials * plan->pairs * plan->out.vectors;
    VG_SET(plan->choices, vg_host_allocate(backend, scope, tasks * plan->out.rows, sizeof(uvec)));
    VG_SET(plan->taps, vg_host_allocate(backend, scope, taps, sizeof(spectrum)));
    if (shape->passes.input_gradient)
        VG_SET(plan->back_taps, vg_host_allocate(backend, scope, taps, sizeof(spectrum)));
    plan->keeps_input = shape->passes.weight_gradient;
    if (plan->keeps_input) {
        VG_SET(plan->d_taps, vg_host_allocate(backend, scope, taps, sizeof(cvec)));
        VG_SET(plan->in.values, vg_host_allocate(backend, scope, in_bytes, 1));
    } else {
        VG_TRY(vg_cpu_reserve(cpu, VG_WORK_INPUTS, in_bytes));
    }
    VG_TRY(vg_cpu_reserve(cpu, VG_WORK_OUTPUTS, out_bytes));
    VG_TRY(vg_cpu_reserve(cpu, VG_WORK_PARTIAL, tasks * sizeof(vec)));
    VG_TRY(choose_block(cpu, plan, &plan->in));
    return choose_block(cpu, plan, &plan->out);
}

/* exp(2 pi i k / length) / divisor */
static void fill_turns(float turns[MAX_FFT][2], int length, int divisor) {
    for (int k = 0; k < length; k++) {
        turns[k][0] = (float)(cos(2 * VG_PI * k / length) / divisor);
        turns[k][1] = (float)(sin(2 * VG_PI * k / length) / divisor);
    }
}

vg_status ISA(plan_spectral)(vg_cpu *cpu, vg_scope *scope, const vg_conv *wanted, cpu_conv **made) {
    const vg_conv_shape *shape = &wanted->shape;
    spectral *plan = NULL;
    VG_NEW(scope, plan, 1);
    plan->base = (cpu_conv){
        .conv = *wanted, .refresh = ISA(transform_weights), .forward = forward, .backward = backward};
    plan->in = describe_spectra(shape->inputs, shape->rows);
    plan->out = describe_spectra(shape->outputs, pooled_outputs(shape->rows));
    plan->in_level_3 = cpu->in_level_3;
    choose_tiles(plan);

    int across = plan->across.fft->length;
    int down = plan->down.fft->length;
    plan->pairs = plan->across.tiles / 2;
    plan->frequencies = across / 2 + 1;
    fill_turns(plan->turns, across, across * down);
    fill_turns(plan->down_turns, down, 1);
    *made = &plan->base;
    return allocate(cpu, scope, plan);
}
