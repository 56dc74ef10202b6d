/* The complex matrix products of spectral_columns.c, where a convolution spends most of its arithmetic.
 * One operand is broadcast value by value; the other, and the result, are one cvec wide. The products
 * leave the memory system idle, so they prefetch what the surrounding transforms will need next. */
#ifndef VG_KERNELS_CPU_COMPLEX_PRODUCT_H
#define VG_KERNELS_CPU_COMPLEX_PRODUCT_H

#include "kernels/cpu/vector.h"

/* multiply_channels() may read and write rows up to a multiple of ROW_GROUP. */
enum { MAX_WISHES = 12, ROW_GROUP = BF16 ? 16 : 1 };

/* Ranges of memory to prefetch, `pace` bytes for each step of a product. */
typedef struct {
    struct {
        uintptr_t at, end;
    } ranges[MAX_WISHES];
    int count, current;
    size_t bytes, pace;
} wish_list;

INLINE void wish_for(wish_list *wishes, const void *memory, size_t bytes) {
    if (wishes->count == MAX_WISHES)
        return;
    wishes->ranges[wishes->count].at = (uintptr_t)memory;
    wishes->ranges[wishes->count++].end = (uintptr_t)memory + bytes;
    wishes->bytes += bytes;
}

typedef struct {
    uintptr_t at;
    size_t pace;
} cursor;

/* Where to prefetch for the next `steps` steps. With no wish left it stands still on cached memory. */
INLINE cursor take(wish_list *wishes, int steps) {
    if (wishes->current == wishes->count)
        return (cursor){(uintptr_t)wishes, 0};
    cursor taken = {wishes->ranges[wishes->current].at, wishes->pace};
    wishes->ranges[wishes->current].at += wishes->pace * steps;
    wishes->current += wishes->ranges[wishes->current].at >= wishes->ranges[wishes->current].end;
    return taken;
}

/* Around a thread's products. */
void ISA(begin_products)(void);
void ISA(end_products)(void);

/* Spreads the wishes over the products below, which will do `multiplications` cvec multiplications. */
void ISA(pace_wishes)(wish_list *wishes, size_t multiplications);

/* c[row] = sum over channels of a[channel vector * a_step + row].lane * b[channel] */
void ISA(multiply_channels)(const spectrum *a, ptrdiff_t a_step, int rows, int vectors, const spectrum *b,
                            cvec *c, wish_list *wishes);

/* c[channel] = sum over rows of conj(a[channel vector * a_step + row].lane) * b[row]
 * In the bf16 build each LANES x LANES square of c is transposed. */
void ISA(multiply_rows)(const spectrum *a, ptrdiff_t a_step, int rows, int vectors, const spectrum *b,
                        cvec *c, wish_list *wishes);

#endif
