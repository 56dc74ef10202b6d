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
    int odd;
} job;

typedef struct {
    int trial, vector, pair; /* the pair counts through all trials */
    int column;              /* the first output column of the pair */
    int channels;            /* from this vector's first to the last of all */
} place;

INLINE place place_of(const spectral *plan, const row_spectra *side, int task) {
    int pair = task / side->vectors;
    int vector = task % side->vectors;
    return (place){
        .trial = pair / plan->pairs,
        .vector = vector,
        .pair = pair,
        .column = pair % plan->pairs * 2 * plan->across.valid,
        .channels = side->channels - vector * LANES,
    };
}

INLINE series row_of(const row_spectra *side, place at, int row) {
    series row_spectrum = series_of(spectra_at(side, 0, at.vector, at.pair) + row, side->frequency_step);
    row_spectrum.streamed = side->streamed;
    return row_spectrum;
}

/* The spectra of a later row, which may be one of the next task's. Two transforms outlast memory's latency.
 */
INLINE lookahead look_past(const row_spectra *side, place at, place next, int row) {
    enum { ROWS_AHEAD = 2 };
    row += ROWS_AHEAD;
    if (row >= side->rows) {
        at = next;
        row -= side->rows;
    }
    return look_at(side->values, at.vector * side->vector_step + (ptrdiff_t)at.pair * side->rows + row,
                   side->frequency_step);
}

INLINE void transform_row(const spectral *plan, const row_spectra *side, place at, place next, int row,
                          series tiles) {
    const fft_kind *kind = plan->across.fft;
    fft(kind, tiles, row_of(side, at, row),
        side->streamed ? look_nowhere(kind) : look_past(side, at, next, row));
}

INLINE void restore_row(const spectral *plan, const row_spectra *side, place at, place next, int row,
                        series tiles) {
    inverse_fft(plan->across.fft, row_of(side, at, row), tiles, look_past(side, at, next, row));
}

/* Offset of a channel vector in an image of the given size. */
INLINE ptrdiff_t pixel(const row_spectra *side, place at, int rows, int columns, int row, int column) {
    return (((ptrdiff_t)at.trial * rows + row) * columns + column) * side->channels +
           (ptrdiff_t)at.vector * LANES;
}

/* Where to prefetch while a task handles `count` pixels of a row: a vector's worth for each, from its share
 * of the same row under the pair `next`. In address order, so that the hardware's prefetcher joins in. */
INLINE uintptr_t image_ahead(const float *image, ptrdiff_t next_offset, place at, int count) {
    return (uintptr_t)image + sizeof(float) * next_offset + sizeof(vec) * at.vector * count;
}

INLINE place next_pair(const spectral *plan, const row_spectra *side, place at, int stride) {
    return place_of(plan, side, (at.pair + stride) * side->vectors);
}

static void transform_input_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const spectral *plan = work->plan;
    const vg_conv_shape *shape = &plan->base.conv.shape;
    const row_spectra *side = &plan->in;
    place at = place_of(plan, side, task);
    place next = place_of(plan, side, task + 1);
    place beyond = next_pair(plan, side, at, 1);
    int valid = plan->across.valid;
    int span = valid + plan->across.fft->length; /* columns under the pair */
    int first = at.column - shape->kernel / 2;
    int begin = VG_MAX(0, -first);
    int end = VG_MIN(span, shape->columns - first);
    ptrdiff_t step = side->channels;
    vec line[2 * MAX_FFT] = {0};
    for (int row = 0; row < shape->rows; row++) {
        ptrdiff_t offset = pixel(side, at, shape->rows, shape->columns, row, first);
        uintptr_t ahead = image_ahead(
            work->x, pixel(side, beyond, shape->rows, shape->columns, row, beyond.column), at, span);
        for (int i = begin; i < end; i++) {
            line[i] = load_upto(work->x + (offset + i * step), at.channels);
            prefetch(ahead + sizeof(vec) * i);
        }
        transform_row(plan, side, at, next, row, series_of_parts(line, line + valid));
    }
    end_streams();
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
    return series_of_parts(rows[row][0], rows[row][1]);
}

INLINE void pool_tile(row_pair z, int tile, int count, vec bias, uintptr_t ahead, vec *pooled,
                      uvec *choices) {
    const vec *top = z[0][tile];
    const vec *bottom = z[1][tile];
    for (int w = 0; w < count; w++, top += 2, bottom += 2) {
        pooled[w] = pool(top[0], top[1], bottom[0], bottom[1], choices, w) + bias;
        prefetch(ahead + sizeof(vec) * w);
    }
}

static void restore_output_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const spectral *plan = work->plan;
    const row_spectra *side = &plan->out;
    place at = place_of(plan, side, task);
    place next = place_of(plan, side, task + 1);
    place beyond = next_pair(plan, side, at, 1);
    vg_activation activation = plan->base.conv.shape.activation;
    vec bias = load_upto(plan->base.conv.bias + (ptrdiff_t)at.vector * LANES, at.channels);
    ptrdiff_t step = side->channels;
    row_pair z;
    vec pooled[CHOICES_A_WORD] = {0};
    for (int row = 0; row < side->rows; row += 2) {
        for (int i = 0; i < 2; i++)
            restore_row(plan, side, at, next, row + i, tiles_of(z, i));
        for (int tile = 0; tile < 2; tile++) {
            ptrdiff_t offset = pooled_pixel(plan, at, row, tile);
            uintptr_t ahead =
                image_ahead(work->out, pooled_pixel(plan, beyond, row, tile), at, plan->across.valid / 2);
            int count = windows_in(plan, at, tile);
            if (goes_backward(&plan->base)) {
                uvec choices = {0};
                pool_tile(z, tile, count, bias, ahead, pooled, &choices);
                plan->choices[(ptrdiff_t)task * side->rows + row + tile] = choices;
            } else {
                pool_tile(z, tile, count, bias, ahead, pooled, NULL);
            }
            store_activated(pooled, count, activation, work->out + offset, step, at.channels);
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
    place at = place_of(plan, side, task);
    place next = place_of(plan, side, task + 1);
    place beyond = next_pair(plan, side, at, 1);
    vg_activation activation = plan->base.conv.shape.activation;
    const float *y = work->gradients->y, *dy = work->gradients->dy;
    ptrdiff_t step = side->channels;
    vec bias_sum = {0};
    row_pair dz = {0};
    for (int row = 0; row < side->rows; row += 2) {
        for (int tile = 0; tile < 2; tile++) {
            ptrdiff_t offset = pooled_pixel(plan, at, row, tile);
            uintptr_t ahead =
                image_ahead(NULL, pooled_pixel(plan, beyond, row, tile), at, plan->across.valid / 2);
            const uvec *stored = plan->choices + (ptrdiff_t)task * side->rows + row + tile;
            uvec choices = *stored;
            prefetch((uintptr_t)stored + sizeof(uvec) * side->rows);
            for (int w = 0, count = windows_in(plan, at, tile); w < count; w++, offset += step) {
                vec pooled = deactivate(load_upto(dy + offset, at.channels),
                                        load_upto(y + offset, at.channels), activation);
                vec window[VG_POOL_WINDOW];
                bias_sum += pooled;
                unpool(pooled, choices, w, window);
                VG_UNROLL
                for (int i = 0; i < VG_POOL_WINDOW; i++)
                    dz[i / 2][tile][2 * w + i % 2] = window[i];
                prefetch((uintptr_t)y + ahead + sizeof(vec) * w);
                prefetch((uintptr_t)dy + ahead + sizeof(vec) * w);
            }
        }
        for (int i = 0; i < 2; i++)
            transform_row(plan, side, at, next, row + i, tiles_of(dz, i));
    }
    end_streams();
    work->bias_sums[task] = bias_sum;
}

void ISA(transform_gradient)(vg_cpu *cpu, const spectral *plan, const vg_conv_gradients *gradients) {
    job work = {.plan = plan, .gradients = gradients, .bias_sums = (vec *)cpu->work[VG_WORK_PARTIAL].memory};
    int pairs = gradients->trials * plan->pairs;
    vg_cpu_run(cpu, transform_gradient_task, &work, pairs * plan->out.vectors);
    if (gradients->d_kernel)
        add_partial_sums(gradients->d_bias, plan->out.channels, work.bias_sums, pairs, plan->out.vectors);
}

/* Here neighbouring pairs overlap, and must be summed: the even ones are written, then the odd ones added. */
static int overlapping_task(const job *work, int task) {
    const spectral *plan = work->plan;
    int in_a_trial = (plan->pairs + 1 - work->odd) / 2;
    int nth = task / plan->in.vectors;
    int pair = nth / in_a_trial * plan->pairs + nth % in_a_trial * 2 + work->odd;
    return pair * plan->in.vectors + task % plan->in.vectors;
}

static void restore_gradient_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    const spectral *plan = work->plan;
    const vg_conv_shape *shape = &plan->base.conv.shape;
    const row_spectra *side = &plan->in;
    place at = place_of(plan, side, overlapping_task(work, task));
    place next = place_of(plan, side, overlapping_task(work, task + 1));
    place beyond = next_pair(plan, side, at, 2);
    int valid = plan->across.valid;
    int overlap = shape->kernel - 1;
    int span = 2 * valid + overlap; /* columns under the pair */
    int first = at.column - overlap / 2;
    int begin = VG_MAX(0, -first);
    int end = VG_MIN(span, shape->columns - first);
    /* The columns that no even pair has written. */
    bool is_last = (at.pair + 1) % plan->pairs == 0;
    int fresh = work->odd ? overlap : 0;
    int fresh_end = work->odd && !is_last ? 2 * valid : span;
    ptrdiff_t step = side->channels;
    for (int row = 0; row < shape->rows; row++) {
        vec line[2 * MAX_FFT], second[MAX_FFT];
        restore_row(plan, side, at, next, row, series_of_parts(line, second));
        for (int i = 0; i < overlap; i++)
            second[i] += line[valid + i];
        ptrdiff_t offset = pixel(side, at, shape->rows, shape->columns, row, first);
        uintptr_t ahead = image_ahead(
            work->out, pixel(side, beyond, shape->rows, shape->columns, row, beyond.column - overlap / 2), at,
            span);
        for (int i = begin; i < end; i++) {
            float *to = work->out + (offset + i * step);
            vec value = i < valid ? line[i] : second[i - valid];
            store_upto(to, i >= fresh && i < fresh_end ? value : value + load_upto(to, at.channels),
                       at.channels);
            prefetch(ahead + sizeof(vec) * i);
        }
    }
}

void ISA(restore_gradient)(vg_cpu *cpu, const spectral *plan, int trials, float *dx) {
    for (int odd = 0; odd < VG_MIN(2, plan->pairs); odd++) {
        job work = {.plan = plan, .out = dx, .odd = odd};
        vg_cpu_run(cpu, restore_gradient_task, &work,
                   trials * ((plan->pairs + 1 - odd) / 2) * plan->in.vectors);
    }
}
