/* Takes trials from a store into a micro-batch: cropped, scaled, and perhaps transposed. A task is a band of
 * LANES rows of one trial, so that they can be transposed in squares. */
#include "kernels/cpu/vector.h"

typedef struct {
    const vg_feed *feed;
    const int *index;
    float *out;
} gather_job;

/* A band of at most LANES rows of one trial, as the store has them. */
typedef struct {
    const float *x;
    ptrdiff_t stride, height, samples;
    float mean[LANES], scale[LANES];
} band;

INLINE vec scaled(const band *b, ptrdiff_t row, ptrdiff_t sample) {
    return (load_upto(b->x + row * b->stride + sample, b->samples - sample) - b->mean[row]) * b->scale[row];
}

/* `out` is [row, sample]. */
INLINE void copy_band(const band *b, float *out) {
    for (ptrdiff_t row = 0; row < b->height; row++, out += b->samples)
        for (ptrdiff_t sample = 0; sample < b->samples; sample += LANES) {
            store_upto(out + sample, scaled(b, row, sample), b->samples - sample);
            prefetch((uintptr_t)b->x + sizeof(float) * ((row + 2) * b->stride + sample));
        }
}

/* `out` is [sample, rows]. Squares that are `whole` need no checks. */
INLINE void transpose_square(const band *b, ptrdiff_t sample, bool whole, float *out, ptrdiff_t rows) {
    vec square[LANES];
    VG_UNROLL
    for (int row = 0; row < LANES; row++) {
        square[row] = whole || row < b->height ? scaled(b, row, sample) : splat(0);
        prefetch((uintptr_t)b->x + sizeof(float) * ((row + LANES) * b->stride + sample));
    }
    transpose(square);
    VG_UNROLL
    for (int i = 0; i < LANES; i++)
        if (whole || sample + i < b->samples)
            store_upto(out + (sample + i) * rows, square[i], whole ? LANES : b->height);
}

static void gather_task(const void *argument, int task, void *scratch) {
    const gather_job *job = argument;
    const vg_feed *feed = job->feed;
    ptrdiff_t rows = feed->store->rows;
    ptrdiff_t bands = VG_CEIL_DIV(rows, LANES);
    ptrdiff_t trial = task / bands;
    ptrdiff_t top = task % bands * LANES;
    band b = {.stride = feed->store->samples, .height = VG_MIN(LANES, rows - top)};
    b.x = feed->store->host_x + (job->index[trial] * rows + top) * b.stride;
    b.samples = b.stride;
    float gain = 1;
    if (feed->crop) {
        b.x += feed->host_start[trial];
        b.samples = feed->crop;
        gain = feed->host_gain[trial];
    }
    for (ptrdiff_t row = 0; row < b.height; row++) {
        b.mean[row] = feed->mean[top + row];
        b.scale[row] = gain * feed->inverse_deviation[top + row];
    }

    float *out = job->out + trial * rows * b.samples;
    if (!feed->samples_first) {
        copy_band(&b, out + top * b.samples);
        return;
    }
    for (ptrdiff_t sample = 0; sample < b.samples; sample += LANES)
        if (b.height == LANES && b.samples - sample >= LANES)
            transpose_square(&b, sample, true, out + top, rows);
        else
            transpose_square(&b, sample, false, out + top, rows);
}

static void gather(vg_backend *backend, const vg_feed *feed, const int *host_index, int trials, float *out) {
    gather_job job = {.feed = feed, .index = host_index, .out = out};
    vg_cpu_run((vg_cpu *)backend, gather_task, &job, trials * VG_CEIL_DIV(feed->store->rows, LANES));
}

void ISA(fill_gather)(vg_operations *op) {
    op->gather = gather;
}
