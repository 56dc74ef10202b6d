/* The first layer: one input channel, 3 x 3, computed directly and fused with its pooling, so that the
 * unpooled image (10 MB for a trial of the thesis) never exists.
 *
 * A task is one pooled row of one trial. It copies the four input rows under it, with their zero border,
 * and takes each window's 4 x 4 patch from there. Vectors run over output channels.
 * Pooling choices are [trial, pooled row, word, channel vector]. */
#include "kernels/cpu/activation.h"
#include "kernels/cpu/conv.h"
#include "kernels/reference/reference.h"

enum { TAPS = 9, PATCH = 4, SUMS = TAPS + 1 /* the bias's is last */ };

typedef struct {
    cpu_conv base;
    int pooled_rows, pooled_columns, vectors, words;
    int width;    /* floats in a bordered row */
    vec *weights; /* [channel vector, SUMS] */
    uvec *choices;
} first_layer;

typedef struct {
    const first_layer *plan;
    const float *x;
    float *y;
    const vg_conv_gradients *gradients;
    void *partial;
} job;

static void refresh(vg_cpu *cpu, cpu_conv *base) {
    first_layer *plan = (first_layer *)base;
    ptrdiff_t outputs = base->conv.shape.outputs;
    for (ptrdiff_t v = 0; v < plan->vectors; v++)
        for (int tap = 0; tap < SUMS; tap++) {
            const float *from = tap < TAPS ? base->conv.kernel + tap * outputs : base->conv.bias;
            plan->weights[v * SUMS + tap] = load_upto(from + v * LANES, outputs - v * LANES);
        }
}

/* Fills lines [width, PATCH], column by column, so that a window's patch is 16 neighbouring floats. */
static void copy_rows(const first_layer *plan, const float *x, int task, float *lines) {
    const vg_conv_shape *shape = &plan->base.conv.shape;
    memset(lines, 0, sizeof(float) * PATCH * plan->width);
    for (int i = 0; i < PATCH; i++) {
        int row = task % plan->pooled_rows * 2 - 1 + i;
        if (row < 0 || row >= shape->rows)
            continue;
        const float *from = x + ((ptrdiff_t)(task / plan->pooled_rows) * shape->rows + row) * shape->columns;
        for (int column = 0; column < shape->columns; column++)
            lines[(column + 1) * PATCH + i] = from[column];
    }
}

/* Where in a patch a tap falls, for one of the window's four positions. */
INLINE int under(int position, int tap) {
    return (position % 2 + tap % 3) * PATCH + position / 2 + tap / 3;
}

/* Not positive for a word that holds only the row's border. */
INLINE int windows_in(const first_layer *plan, int word) {
    return VG_MIN(CHOICES_A_WORD, plan->pooled_columns - word * CHOICES_A_WORD);
}

INLINE uvec *choices_at(const first_layer *plan, int task, int word) {
    return plan->choices + ((ptrdiff_t)task * plan->words + word) * plan->vectors;
}

/* Asks for the outputs of a later word, a share for each channel vector. */
INLINE void prefetch_ahead(const float *y, ptrdiff_t outputs, ptrdiff_t v) {
    enum { WORDS_AHEAD = 2, SHARE = CHOICES_A_WORD * sizeof(vec) };
    uintptr_t word = (uintptr_t)y + sizeof(float) * WORDS_AHEAD * CHOICES_A_WORD * outputs;
    EACH (line, SHARE / LINE)
        prefetch(word + v * SHARE + (size_t)line * LINE);
}

/* Two neighbouring windows, whose eight sums hide each other's latency. Their patches overlap by half. */
INLINE void convolve_windows(const vec w[SUMS], const float *patch, vec z[2][VG_POOL_WINDOW]) {
    enum { KERNEL = 3, COLUMNS = 4 /* of outputs */ };
    EACH (i, 2 * VG_POOL_WINDOW)
        z[i / VG_POOL_WINDOW][i % VG_POOL_WINDOW] = w[TAPS];
    EACH (kernel_row, KERNEL)
        EACH (column, COLUMNS + KERNEL - 1)
            EACH (row, 2) {
                vec value = splat(patch[column * PATCH + row + kernel_row]);
                EACH (kernel_column, KERNEL) {
                    int out = column - kernel_column;
                    if (out < 0 || out >= COLUMNS)
                        continue;
                    vec *sum = &z[out / 2][2 * row + out % 2];
                    *sum = multiply_add(*sum, value, w[kernel_row * KERNEL + kernel_column]);
                }
            }
}

/* One word of windows, for one channel vector. An odd count is rounded up, which the row's border allows. */
INLINE void pool_word(const vec w[SUMS], const float *patch, int count, vec *pooled, uvec *choices) {
    for (int slot = 0; slot < count; slot += 2, patch += (ptrdiff_t)4 * PATCH) {
        vec z[2][VG_POOL_WINDOW];
        __asm__ volatile(
            ""
            : "+r"(w)); /* or the compiler keeps copies of more weights than it has registers for */
        convolve_windows(w, patch, z);
        EACH (i, 2)
            pooled[slot + i] = pool(z[i][0], z[i][1], z[i][2], z[i][3], choices, slot + i);
    }
}

static void forward_row(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const first_layer *plan = work->plan;
    ptrdiff_t outputs = plan->base.conv.shape.outputs;
    vg_activation activation = plan->base.conv.shape.activation;
    vec pooled[CHOICES_A_WORD] = {0};
    copy_rows(plan, work->x, task, scratch);
    for (int word = 0; word < plan->words; word++) {
        int first = word * CHOICES_A_WORD;
        int count = windows_in(plan, word);
        const float *patch = (const float *)scratch + (ptrdiff_t)first * 2 * PATCH;
        float *y = work->y + ((ptrdiff_t)task * plan->pooled_columns + first) * outputs;
        for (ptrdiff_t v = 0; v < plan->vectors; v++) {
            const vec *w = plan->weights + v * SUMS;
            prefetch_ahead(y, outputs, v);
            if (goes_backward(&plan->base)) {
                uvec choices = {0};
                pool_word(w, patch, count, pooled, &choices);
                choices_at(plan, task, word)[v] = choices;
            } else {
                pool_word(w, patch, count, pooled, NULL);
            }
            store_activated(pooled, count, activation, y + v * LANES, outputs, outputs - v * LANES);
        }
    }
}

static void forward(vg_cpu *cpu, cpu_conv *base, int trials, const float *x, float *y) {
    job work = {.plan = (first_layer *)base, .x = x, .y = y};
    vg_cpu_run(cpu, forward_row, &work, trials * work.plan->pooled_rows);
}

/* The gradient before the activation, for one window and channel vector. */
INLINE vec pooled_gradient(const job *work, int task, int column, int v) {
    enum { BYTES_AHEAD = 4096 };
    const vg_conv_shape *shape = &work->plan->base.conv.shape;
    ptrdiff_t at = ((ptrdiff_t)task * work->plan->pooled_columns + column) * shape->outputs + v * LANES;
    const float *y = work->gradients->y + at, *dy = work->gradients->dy + at;
    prefetch((uintptr_t)y + BYTES_AHEAD);
    prefetch((uintptr_t)dy + BYTES_AHEAD);
    int left = shape->outputs - v * LANES;
    return deactivate(load_upto(dy, left), load_upto(y, left), shape->activation);
}

INLINE void add_weight_gradient(vec sums[SUMS], const float *patch, vec dz, uvec choices, int slot) {
    sums[TAPS] += dz;
#ifdef NATIVE
    /* A vector holds all four values that a tap may meet, so each lane picks the one under its own choice,
     * and the three positions that lost cost nothing. */
    uvec choice = choices >> 2 * slot, corner = (choice & 1) * PATCH + (choice >> 1 & 1);
    VG_UNROLL
    for (int tap = 0; tap < TAPS; tap++) {
        int first = LANES == PATCH * PATCH ? 0 : tap % 3 * PATCH;
        sums[tap] += dz * pick(load(patch + first), corner + (uint32_t)(under(0, tap) - first));
    }
#else
    vec window[VG_POOL_WINDOW];
    unpool(dz, choices, slot, window);
    VG_UNROLL
    for (int i = 0; i < TAPS * VG_POOL_WINDOW; i++)
        sums[i % TAPS] += window[i / TAPS] * patch[under(i / TAPS, i % TAPS)];
#endif
}

/* Leaves partial sums [task, SUMS, channel vector]. */
static void weight_gradient_row(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const first_layer *plan = work->plan;
    vec *partial = (vec *)work->partial + (ptrdiff_t)task * SUMS * plan->vectors;
    memset(partial, 0, sizeof(vec) * SUMS * plan->vectors);
    copy_rows(plan, work->gradients->x, task, scratch);
    for (int word = 0; word < plan->words; word++)
        for (int v = 0; v < plan->vectors; v++) {
            int first = word * CHOICES_A_WORD;
            int count = windows_in(plan, word);
            uvec choices = choices_at(plan, task, word)[v];
            vec sums[SUMS] = {0};
            for (int slot = 0; slot < count; slot++)
                add_weight_gradient(sums, (const float *)scratch + (ptrdiff_t)(first + slot) * 2 * PATCH,
                                    pooled_gradient(work, task, first + slot, v), choices, slot);
            VG_UNROLL
            for (int tap = 0; tap < SUMS; tap++)
                partial[tap * plan->vectors + v] += sums[tap];
        }
}

/* Leaves the row's share of the input gradient as [task, width, PATCH], laid out like copy_rows(). */
static void input_gradient_row(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const first_layer *plan = work->plan;
    enum { HALF = 2 * PATCH, SPAN = CHOICES_A_WORD * HALF };
    /* Still a vector of channels for each value. The last half patch belongs to the next word. */
    vec spread[SPAN + HALF] = {0};
    for (int word = 0; word < plan->width / (2 * CHOICES_A_WORD); word++) {
        int first = word * CHOICES_A_WORD;
        int count = windows_in(plan, word);
        for (int v = 0; count > 0 && v < plan->vectors; v++) {
            const vec *w = plan->weights + (ptrdiff_t)v * SUMS;
            uvec choices = choices_at(plan, task, word)[v];
            vec patch[2 * HALF];
            memcpy(patch + HALF, spread, sizeof(vec) * HALF);
            for (int slot = 0; slot < count; slot++) {
                vec window[VG_POOL_WINDOW], *at = spread + (ptrdiff_t)slot * HALF;
                unpool(pooled_gradient(work, task, first + slot, v), choices, slot, window);
                VG_UNROLL
                for (int i = 0; i < HALF; i++) {
                    patch[i] = patch[HALF + i];
                    patch[HALF + i] = at[HALF + i];
                }
                VG_UNROLL
                for (int i = 0; i < TAPS * VG_POOL_WINDOW; i++)
                    patch[under(i % 4, i / 4)] += window[i % 4] * w[i / 4];
                VG_UNROLL
                for (int i = 0; i < HALF; i++)
                    at[i] = patch[i];
            }
            memcpy(spread + (ptrdiff_t)count * HALF, patch + HALF, sizeof(vec) * HALF);
        }
        float *out = (float *)work->partial + (ptrdiff_t)task * plan->width * PATCH + (ptrdiff_t)word * SPAN;
        for (int at = 0; at < SPAN; at += LANES) {
            vec tree[2 * LANES];
            VG_UNROLL
            for (int i = 0; i < LANES; i++) {
                tree[i] = spread[at + i];
                spread[at + i] = splat(0);
            }
            VG_UNROLL
            for (int i = 0; i < LANES - 1; i++)
                tree[LANES + i] = pair_sums(tree[2 * i], tree[2 * i + 1]);
            store(out + at, tree[2 * LANES - 2]);
        }
        memcpy(spread, spread + SPAN, sizeof(vec) * HALF);
        memset(spread + SPAN, 0, sizeof(vec) * HALF);
    }
}

/* Each input row lies under two pooled rows at most. */
static void join_rows(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const first_layer *plan = work->plan;
    const vg_conv_shape *shape = &plan->base.conv.shape;
    int row = task % shape->rows;
    float *dx = work->gradients->dx + (ptrdiff_t)task * shape->columns;
    memset(dx, 0, sizeof(float) * shape->columns);
    for (int i = (row + 1) % 2; i < PATCH; i += 2) {
        int pooled_row = (row + 1 - i) / 2;
        if (row + 1 < i || pooled_row >= plan->pooled_rows)
            continue;
        ptrdiff_t line = (ptrdiff_t)(task / shape->rows) * plan->pooled_rows + pooled_row;
        const float *share = (const float *)work->partial + (line * plan->width + 1) * PATCH + i;
        for (ptrdiff_t column = 0; column < shape->columns; column++)
            dx[column] += share[column * PATCH];
    }
}

static void backward(vg_cpu *cpu, cpu_conv *base, const vg_conv_gradients *gradients) {
    const first_layer *plan = (first_layer *)base;
    job work = {.plan = plan, .gradients = gradients, .partial = cpu->work[VG_WORK_PARTIAL].memory};
    int tasks = gradients->trials * plan->pooled_rows;
    int outputs = base->conv.shape.outputs;
    if (gradients->d_kernel) {
        vg_cpu_run(cpu, weight_gradient_row, &work, tasks);
        for (ptrdiff_t tap = 0; tap < SUMS; tap++)
            add_partial_sums(tap < TAPS ? gradients->d_kernel + tap * outputs : gradients->d_bias, outputs,
                             (vec *)work.partial + tap * plan->vectors, tasks,
                             (ptrdiff_t)SUMS * plan->vectors);
    }
    if (gradients->dx) {
        vg_cpu_run(cpu, input_gradient_row, &work, tasks);
        vg_cpu_run(cpu, join_rows, &work, gradients->trials * base->conv.shape.rows);
    }
}

vg_status ISA(plan_first_layer)(vg_cpu *cpu, vg_scope *scope, const vg_conv *wanted, cpu_conv **made) {
    const vg_conv_shape *shape = &wanted->shape;
    first_layer *plan = NULL;
    VG_NEW(scope, plan, 1);
    plan->base = (cpu_conv){.conv = *wanted, .refresh = refresh, .forward = forward, .backward = backward};
    plan->pooled_rows = shape->rows / 2;
    plan->pooled_columns = shape->columns / 2;
    plan->vectors = VG_CEIL_DIV(shape->outputs, LANES);
    plan->words = VG_CEIL_DIV(plan->pooled_columns, CHOICES_A_WORD);
    plan->width = VG_CEIL_DIV(shape->columns + PATCH, 2 * CHOICES_A_WORD) * 2 * CHOICES_A_WORD;
    size_t tasks = (size_t)shape->trials * plan->pooled_rows;
    size_t lines = sizeof(float) * PATCH * plan->width;
    VG_SET(plan->weights, vg_host_allocate(&cpu->backend, scope, (size_t)plan->vectors * SUMS, sizeof(vec)));
    VG_SET(plan->choices,
           vg_host_allocate(&cpu->backend, scope, tasks * plan->words * plan->vectors, sizeof(uvec)));
    VG_TRY(vg_cpu_reserve(cpu, VG_WORK_THREAD, lines));
    VG_TRY(vg_cpu_reserve(cpu, VG_WORK_PARTIAL, tasks * VG_MAX(lines, sizeof(vec) * SUMS * plan->vectors)));
    *made = &plan->base;
    return VG_OK;
}
