/* The complex matrix products of spectral_blocks.c, where a convolution spends most of its arithmetic.
 * One operand, a, is broadcast value by value. The other, b, and the result, c, are a strip of channel
 * vectors. The products leave the memory system idle, so they prefetch what the surrounding transforms will
 * need next. */
#ifndef VG_KERNELS_CPU_COMPLEX_PRODUCT_H
#define VG_KERNELS_CPU_COMPLEX_PRODUCT_H

#include "kernels/cpu/prefetch_queue.h"

enum {
    STRIP = LANES == 8 ? 2 : 1, /* the most channel vectors in a strip; see complex_product_gauss.c */
    ROW_GROUP = BF16 ? 16 : 1,  /* multiply_channels() may read and write rows up to a multiple of this */
};

typedef struct {
    const spectrum *a; /* [channel vector, row] */
    int rows, vectors;
    int width; /* of the strip */
    vec *room; /* of ISA(product_room)() bytes */
    prefetch_queue *queue;
} product;

size_t ISA(product_room)(int rows, int vectors);

/* Around a thread's products. */
void ISA(begin_products)(void);
void ISA(end_products)(void);

/* Spreads the prefetches over the products below, which will do `multiplications` cvec multiplications. */
void ISA(pace_prefetches)(prefetch_queue *queue, size_t multiplications);

/* c[strip, row] = the sum over channels of a[channel, row] b[strip, channel] */
void ISA(multiply_channels)(const product *p, const spectrum *b, cvec *c);

/* c[strip, channel] = the sum over rows of conj(a[channel, row]) b[strip, row]
 * In the bf16 build each LANES x LANES square of c is transposed. */
void ISA(multiply_rows)(const product *p, const spectrum *b, cvec *c);

#endif
