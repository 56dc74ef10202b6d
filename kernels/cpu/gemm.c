/* Shares the matrix products of the dense and LSTM layers among the threads. A task takes a block of c. A
 * deep product with a narrow result, such as the 16384 x 128 layer's, is cut along its depth too, at places
 * that depend on k alone. */
#include "kernels/cpu/gemm_block.h"

enum {
    SEGMENTS = 16,
    DEEP = 2048,                /* the least k that is cut into segments */
    NARROW = 256,               /* and the most n */
    THREADED = 1 << 18,         /* the fewest multiplications worth sharing */
    FEW_ROWS = 8,               /* for dot products */
    SIDE = LANES == 16 ? 4 : 2, /* of a square of dot products */
    DOT_COLUMNS = 64,           /* in a task */
};

/* The products of a batch, or the segments of one product. Where they share c, each goes to batch.partial. */
typedef struct {
    vg_gemm first;
    vg_gemm_batch batch;
    bool segmented;
    int row_blocks, column_blocks;
} job;

/* For a few rows against a transposed b, packing b would cost more than the product. */
static bool suits_dot_products(const vg_gemm *p) {
    return p->transpose_b && !p->transpose_a && p->m <= FEW_ROWS && p->k % LANES == 0;
}

INLINE void dot_square(const vg_gemm *p, int first_row, int column) {
    vec tree[2 * LANES] = {0};
    const float *a[SIDE], *b[SIDE];
    VG_UNROLL
    for (ptrdiff_t i = 0; i < SIDE; i++) { /* past the edge, the last row or column is repeated */
        a[i] = p->a + VG_MIN(first_row + i, p->m - 1) * p->lda;
        b[i] = p->b + VG_MIN(column + i, p->n - 1) * p->ldb;
    }
    for (int k = 0; k < p->k; k += LANES) {
        VG_UNROLL
        for (int i = 0; i < SIDE * SIDE; i++)
            tree[i] += load(a[i / SIDE] + k) * load(b[i % SIDE] + k);
    }
    VG_UNROLL
    for (int i = 0; i < LANES - 1; i++)
        tree[LANES + i] = pair_sums(tree[2 * i], tree[2 * i + 1]);
    for (int i = 0; i < VG_MIN(SIDE, p->m - first_row); i++)
        for (int j = 0; j < VG_MIN(SIDE, p->n - column); j++) {
            float *c = p->c + (ptrdiff_t)(first_row + i) * p->ldc + column + j;
            *c = tree[2 * LANES - 2][i * SIDE + j] + (p->accumulate ? *c : 0);
        }
}

static void dot_task(const void *argument, int task, void *scratch) {
    const vg_gemm *p = argument;
    for (int column = task * DOT_COLUMNS; column < VG_MIN(p->n, (task + 1) * DOT_COLUMNS); column += SIDE)
        for (int row = 0; row < p->m; row += SIDE)
            dot_square(p, row, column);
}

static bool shares_c(const job *work) {
    return work->batch.count > 1 && work->batch.step_c == 0;
}

static int task_count(const job *work) {
    return work->batch.count * work->row_blocks * work->column_blocks;
}

static void block_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    int64_t nth = task / (work->row_blocks * work->column_blocks);
    vg_gemm p = work->first;
    p.a += nth * work->batch.step_a;
    p.b += nth * work->batch.step_b;
    p.c += nth * work->batch.step_c;
    if (shares_c(work)) {
        p.c = work->batch.partial + nth * p.m * p.n;
        p.ldc = p.n;
        p.accumulate = false;
    }
    gemm_block part = {
        .first_row = task / work->column_blocks % work->row_blocks * BLOCK_ROWS,
        .first_column = task % work->column_blocks * BLOCK_COLUMNS,
        .first_k = work->segmented ? (int)(p.k * nth / SEGMENTS) : 0,
        .end_k = work->segmented ? (int)(p.k * (nth + 1) / SEGMENTS) : p.k,
    };
    ISA(multiply_block)(&p, part, scratch);
}

static void all_blocks_task(const void *argument, int task, void *scratch) {
    for (int i = 0; i < task_count(argument); i++)
        block_task(argument, i, scratch);
}

static void reduce_task(const void *argument, int row, void *scratch) {
    const job *work = argument;
    const vg_gemm *p = &work->first;
    for (int column = 0; column < p->n; column += LANES) {
        int left = p->n - column;
        float *c = p->c + (ptrdiff_t)row * p->ldc + column;
        vec sum = p->accumulate ? load_upto(c, left) : splat(0);
        for (ptrdiff_t nth = 0; nth < work->batch.count; nth++)
            sum += load_upto(work->batch.partial + (nth * p->m + row) * p->n + column, left);
        store_upto(c, sum, left);
    }
}

static void run(vg_cpu *cpu, job work) {
    const vg_gemm *p = &work.first;
    work.row_blocks = VG_CEIL_DIV(p->m, BLOCK_ROWS);
    work.column_blocks = VG_CEIL_DIV(p->n, BLOCK_COLUMNS);
    double multiplications = (double)work.batch.count * VG_MAX(p->m, TILE_ROWS) * p->n * p->k;
    if (multiplications >= THREADED)
        vg_cpu_run(cpu, block_task, &work, task_count(&work));
    else
        vg_cpu_run(cpu, all_blocks_task, &work, 1);
    if (shares_c(&work))
        vg_cpu_run(cpu, reduce_task, &work, p->m);
}

/* A block of rows at a time, which bounds the room for partial sums. */
static void run_in_segments(vg_cpu *cpu, const vg_gemm *p) {
    job work = {
        .first = *p,
        .batch = {.count = SEGMENTS, .partial = (float *)cpu->work[VG_WORK_PARTIAL].memory},
        .segmented = true,
    };
    for (ptrdiff_t row = 0; row < p->m; row += BLOCK_ROWS) {
        work.first.m = VG_MIN(BLOCK_ROWS, p->m - (int)row);
        work.first.a = p->a + row * (p->transpose_a ? 1 : p->lda);
        work.first.c = p->c + row * p->ldc;
        run(cpu, work);
    }
}

static void gemm(vg_backend *backend, const vg_gemm *p) {
    vg_cpu *cpu = (vg_cpu *)backend;
    if (suits_dot_products(p))
        vg_cpu_run(cpu, dot_task, p, VG_CEIL_DIV(p->n, DOT_COLUMNS));
    else if (p->k >= DEEP && p->n <= NARROW)
        run_in_segments(cpu, p);
    else
        run(cpu, (job){.first = *p, .batch.count = 1});
}

static void gemm_batch(vg_backend *backend, const vg_gemm *first, const vg_gemm_batch *batch) {
    run((vg_cpu *)backend, (job){.first = *first, .batch = *batch});
}

vg_status ISA(fill_gemm)(vg_cpu *cpu) {
    cpu->backend.op.gemm = gemm;
    cpu->backend.op.gemm_batch = gemm_batch;
    VG_TRY(vg_cpu_reserve(cpu, VG_WORK_THREAD, ISA(block_scratch_bytes)()));
    return vg_cpu_reserve(cpu, VG_WORK_PARTIAL, sizeof(float) * SEGMENTS * BLOCK_ROWS * NARROW);
}
