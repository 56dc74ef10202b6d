/* A block of a matrix product, after Goto and van de Geijn (2008). It copies b into panels [depth, PANEL]
 * that stay in the level 1 cache, and runs TILE_ROWS rows of a over each, with the sums in registers. An
 * operand that is used only once or twice is read where it lies. */
#include "kernels/cpu/gemm_block.h"

#include "kernels/cpu/prefetch_queue.h"
#include "kernels/cpu/row_blocks.h"

enum {
    VECTORS = REGISTERS == 32 ? 4 : 2,
    PANEL = VECTORS * LANES,
    DEPTH = LANES == 16 ? 96 : 128,
    STEPS_A_PREFETCH = LANES == 16 ? 1 : 2,
};

typedef struct {
    vec panel[DEPTH][VECTORS];
    float a[DEPTH * BLOCK_ROWS]; /* in the order that it had */
} packed;

/* Rows of a against one panel. */
typedef struct {
    const float *a, *b;
    float *c;
    ptrdiff_t lda, ldb, ldc;
    int rows, depth;
    int columns; /* of c from the panel's first on, which may be more than it has */
    bool transposed, accumulate;
    uintptr_t ahead; /* prefetched a little at a time */
    ptrdiff_t ahead_step;
} tile;

typedef vec sums[TILE_ROWS][VECTORS];

/* A tile's shape, as constants. */
typedef struct {
    int rows, vectors;
    bool transposed;
} form;

size_t ISA(block_scratch_bytes)(void) {
    return sizeof(packed);
}

INLINE void step(sums sum, form f, const float *a, ptrdiff_t lda, const float *b) {
    VG_UNROLL
    for (ptrdiff_t row = 0; row < f.rows; row++) {
        vec value = splat(a[f.transposed ? row : row * lda]);
        VG_UNROLL
        for (ptrdiff_t v = 0; v < f.vectors; v++)
            sum[row][v] = multiply_add(sum[row][v], value, load(b + v * LANES));
    }
}

INLINE void multiply(const tile *t, form f) {
    sums sum;
    VG_UNROLL
    for (int i = 0; i < f.rows * f.vectors; i++) {
        int row = i / f.vectors;
        int column = i % f.vectors * LANES;
        bool goes_on = t->accumulate && column < t->columns;
        sum[row][i % f.vectors] =
            goes_on ? load_upto(t->c + row * t->ldc + column, t->columns - column) : splat(0);
    }
    for (ptrdiff_t row = TILE_ROWS; row < 2 * (ptrdiff_t)TILE_ROWS; row++)
        prefetch_bytes_near((uintptr_t)t->c + sizeof(float) * row * t->ldc, sizeof(vec) * f.vectors);

    const float *a = t->a;
    const float *b = t->b;
    ptrdiff_t lda = t->lda;
    ptrdiff_t ldb = t->ldb;
    ptrdiff_t a_step = f.transposed ? lda : 1;
    cursor ahead = {.at = t->ahead, .pace = (size_t)t->ahead_step};
    for (int groups = t->depth / STEPS_A_PREFETCH; groups > 0; groups--) {
        prefetch_next(&ahead);
        VG_UNROLL
        for (int i = 0; i < STEPS_A_PREFETCH; i++, a += a_step, b += ldb)
            step(sum, f, a, lda, b);
    }
    if (t->depth % STEPS_A_PREFETCH)
        step(sum, f, a, lda, b);

    VG_UNROLL
    for (int i = 0; i < f.rows * f.vectors; i++) {
        int row = i / f.vectors;
        int column = i % f.vectors * LANES;
        if (column < t->columns)
            store_upto(t->c + row * t->ldc + column, sum[row][i % f.vectors], t->columns - column);
    }
}

INLINE void multiply_rows(const tile *t, int rows) {
    bool narrow = t->columns <= LANES;
    if (narrow && t->transposed)
        multiply(t, (form){.rows = rows, .vectors = 1, .transposed = true});
    else if (narrow)
        multiply(t, (form){.rows = rows, .vectors = 1, .transposed = false});
    else if (t->transposed)
        multiply(t, (form){.rows = rows, .vectors = VECTORS, .transposed = true});
    else
        multiply(t, (form){.rows = rows, .vectors = VECTORS, .transposed = false});
}

/* Not inlined, so that its loops have the registers to themselves. */
static __attribute__((noinline)) void multiply_tile(const tile *t) {
    int height = t->rows;
    VG_UNROLL
    for (int rows = 1; rows <= TILE_ROWS; rows++)
        if (rows == height)
            multiply_rows(t, rows);
}

/* A long stride would put all of a's lines in one cache set. */
static bool reads_a_in_place(const vg_gemm *p) {
    return p->n <= PANEL && p->lda <= DEPTH;
}

/* Points the tile at a's rows from `first_row` on. */
static void take_a(const vg_gemm *p, ptrdiff_t first_row, int rows, ptrdiff_t first_k, packed *room,
                   tile *t) {
    const float *from = p->a + (p->transpose_a ? first_k * p->lda + first_row : first_row * p->lda + first_k);
    t->a = from;
    t->lda = p->lda;
    if (reads_a_in_place(p))
        return;

    int lines = p->transpose_a ? t->depth : rows;
    int length = p->transpose_a ? rows : t->depth;
    t->a = room->a;
    t->lda = p->transpose_a ? BLOCK_ROWS : DEPTH;
    float *to = room->a;
    for (int line = 0; line < lines; line++, from += p->lda, to += t->lda)
        for (int i = 0; i < length; i += LANES) {
            store(to + i, load_upto(from + i, length - i));
            prefetch((uintptr_t)(from + i) + sizeof(float) * length);
        }
}

static void pack_b(const vg_gemm *p, ptrdiff_t first_k, int depth, ptrdiff_t first_column, packed *room) {
    for (int k = 0; k < depth; k++)
        for (ptrdiff_t v = 0; v < VECTORS; v++) {
            ptrdiff_t column = first_column + v * LANES;
            room->panel[k][v] =
                column < p->n ? load_upto(p->b + (first_k + k) * p->ldb + column, p->n - column) : splat(0);
        }
}

static void pack_transposed_b(const vg_gemm *p, ptrdiff_t first_k, int depth, ptrdiff_t first_column,
                              packed *room) {
    for (ptrdiff_t v = 0; v < VECTORS; v++)
        for (int k = 0; k < depth; k += LANES) {
            vec square[LANES];
            VG_UNROLL
            for (int i = 0; i < LANES; i++) {
                ptrdiff_t column = first_column + v * LANES + i;
                square[i] =
                    column < p->n ? load_upto(p->b + column * p->ldb + first_k + k, depth - k) : splat(0);
            }
            transpose(square);
            VG_UNROLL
            for (int i = 0; i < LANES; i++)
                room->panel[k + i][v] = square[i];
        }
}

/* Points the tile at the panel that begins at `column`, for `rows` rows of a. */
static void take_b(const vg_gemm *p, ptrdiff_t first_k, ptrdiff_t column, int rows, packed *room, tile *t) {
    bool seldom_used = rows <= 2 * TILE_ROWS;
    if (seldom_used && !p->transpose_b && t->columns >= PANEL) {
        t->b = p->b + first_k * p->ldb + column;
        t->ldb = p->ldb;
        return;
    }
    (p->transpose_b ? pack_transposed_b : pack_b)(p, first_k, t->depth, column, room);
    t->b = (const float *)room->panel;
    t->ldb = PANEL;
}

/* A large operand is read in address order, a block at a time, so the block after it is worth asking for: a
 * when it is read in place, c when the result is tall, and otherwise b. */
static void aim_at_next_block(const vg_gemm *p, gemm_block part, int k, int tiles, tile *t) {
    const float *operand = p->b;
    ptrdiff_t stride = p->ldb;
    int first = p->transpose_b ? part.first_column : k;
    int lines = p->transpose_b ? BLOCK_COLUMNS : DEPTH;
    if (p->m > BLOCK_ROWS) {
        operand = p->c;
        stride = p->ldc;
        first = part.first_row;
        lines = BLOCK_ROWS;
    }
    if (reads_a_in_place(p)) {
        operand = p->a;
        stride = p->lda;
        first = p->transpose_a ? k : part.first_row;
        lines = p->transpose_a ? DEPTH : BLOCK_ROWS;
    }
    ptrdiff_t line_bytes = (ptrdiff_t)sizeof(float) * stride;
    ptrdiff_t prefetches = (ptrdiff_t)tiles * VG_CEIL_DIV(t->depth, STEPS_A_PREFETCH);
    t->ahead = (uintptr_t)operand + line_bytes * (first + lines);
    if (VG_MIN(p->ldb, p->ldc) <= BLOCK_COLUMNS)
        t->ahead_step = VG_MIN(LINE, VG_CEIL_DIV(line_bytes * lines, prefetches));
}

void ISA(multiply_block)(const vg_gemm *p, gemm_block part, void *scratch) {
    int rows = VG_MIN(BLOCK_ROWS, p->m - part.first_row);
    int end_column = VG_MIN(p->n, part.first_column + BLOCK_COLUMNS);
    int tiles = VG_CEIL_DIV(rows, TILE_ROWS) * VG_CEIL_DIV(end_column - part.first_column, PANEL);
    for (int k = part.first_k; k < part.end_k; k += DEPTH) {
        tile t = {
            .ldc = p->ldc,
            .depth = VG_MIN(DEPTH, part.end_k - k),
            .transposed = p->transpose_a,
            .accumulate = p->accumulate || k > part.first_k,
        };
        aim_at_next_block(p, part, k, tiles, &t);
        take_a(p, part.first_row, rows, k, scratch, &t);
        const float *a = t.a;
        for (int column = part.first_column; column < end_column; column += PANEL) {
            t.columns = end_column - column;
            take_b(p, k, column, rows, scratch, &t);
            for (row_blocks tall = first_row_block(rows, TILE_ROWS); tall.left > 0; next_row_block(&tall)) {
                t.rows = tall.height;
                t.a = a + tall.first * (p->transpose_a ? 1 : t.lda);
                t.c = p->c + (part.first_row + tall.first) * t.ldc + column;
                multiply_tile(&t);
                t.ahead += t.depth / STEPS_A_PREFETCH * t.ahead_step;
            }
        }
    }
}
