/* Matrix products for the dense and LSTM layers, where one side is short: a micro-batch.
 *
 * A task takes a block of c. It copies its part of a, and b into panels [depth, PANEL] that stay in the level
 * 1 cache, and runs ROWS rows of a over each, with the sums in registers. A deep product with a narrow
 * result, such as the 16384 x 128 layer's, is cut along its depth too, at places that depend on n and k
 * alone. */
#include "kernels/cpu/vector.h"

enum {
    ROWS = 6,
    VECTORS = REGISTERS == 32 ? 4 : 2,
    PANEL = VECTORS * LANES,
    DEPTH = LANES == 16 ? 96 : 128,
    BLOCK_ROWS = 16 * ROWS,
    BLOCK_COLUMNS = 128,
    SEGMENTS = 16,
    SIDE = LANES == 16 ? 4 : 2, /* of a square of dot products */
    DOT_COLUMNS = 64,
    DEEP = 2048,        /* the least k that is cut into segments */
    NARROW = 256,       /* and the most n */
    THREADED = 1 << 18, /* the fewest multiplications worth sharing */
};

typedef struct {
    vec panel[DEPTH][VECTORS];
    float a[DEPTH * BLOCK_ROWS]; /* in the order that it had */
} packed;

typedef struct {
    vg_gemm p;
    int row_blocks, column_blocks, segments;
    float *partial; /* [segment, m, n] */
} job;

/* Rows of a against one panel. */
typedef struct {
    const float *a, *b;
    ptrdiff_t b_step, c_row;
    float *c;
    int depth, columns;
    bool accumulate;
    uintptr_t ahead; /* prefetched a little each step */
    ptrdiff_t ahead_step;
} tile;

INLINE void multiply(const tile *t, int rows, bool transposed) {
    const ptrdiff_t a_row = transposed ? 1 : DEPTH, a_step = transposed ? BLOCK_ROWS : 1;
    vec sums[ROWS][VECTORS];
    VG_UNROLL
    for (int i = 0; i < rows * VECTORS; i++) {
        int row = i / VECTORS, column = i % VECTORS * LANES;
        sums[row][i % VECTORS] = t->accumulate && column < t->columns
                                     ? load_upto(t->c + row * t->c_row + column, t->columns - column)
                                     : splat(0);
    }
    for (ptrdiff_t row = ROWS; row < 2 * (ptrdiff_t)ROWS; row++) {
        for (size_t byte = 0; byte < sizeof(float) * PANEL; byte += LINE)
            prefetch_near((uintptr_t)t->c + sizeof(float) * row * t->c_row + byte);
    }
    for (ptrdiff_t k = 0; k < t->depth; k++) {
        prefetch(t->ahead + k * t->ahead_step);
        VG_UNROLL
        for (int i = 0; i < rows * VECTORS; i++)
            sums[i / VECTORS][i % VECTORS] +=
                load(t->b + k * t->b_step + i % VECTORS * LANES) * t->a[i / VECTORS * a_row + k * a_step];
    }
    VG_UNROLL
    for (int i = 0; i < rows * VECTORS; i++) {
        int row = i / VECTORS, column = i % VECTORS * LANES;
        if (column < t->columns)
            store_upto(t->c + row * t->c_row + column, sums[row][i % VECTORS], t->columns - column);
    }
}

/* Read in place, a long stride would put all of a's lines in one cache set. */
static void pack_a(const vg_gemm *p, int first_row, int rows, int first_k, int depth, packed *into) {
    int lines = p->transpose_a ? depth : rows, length = p->transpose_a ? rows : depth;
    const float *from = p->a + (ptrdiff_t)(p->transpose_a ? first_k : first_row) * p->lda +
                        (p->transpose_a ? first_row : first_k);
    float *to = into->a;
    for (int line = 0; line < lines; line++, from += p->lda, to += p->transpose_a ? BLOCK_ROWS : DEPTH)
        for (int i = 0; i < length; i += LANES) {
            store(to + i, load_upto(from + i, length - i));
            prefetch((uintptr_t)(from + i) + sizeof(float) * length);
        }
}

static void pack_b(const vg_gemm *p, ptrdiff_t first_k, int depth, ptrdiff_t first_column, packed *into) {
    for (int k = 0; !p->transpose_b && k < depth; k++)
        for (int v = 0; v < VECTORS; v++) {
            ptrdiff_t column = first_column + (ptrdiff_t)v * LANES;
            into->panel[k][v] =
                column < p->n ? load_upto(p->b + (first_k + k) * p->ldb + column, p->n - column) : splat(0);
        }
    for (int v = 0; p->transpose_b && v < VECTORS; v++)
        for (int k = 0; k < depth; k += LANES) {
            vec square[LANES];
            VG_UNROLL
            for (int i = 0; i < LANES; i++) {
                ptrdiff_t column = first_column + (ptrdiff_t)v * LANES + i;
                square[i] =
                    column < p->n ? load_upto(p->b + column * p->ldb + first_k + k, depth - k) : splat(0);
            }
            transpose(square);
            VG_UNROLL
            for (int i = 0; i < LANES; i++)
                into->panel[k + i][v] = square[i];
        }
}

/* A large operand is read in address order, a block at a time, so the block after it is worth asking for:
 * c when the result is tall, else b. */
static void aim_at_next_block(const vg_gemm *p, int first_row, int k, int column, int tiles, tile *t) {
    bool tall = p->m > BLOCK_ROWS;
    ptrdiff_t line = (ptrdiff_t)sizeof(float) * (tall ? p->ldc : p->ldb);
    int first = tall ? first_row : p->transpose_b ? column : k;
    int lines = tall ? BLOCK_ROWS : p->transpose_b ? BLOCK_COLUMNS : DEPTH;
    t->ahead = (uintptr_t)(tall ? p->c : p->b) + line * (first + lines);
    if (VG_MIN(p->ldb, p->ldc) <= BLOCK_COLUMNS)
        t->ahead_step = VG_MIN(LINE, VG_CEIL_DIV(line * lines, (ptrdiff_t)tiles * t->depth));
}

static void multiply_block(const vg_gemm *p, int first_row, int first_column, int first_k, int end_k,
                           packed *scratch) {
    int rows = VG_MIN(BLOCK_ROWS, p->m - first_row), end_column = VG_MIN(p->n, first_column + BLOCK_COLUMNS);
    int tiles = VG_CEIL_DIV(rows, ROWS) * VG_CEIL_DIV(end_column - first_column, PANEL);
    for (int k = first_k; k < end_k; k += DEPTH) {
        tile t = {
            .c_row = p->ldc, .depth = VG_MIN(DEPTH, end_k - k), .accumulate = p->accumulate || k > first_k};
        aim_at_next_block(p, first_row, k, first_column, tiles, &t);
        pack_a(p, first_row, rows, k, t.depth, scratch);
        for (int column = first_column; column < end_column; column += PANEL) {
            t.columns = end_column - column;
            bool in_place = !p->transpose_b && rows <= ROWS && t.columns >= PANEL;
            if (!in_place)
                pack_b(p, k, t.depth, column, scratch);
            t.b = in_place ? p->b + (ptrdiff_t)k * p->ldb + column : (const float *)scratch->panel;
            t.b_step = in_place ? p->ldb : PANEL;
            for (int row = 0; row < rows; row += ROWS, t.ahead += t.depth * t.ahead_step) {
                t.a = scratch->a + (ptrdiff_t)row * (p->transpose_a ? 1 : DEPTH);
                t.c = p->c + (first_row + row) * t.c_row + column;
                VG_UNROLL
                for (int height = 1; height <= ROWS; height++)
                    if (height == VG_MIN(ROWS, rows - row) && p->transpose_a)
                        multiply(&t, height, true);
                    else if (height == VG_MIN(ROWS, rows - row))
                        multiply(&t, height, false);
            }
        }
    }
}

/* For a few rows against a transposed b, packing b would cost more than the product: take dot products. */
INLINE void dot_columns(const vg_gemm *p, int first_row, int column) {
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
            dot_columns(p, row, column);
}

static void block_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    vg_gemm p = work->p;
    int segment = task / (work->row_blocks * work->column_blocks);
    if (work->segments > 1) {
        p.c = work->partial + (ptrdiff_t)segment * p.m * p.n;
        p.ldc = p.n;
        p.accumulate = false;
    }
    multiply_block(&p, task / work->column_blocks % work->row_blocks * BLOCK_ROWS,
                   task % work->column_blocks * BLOCK_COLUMNS, (int)((int64_t)p.k * segment / work->segments),
                   (int)((int64_t)p.k * (segment + 1) / work->segments), scratch);
}

static void reduce_task(const void *argument, int row, void *scratch) {
    const job *work = argument;
    const vg_gemm *p = &work->p;
    for (int column = 0; column < p->n; column += LANES) {
        float *c = p->c + (ptrdiff_t)row * p->ldc + column;
        vec sum = p->accumulate ? load_upto(c, p->n - column) : splat(0);
        for (ptrdiff_t segment = 0; segment < work->segments; segment++)
            sum += load_upto(work->partial + (segment * p->m + row) * p->n + column, p->n - column);
        store_upto(c, sum, p->n - column);
    }
}

static void whole_task(const void *argument, int task, void *scratch) {
    const job *work = argument;
    for (int i = 0; i < work->row_blocks * work->column_blocks; i++)
        block_task(argument, i, scratch);
}

static void gemm(vg_backend *backend, const vg_gemm *p) {
    vg_cpu *cpu = (vg_cpu *)backend;
    job work = {*p, VG_CEIL_DIV(p->m, BLOCK_ROWS), VG_CEIL_DIV(p->n, BLOCK_COLUMNS), 1, NULL};
    if (p->transpose_b && !p->transpose_a && p->m <= ROWS + 2 && p->k % LANES == 0) {
        vg_cpu_run(cpu, dot_task, p, VG_CEIL_DIV(p->n, DOT_COLUMNS));
        return;
    }
    if (p->k < DEEP || p->n > NARROW) {
        bool shared = (int64_t)VG_MAX(p->m, ROWS) * p->n * p->k >= THREADED;
        vg_cpu_run(cpu, shared ? block_task : whole_task, &work,
                   shared ? work.row_blocks * work.column_blocks : 1);
        return;
    }
    work.row_blocks = 1;
    work.segments = SEGMENTS;
    work.partial = (float *)cpu->work[VG_WORK_PARTIAL].memory;
    for (ptrdiff_t row = 0; row < p->m; row += BLOCK_ROWS) {
        work.p.m = VG_MIN(BLOCK_ROWS, p->m - (int)row);
        work.p.a = p->a + row * (p->transpose_a ? 1 : p->lda);
        work.p.c = p->c + row * p->ldc;
        vg_cpu_run(cpu, block_task, &work, SEGMENTS * work.column_blocks);
        vg_cpu_run(cpu, reduce_task, &work, work.p.m);
    }
}

vg_status ISA(fill_gemm)(vg_cpu *cpu) {
    cpu->backend.op.gemm = gemm;
    VG_TRY(vg_cpu_reserve(cpu, VG_WORK_THREAD, sizeof(packed)));
    return vg_cpu_reserve(cpu, VG_WORK_PARTIAL, sizeof(float) * SEGMENTS * BLOCK_ROWS * NARROW);
}
