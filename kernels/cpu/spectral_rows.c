/* Steps 1 and 3 of spectral.h: between images [trial, row, column, channel] and row spectra.
 * A task is one pair of tiles and one channel vector, down all rows. These steps wait on memory more than
 * on arithmetic, so each task prefetches the next one's spectra as it goes. */
#include "kernels/cpu/activation.h"
#include "kernels/cpu/spectral.h"

typedef struct {
    const spectral *plan;
    const float *x;
    float *out;
    const vg_conv_gradients *gradients;
    vec *bias_sums; /* [task] */
} job;

typedef struct {
    int trial, vector, pair; /* the pair counts through all trials */
    int column;              /* the first output column of the pair */
    int channels;            /* from this vector's first to the last of all */
} place;

INLINE place place_of(const spectral *plan, const row_spectra *side, int task) {
    int pair = task / side->vectors, vector = task % side->vectors;
    return (place){pair / plan->pairs, vector, pair, pair % plan->pairs * 2 * plan->across.valid,
                   side->channels - vector * LANES};
}

INLINE series row_of(const row_spectra *side, place at, int row) {
    return mirrored_series_of(spectra_at(side, 0, at.vector, at.pair) + row, side->frequency_step);
}

/* Asks for the share of a task's spectra that matches one of its rows, in address order. */
INLINE void prefetch_spectra(const spectral *plan, const row_spectra *side, place at, int row) {
    int length = plan->across.fft->length, frequency = row * length / side->rows,
        i = row * length % side->rows;
    uintptr_t run = (uintptr_t)side->values +
                    sizeof(cvec) * (frequency * side->frequency_step + at.vector * side->vector_step +
                                    (ptrdiff_t)at.pair * side->rows);
    for (int left = length; left > 0; left--) {
        for (size_t byte = 0; byte < sizeof(cvec); byte += LINE)
            prefetch(run + sizeof(cvec) * i + byte);
        if (++i == side->rows) {
            i = 0;
            run += sizeof(cvec) * side->frequency_step;
        }
    }
}

INLINE void prefetch_pixels(const float *image, ptrdiff_t offset, ptrdiff_t step, int count) {
    for (int i = 0; i < count; i++)
        prefetch((uintptr_t)image + sizeof(float) * (offset + i * step));
}

/* Offset of a channel vector in an image of the given size. */
INLINE ptrdiff_t pixel(const row_spectra *side, place at, int rows, int columns, int row, int column) {
    return (((ptrdiff_t)at.trial * rows + row) * columns + column) * side->channels +
           (ptrdiff_t)at.vector * LANES;
}

static void transform_input_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const spectral *plan = work->plan;
    const vg_conv_shape *shape = &plan->base.conv.shape;
    const row_spectra *side = &plan->in;
    place at = place_of(plan, side, task), next = place_of(plan, side, task + 1);
    int valid = plan->across.valid, span = valid + plan->across.fft->length,
        first = at.column - shape->kernel / 2;
    int begin = VG_MAX(0, -first), end = VG_MIN(span, shape->columns - first);
    ptrdiff_t step = side->channels;
    vec line[2 * MAX_FFT] = {0};
    for (int row = 0; row < shape->rows; row++) {
        ptrdiff_t offset = pixel(side, at, shape->rows, shape->columns, row, first);
        prefetch_pixels(work->x, pixel(side, next, shape->rows, shape->columns, row, next.column), step,
                        span);
        for (int i = begin; i < end; i++)
            line[i] = load_upto(work->x + (offset + i * step), at.channels);
        prefetch_spectra(plan, side, next, row);
        fft(plan->across.fft, (series){(float *)line, (float *)(line + valid), LANES, false},
            row_of(side, at, row));
    }
}

void ISA(transform_input)(vg_cpu *cpu, const spectral *plan, int trials, const float *x) {
    job work = {.plan = plan, .x = x};
    vg_cpu_run(cpu, transform_input_task, &work, trials * plan->pairs * plan->in.vectors);
}

/* Pooled columns that the image has in one tile of the pair. */
INLINE int windows_in(const spectral *plan, place at, int tile) {
    int valid = plan->across.valid;
    return VG_MIN(valid / 2, plan->base.conv.shape.columns / 2 - (at.column + tile * valid) / 2);
}

INLINE ptrdiff_t pooled_pixel(const spectral *plan, place at, int row, int tile) {
    const vg_conv_shape *shape = &plan->base.conv.shape;
    return pixel(&plan->out, at, shape->rows / 2, shape->columns / 2, row / 2,
                 (at.column + tile * plan->across.valid) / 2);
}

/* Two rows of a pair of tiles: [row, tile, column]. */
typedef vec row_pair[2][2][MAX_FFT];

INLINE series tiles_of(row_pair rows, int row) {
    return (series){(float *)rows[row][0], (float *)rows[row][1], LANES, false};
}

static void restore_output_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const spectral *plan = work->plan;
    const row_spectra *side = &plan->out;
    place at = place_of(plan, side, task), next = place_of(plan, side, task + 1);
    vg_activation activation = plan->base.conv.shape.activation;
    vec bias = load_upto(plan->base.conv.bias + (ptrdiff_t)at.vector * LANES, at.channels);
    ptrdiff_t step = side->channels;
    row_pair z;
    for (int row = 0; row < side->rows; row += 2) {
        for (int i = 0; i < 2; i++) {
            prefetch_spectra(plan, side, next, row + i);
            inverse_fft(plan->across.fft, row_of(side, at, row + i), tiles_of(z, i));
        }
        for (int tile = 0; tile < 2; tile++) {
            ptrdiff_t offset = pooled_pixel(plan, at, row, tile), ahead = pooled_pixel(plan, next, row, tile);
            const vec *top = z[0][tile], *bottom = z[1][tile];
            uvec choices = {0};
            for (int w = 0, count = windows_in(plan, at, tile); w < count; w++, top += 2, bottom += 2) {
                vec pooled = pool(top[0], top[1], bottom[0], bottom[1], &choices, w);
                store_upto(work->out + offset + w * step, activate(pooled + bias, activation), at.channels);
                prefetch_pixels(work->out, ahead + w * step, 0, 1);
            }
            plan->choices[(ptrdiff_t)task * side->rows + row + tile] = choices;
        }
    }
}

void ISA(restore_output)(vg_cpu *cpu, const spectral *plan, int trials, float *y) {
    job work = {.plan = plan, .out = y};
    vg_cpu_run(cpu, restore_output_task, &work, trials * plan->pairs * plan->out.vectors);
}

static void transform_gradient_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const spectral *plan = work->plan;
    const row_spectra *side = &plan->out;
    place at = place_of(plan, side, task), next = place_of(plan, side, task + 1);
    vg_activation activation = plan->base.conv.shape.activation;
    const float *y = work->gradients->y, *dy = work->gradients->dy;
    ptrdiff_t step = side->channels;
    vec bias_sum = {0};
    row_pair dz = {0};
    for (int row = 0; row < side->rows; row += 2) {
        for (int tile = 0; tile < 2; tile++) {
            ptrdiff_t offset = pooled_pixel(plan, at, row, tile), ahead = pooled_pixel(plan, next, row, tile);
            uvec choices = plan->choices[(ptrdiff_t)task * side->rows + row + tile];
            for (int w = 0, count = windows_in(plan, at, tile); w < count; w++, offset += step) {
                vec pooled = deactivate(load_upto(dy + offset, at.channels),
                                        load_upto(y + offset, at.channels), activation);
                vec window[VG_POOL_WINDOW];
                bias_sum += pooled;
                unpool(pooled, choices, w, window);
                VG_UNROLL
                for (int i = 0; i < VG_POOL_WINDOW; i++)
                    dz[i / 2][tile][2 * w + i % 2] = window[i];
                prefetch_pixels(y, ahead + w * step, 0, 1);
                prefetch_pixels(dy, ahead + w * step, 0, 1);
            }
        }
        for (int i = 0; i < 2; i++) {
            prefetch_spectra(plan, side, next, row + i);
            fft(plan->across.fft, tiles_of(dz, i), row_of(side, at, row + i));
        }
    }
    work->bias_sums[task] = bias_sum;
}

void ISA(transform_gradient)(vg_cpu *cpu, const spectral *plan, const vg_conv_gradients *gradients) {
    job work = {.plan = plan, .gradients = gradients, .bias_sums = (vec *)cpu->work[VG_WORK_PARTIAL].memory};
    int pairs = gradients->trials * plan->pairs;
    vg_cpu_run(cpu, transform_gradient_task, &work, pairs * plan->out.vectors);
    if (gradients->d_kernel)
        add_partial_sums(gradients->d_bias, plan->out.channels, work.bias_sums, pairs, plan->out.vectors);
}

/* Here neighbouring tiles overlap and must be summed, so a task is a band of rows, along all pairs. */
enum { BAND = 10 };

static void restore_gradient_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const spectral *plan = work->plan;
    const vg_conv_shape *shape = &plan->base.conv.shape;
    const row_spectra *side = &plan->in;
    int bands = VG_CEIL_DIV(shape->rows, BAND), vector = task % side->vectors,
        trial = task / side->vectors / bands;
    int top = task / side->vectors % bands * BAND, rows = VG_MIN(BAND, shape->rows - top);
    int valid = plan->across.valid, overlap = shape->kernel - 1;
    ptrdiff_t step = side->channels;
    vec carried[BAND][VG_MAX_KERNEL] = {0};
    for (int pair = 0; pair < plan->pairs; pair++) {
        place at = place_of(plan, side, (trial * plan->pairs + pair) * side->vectors + vector);
        int first = at.column - overlap / 2, span = 2 * valid + (pair == plan->pairs - 1 ? overlap : 0);
        int begin = VG_MAX(0, -first), end = VG_MIN(span, shape->columns - first);
        for (int row = 0; row < rows; row++) {
            vec line[2 * MAX_FFT], second[MAX_FFT];
            uintptr_t ahead =
                (uintptr_t)spectra_at(side, 0, vector, at.pair) + sizeof(cvec) * (side->rows + top + row);
            for (int f = 0; f < plan->across.fft->length; f++)
                for (size_t byte = 0; byte < sizeof(cvec); byte += LINE)
                    prefetch(ahead + sizeof(cvec) * f * side->frequency_step + byte);
            inverse_fft(plan->across.fft, row_of(side, at, top + row),
                        (series){(float *)line, (float *)second, LANES, false});
            for (int i = 0; i < overlap; i++)
                line[i] += carried[row][i];
            for (int i = 0; i < overlap; i++)
                second[i] += line[valid + i];
            memcpy(line + valid, second, sizeof(vec) * (valid + overlap));
            memcpy(carried[row], line + 2 * (ptrdiff_t)valid, sizeof(vec) * overlap);
            ptrdiff_t offset = pixel(side, at, shape->rows, shape->columns, top + row, first);
            for (int i = begin; i < end; i++) {
                store_upto(work->out + (offset + i * step), line[i], at.channels);
                prefetch_pixels(work->out, offset + (i + 2 * valid) * step, 0, 1);
            }
        }
    }
}

void ISA(restore_gradient)(vg_cpu *cpu, const spectral *plan, int trials, float *dx) {
    job work = {.plan = plan, .out = dx};
    vg_cpu_run(cpu, restore_gradient_task, &work,
               trials * VG_CEIL_DIV(plan->in.rows, BAND) * plan->in.vectors);
}
