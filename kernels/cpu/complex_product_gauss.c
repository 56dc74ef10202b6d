/* complex_product.h for AVX2, with three real multiplications for each complex one (Gauss's method; Higham
 * 1992 bounds its error):
 *
 *     shared = (a.re + a.im) b.re
 *     c.re = shared - a.im (b.re + b.im)        c.im = shared + a.re (b.im - b.re)
 *
 * So a block of c is three real matrix products, or terms, one after another, each with all its sums in
 * registers. Done together, they would need more loads than the processor can issue. */
#include "kernels/cpu/complex_product.h"

#include "kernels/cpu/row_blocks.h"

enum { SHARED, REAL, IMAGINARY, TERMS };

enum {
    MOST_ROWS = 6, /* values of a in a step of multiply_channels(); 12 sums and 3 operands fit in registers */
    LANE_GROUP = 4, /* and of multiply_rows() */
    STEPS_A_PREFETCH = 2,
    CVEC_FLOATS = 2 * LANES,
};

typedef vec sums[MOST_ROWS][STRIP];

/* A block of c: [strip, row]. */
typedef struct {
    cvec *values;
    ptrdiff_t step;
    int rows, width;
} block;

/* b's factors [term, depth, STRIP], and then a's sums for one block. */
size_t ISA(product_room)(int rows, int vectors) {
    size_t depth = (size_t)VG_MAX(rows, vectors * LANES);
    return sizeof(vec) * TERMS * depth * STRIP + sizeof(cvec) * VG_MAX(rows, vectors * MOST_ROWS);
}

/* They are in the real parts, so that they lie as far apart as a's own values. */
INLINE cvec *a_sums_in(const product *p, ptrdiff_t depth) {
    return (cvec *)(p->room + TERMS * depth * STRIP);
}

void ISA(begin_products)(void) {
}

void ISA(end_products)(void) {
}

void ISA(pace_prefetches)(prefetch_queue *queue, size_t multiplications) {
    size_t steps = multiplications * TERMS / ((size_t)MOST_ROWS * STRIP);
    size_t prefetches = VG_MAX(1, steps / STEPS_A_PREFETCH);
    queue->pace = VG_MIN((size_t)LINE, VG_CEIL_DIV(queue->bytes, prefetches));
}

/* From b [strip, depth]. A narrow strip is filled up with a repeat. */
INLINE void make_factors(const product *p, const cvec *b, ptrdiff_t depth) {
    vec *factors = p->room;
    ptrdiff_t b_step = p->width > 1 ? depth : 0;
    for (ptrdiff_t k = 0; k < depth; k++, factors += STRIP) {
        VG_UNROLL
        for (int w = 0; w < STRIP; w++) {
            cvec value = b[w * b_step + k];
            factors[SHARED * depth * STRIP + w] = value.re;
            factors[REAL * depth * STRIP + w] = value.re + value.im;
            factors[IMAGINARY * depth * STRIP + w] = value.im - value.re;
        }
    }
}

INLINE const float *values_for(int term, const cvec *a, const cvec *a_sums) {
    if (term == SHARED)
        return (const float *)&a_sums->re;
    return (const float *)(term == REAL ? &a->im : &a->re);
}

/* `count` values of a, `apart` floats apart, times a strip of factors. */
INLINE void step(sums sum, int count, const float *a, ptrdiff_t apart, const vec *factors) {
    VG_UNROLL
    for (int i = 0; i < count; i++) {
        vec value = splat(a[i * apart]);
        VG_UNROLL
        for (int w = 0; w < STRIP; w++)
            sum[i][w] = multiply_add(sum[i][w], value, factors[w]);
    }
}

/* The shared term waits in c's imaginary parts. Adding it last keeps the sums, and so their rounding, small.
 */
INLINE void store_term(sums sum, int term, bool subtract, block c) {
    VG_UNROLL
    for (int i = 0; i < c.rows * STRIP; i++) {
        int row = i % c.rows;
        int w = i / c.rows;
        if (w > 0 && w >= c.width)
            continue;
        cvec *value = &c.values[w * c.step + row];
        if (term == SHARED)
            value->im = sum[row][w];
        else if (term == REAL)
            value->re = subtract ? value->im - sum[row][w] : value->im + sum[row][w];
        else
            value->im += sum[row][w];
    }
}

INLINE void channel_block(const product *p, const cvec *a, block c) {
    enum { SHARE = sizeof(cvec) * MOST_ROWS / TERMS }; /* bytes of the next block that each term prefetches */
    ptrdiff_t vectors = p->vectors;
    ptrdiff_t a_step = p->rows;
    cvec *a_sums = a_sums_in(p, vectors * LANES); /* [channel vector, row] */
    for (ptrdiff_t v = 0; v < vectors; v++) {
        VG_UNROLL
        for (int row = 0; row < c.rows; row++)
            a_sums[v * c.rows + row].re = a[v * a_step + row].re + a[v * a_step + row].im;
    }

    const vec *factors = p->room;
    cursor ahead = take(p->queue, (int)(TERMS * vectors * LANES / STEPS_A_PREFETCH));
    VG_UNROLL
    for (int term = 0; term < TERMS; term++) {
        const float *values = values_for(term, a, a_sums);
        uintptr_t next = (uintptr_t)(a + c.rows) + (size_t)term * SHARE;
        sums sum = {0};
        for (ptrdiff_t v = 0; v < vectors; v++) {
            prefetch_bytes_near(next, SHARE);
            VG_UNROLL
            for (int lane = 0; lane < LANES; lane++, factors += STRIP) {
                if (lane % STEPS_A_PREFETCH == 0)
                    prefetch_next(&ahead);
                step(sum, c.rows, values + lane, CVEC_FLOATS, factors);
            }
            next += sizeof(cvec) * a_step;
            values += CVEC_FLOATS * (term == SHARED ? c.rows : a_step);
        }
        store_term(sum, term, true, c);
    }
}

void ISA(multiply_channels)(const product *p, const cvec *b, cvec *c) {
    make_factors(p, b, (ptrdiff_t)p->vectors * LANES);
    for (row_blocks rows = first_row_block(p->rows, MOST_ROWS); rows.left > 0; next_row_block(&rows)) {
        VG_UNROLL
        for (int height = 1; height <= MOST_ROWS; height++)
            if (height == rows.height)
                channel_block(
                    p, p->a + rows.first,
                    (block){.values = c + rows.first, .step = p->rows, .rows = height, .width = p->width});
    }
}

/* For LANE_GROUP channels of one vector of a, from `lane` on. */
INLINE void lane_block(const product *p, const cvec *a, const cvec *a_sums, int lane, block c) {
    enum { UNROLLED = 4 };
    ptrdiff_t rows = p->rows;
    const vec *factors = p->room;
    VG_UNROLL
    for (int term = 0; term < TERMS; term++) {
        const float *values = values_for(term, a, a_sums) + lane;
        cursor ahead = take(p->queue, (int)(rows / UNROLLED));
        sums sum = {0};
        for (ptrdiff_t groups = rows / UNROLLED; groups > 0; groups--) {
            prefetch_next(&ahead);
            VG_UNROLL
            for (int i = 0; i < UNROLLED; i++, factors += STRIP, values += CVEC_FLOATS)
                step(sum, LANE_GROUP, values, 1, factors);
        }
        for (ptrdiff_t left = rows % UNROLLED; left > 0; left--, factors += STRIP, values += CVEC_FLOATS)
            step(sum, LANE_GROUP, values, 1, factors);
        store_term(sum, term, false, c);
    }
}

void ISA(multiply_rows)(const product *p, const cvec *b, cvec *c) {
    ptrdiff_t rows = p->rows;
    ptrdiff_t channels = (ptrdiff_t)p->vectors * LANES;
    cvec *a_sums = a_sums_in(p, rows); /* [row] */
    make_factors(p, b, rows);
    for (ptrdiff_t v = 0; v < p->vectors; v++) {
        const cvec *a = p->a + v * rows;
        for (ptrdiff_t row = 0; row < rows; row++) {
            a_sums[row].re = a[row].re - a[row].im; /* a is conjugated */
            prefetch_near((uintptr_t)(a + rows + row));
        }
        for (int lane = 0; lane < LANES; lane += LANE_GROUP, c += LANE_GROUP)
            lane_block(p, a, a_sums, lane,
                       (block){.values = c, .step = channels, .rows = LANE_GROUP, .width = p->width});
    }
}
