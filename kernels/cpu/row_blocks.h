/* Cuts the rows of a product into blocks whose heights differ by one at most: a short last one could not hide
 * the latency of its sums. */
#ifndef VG_KERNELS_CPU_ROW_BLOCKS_H
#define VG_KERNELS_CPU_ROW_BLOCKS_H

#include "kernels/cpu/vector.h"

typedef struct {
    int first, height;
    int left, taller; /* blocks from this one on, and how many of them are a row taller than the last */
} row_blocks;

INLINE row_blocks first_row_block(int rows, int most_height) {
    int count = VG_CEIL_DIV(rows, most_height);
    return (row_blocks){
        .first = 0, .height = VG_CEIL_DIV(rows, count), .left = count, .taller = rows % count};
}

INLINE void next_row_block(row_blocks *rows) {
    rows->first += rows->height;
    rows->left--;
    rows->taller--;
    if (rows->taller == 0)
        rows->height--;
}

#endif
