/* complex_product.h on AMX, for the bf16 build.
 *
 * A tile multiplication sums over pairs of bf16 values, and a spectrum's lane is such a pair, (re, im). So
 * one operand is loaded as it lies, 16 values to a tile, and the other, which is one vector wide, is first
 * copied in two forms that give the product's real and imaginary parts. Sums are fp32. */
#include "kernels/cpu/complex_product.h"

/* The intrinsics take tile numbers as literals. */
#define SUM_RE 0
#define SUM_IM 1
#define SECOND_RE 2
#define SECOND_IM 3
#define PLAIN 4
#define SECOND_PLAIN 5
#define FOR_RE 6
#define FOR_IM 7

enum { TILE = 16, TILES = 8, CHUNK = 8 /* tiles' worth of the copied operand at a time */ };

typedef struct {
    spectrum re[CHUNK][TILE], im[CHUNK][TILE];
} forms;

/* GCC's tile intrinsics do not tell the compiler that they touch memory. */
INLINE void fence(void) {
    __asm__ volatile("" ::: "memory");
}

size_t ISA(product_room)(int rows, int vectors) {
    return 0;
}

void ISA(begin_products)(void) {
    struct {
        uint8_t palette, start_row, reserved[14];
        uint16_t row_bytes[16];
        uint8_t rows[16];
    } shapes = {.palette = 1};
    for (int i = 0; i < TILES; i++) {
        shapes.row_bytes[i] = sizeof(spectrum);
        shapes.rows[i] = TILE;
    }
    __asm__ volatile("ldtilecfg %0" : : "m"(shapes));
}

void ISA(end_products)(void) {
    _tile_release();
}

/* A step is one pair of tile multiplications. */
void ISA(pace_prefetches)(prefetch_queue *queue, size_t multiplications) {
    size_t steps = VG_MAX(1, multiplications / ((size_t)TILE * TILE));
    queue->pace = VG_CEIL_DIV(queue->bytes, steps * LINE) * LINE;
}

INLINE void prefetch_step(prefetch_queue *queue) {
    cursor ahead = take(queue, 1);
    for (size_t byte = 0; byte < ahead.pace; byte += LINE)
        prefetch(ahead.at + byte);
}

INLINE spectrum exchange_parts(spectrum x) {
    return x << 16 | x >> 16;
}

INLINE spectrum conjugate(spectrum x) {
    return x ^ 0x80000000U;
}

#define BEGIN_SUMS(re_tile, im_tile, c, continued)                                                           \
    do {                                                                                                     \
        if (continued) {                                                                                     \
            _tile_loadd(re_tile, &(c)->re, sizeof(cvec));                                                    \
            _tile_loadd(im_tile, &(c)->im, sizeof(cvec));                                                    \
        } else {                                                                                             \
            _tile_zero(re_tile);                                                                             \
            _tile_zero(im_tile);                                                                             \
        }                                                                                                    \
    } while (0)

#define STORE_SUMS(re_tile, im_tile, c)                                                                      \
    do {                                                                                                     \
        _tile_stored(re_tile, &(c)->re, sizeof(cvec));                                                       \
        _tile_stored(im_tile, &(c)->im, sizeof(cvec));                                                       \
    } while (0)

void ISA(multiply_channels)(const product *p, const spectrum *b, cvec *c) {
    const spectrum *a = p->a;
    ptrdiff_t a_step = p->rows;
    int rows = p->rows;
    int vectors = p->vectors;
    forms copied;
    for (int first = 0; first < vectors; first += CHUNK, a += CHUNK * a_step) {
        int count = VG_MIN(CHUNK, vectors - first);
        for (int i = 0; i < count * TILE; i++, b++) {
            copied.re[i / TILE][i % TILE] = conjugate(*b);
            copied.im[i / TILE][i % TILE] = exchange_parts(*b);
        }
        fence();
        for (int row = 0; row < rows; row += 2 * TILE) {
            bool two = row + TILE < rows;
            BEGIN_SUMS(SUM_RE, SUM_IM, c + row, first);
            if (two)
                BEGIN_SUMS(SECOND_RE, SECOND_IM, c + row + TILE, first);
            for (int v = 0; v < count; v++) {
                _tile_loadd(FOR_RE, copied.re[v], sizeof(spectrum));
                _tile_loadd(PLAIN, a + v * a_step + row, sizeof(spectrum));
                _tile_dpbf16ps(SUM_RE, PLAIN, FOR_RE);
                _tile_loadd(FOR_IM, copied.im[v], sizeof(spectrum));
                _tile_dpbf16ps(SUM_IM, PLAIN, FOR_IM);
                prefetch_step(p->queue);
                if (!two)
                    continue;
                _tile_loadd(SECOND_PLAIN, a + v * a_step + row + TILE, sizeof(spectrum));
                _tile_dpbf16ps(SECOND_RE, SECOND_PLAIN, FOR_RE);
                _tile_dpbf16ps(SECOND_IM, SECOND_PLAIN, FOR_IM);
                prefetch_step(p->queue);
            }
            STORE_SUMS(SUM_RE, SUM_IM, c + row);
            if (two)
                STORE_SUMS(SECOND_RE, SECOND_IM, c + row + TILE);
        }
        fence();
    }
}

/* The sum runs over rows, so one operand must be transposed: b, which is the smaller. */
void ISA(multiply_rows)(const product *p, const spectrum *b, cvec *c) {
    const spectrum *a = p->a;
    ptrdiff_t a_step = p->rows;
    int rows = p->rows;
    int vectors = p->vectors;
    forms copied;
    for (int first = 0; first < rows; first += CHUNK * TILE) {
        int count = VG_MIN(CHUNK, VG_CEIL_DIV(rows - first, TILE));
        for (int t = 0, top = first; t < count; t++, top += TILE) {
            vec square[TILE];
            VG_UNROLL
            for (int i = 0; i < TILE; i++)
                square[i] = top + i < rows ? (vec)b[top + i] : splat(0);
            transpose(square);
            VG_UNROLL
            for (int i = 0; i < TILE; i++) {
                copied.re[t][i] = (spectrum)square[i];
                copied.im[t][i] = conjugate(exchange_parts((spectrum)square[i]));
            }
        }
        for (ptrdiff_t v = 0; v < vectors; v++) {
            /* What lies past the last row might be NaN, which a zero does not cancel. */
            spectrum last[TILE];
            int last_top = first + (count - 1) * TILE;
            bool ragged = last_top + TILE > rows;
            for (int i = 0; ragged && i < TILE; i++)
                last[i] = last_top + i < rows ? a[v * a_step + last_top + i] : (spectrum){0};
            fence();
            BEGIN_SUMS(SUM_RE, SUM_IM, c + v * TILE, first);
            for (ptrdiff_t t = 0; t < count; t++) {
                _tile_loadd(PLAIN, ragged && t == count - 1 ? last : a + v * a_step + first + t * TILE,
                            sizeof(spectrum));
                _tile_loadd(FOR_RE, copied.re[t], sizeof(spectrum));
                _tile_dpbf16ps(SUM_RE, FOR_RE, PLAIN);
                _tile_loadd(FOR_IM, copied.im[t], sizeof(spectrum));
                _tile_dpbf16ps(SUM_IM, FOR_IM, PLAIN);
                prefetch_step(p->queue);
            }
            STORE_SUMS(SUM_RE, SUM_IM, c + v * TILE);
            fence();
        }
    }
}
