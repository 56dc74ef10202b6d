/* One thread's part of a matrix product. */
#ifndef VG_KERNELS_CPU_GEMM_BLOCK_H
#define VG_KERNELS_CPU_GEMM_BLOCK_H

#include "kernels/cpu/vector.h"

enum {
    TILE_ROWS = 6, /* of c, whose sums are in registers at once */
    BLOCK_ROWS = 16 * TILE_ROWS,
    BLOCK_COLUMNS = 128,
};

/* BLOCK_ROWS x BLOCK_COLUMNS of c, or what c has of them, summed over k from `first_k` to before `end_k`. */
typedef struct {
    int first_row, first_column;
    int first_k, end_k;
} gemm_block;

size_t ISA(block_scratch_bytes)(void);
void ISA(multiply_block)(const vg_gemm *p, gemm_block part, void *scratch);

#endif
