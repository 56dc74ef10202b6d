/* complex_product.h in fp32, with four real multiplications for each complex one. A step broadcasts one value
 * from each of several rows of a against one cvec of b, with all the sums in registers. */
#include "kernels/cpu/complex_product.h"

#include "kernels/cpu/row_blocks.h"

/* Two sums a row, and four registers for the operands. */
enum { MOST_ROWS = REGISTERS == 32 ? 12 : 6, LANE_GROUP = REGISTERS == 32 ? 8 : 4 };
enum { MOST_PACE = LANES == 16 ? 2 * LINE : LINE };

size_t ISA(product_room)(int rows, int vectors) {
    return 0;
}

void ISA(begin_products)(void) {
}

void ISA(end_products)(void) {
}

void ISA(pace_prefetches)(prefetch_queue *queue, size_t multiplications) {
    size_t steps = VG_MAX(1, multiplications / MOST_ROWS);
    queue->pace = VG_MIN((size_t)MOST_PACE, VG_CEIL_DIV(queue->bytes, steps));
}

/* One step: `rows` values of a, `apart` floats apart, times b. */
INLINE void step(cvec *sums, int rows, const float *a, int apart, cvec b, bool conjugate, cursor *ahead) {
    VG_UNROLL
    for (size_t byte = 0; byte < MOST_PACE; byte += LINE)
        prefetch(ahead->at + byte);
    ahead->at += ahead->pace;
    VG_UNROLL
    for (int row = 0; row < rows; row++) {
        vec re = splat(a[row * apart]);
        vec im = splat(a[row * apart + LANES]);
        sums[row].re += re * b.re;
        sums[row].im += re * b.im;
        sums[row].re = conjugate ? sums[row].re + im * b.im : sums[row].re - im * b.im;
        sums[row].im = conjugate ? sums[row].im - im * b.re : sums[row].im + im * b.re;
    }
}

INLINE void channel_block(const product *p, const cvec *a, int rows, const cvec *b, cvec *c) {
    int vectors = p->vectors;
    ptrdiff_t a_step = p->rows;
    cursor ahead = take(p->queue, vectors * LANES);
    cvec sums[MOST_ROWS];
    VG_UNROLL
    for (int row = 0; row < rows; row++)
        sums[row] = (cvec){0};
    for (int v = 0; v < vectors; v++, a += a_step) {
        /* The next vector of a, or at the last the next block's first. */
        uintptr_t next = (uintptr_t)a + sizeof(cvec) * (v + 1 < vectors ? a_step : rows - v * a_step);
#pragma GCC unroll 1
        for (int lane = 0; lane < LANES; lane++, next += sizeof(cvec)) {
            prefetch_bytes_near(next, sizeof(cvec));
            step(sums, rows, (const float *)a + lane, 2 * LANES, *b++, false, &ahead);
        }
    }
    VG_UNROLL
    for (int row = 0; row < rows; row++)
        c[row] = sums[row];
}

void ISA(multiply_channels)(const product *p, const cvec *b, cvec *c) {
    for (row_blocks rows = first_row_block(p->rows, MOST_ROWS); rows.left > 0; next_row_block(&rows)) {
        VG_UNROLL
        for (int height = 1; height <= MOST_ROWS; height++)
            if (height == rows.height)
                channel_block(p, p->a + rows.first, height, b, c + rows.first);
    }
}

void ISA(multiply_rows)(const product *p, const cvec *b, cvec *c) {
    const cvec *a = p->a;
    int rows = p->rows;
    for (int v = 0; v < p->vectors; v++, a += rows)
        for (int lane = 0; lane < LANES; lane += LANE_GROUP, c += LANE_GROUP) {
            cursor ahead = take(p->queue, rows);
            cvec sums[LANE_GROUP];
            VG_UNROLL
            for (int i = 0; i < LANE_GROUP; i++)
                sums[i] = (cvec){0};
            for (int row = 0; row < rows; row++)
                step(sums, LANE_GROUP, (const float *)(a + row) + lane, 1, b[row], true, &ahead);
            VG_UNROLL
            for (int i = 0; i < LANE_GROUP; i++)
                c[i] = sums[i];
        }
}
