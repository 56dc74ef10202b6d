/* Transforms down the columns of a block, and back up. A mirror's columns have their real and imaginary parts
 * exchanged on the way, which conjugates them, so that they take the same weights as the frequency itself. */
#include "kernels/cpu/spectral_columns.h"

/* Which elements of a tile are image rows, and the first element's row. The input side's tiles start in the
 * border and overlap; the output side's hold their valid rows only. */
typedef struct {
    int top, begin, end;
    bool in_place; /* a lone tile that the image nearly fills is transformed where it lies */
} extent;

INLINE extent extent_of(const spectral *plan, const row_spectra *side, int tile) {
    const tiling *down = &plan->down;
    extent rows = {.top = tile * down->valid - down->border};
    if (side == &plan->in) {
        rows.begin = VG_MAX(0, -rows.top);
        rows.end = VG_MIN(down->fft->length, side->rows - rows.top);
    } else {
        rows.begin = down->border;
        rows.end = VG_MIN(down->border + down->valid, side->rows - rows.top);
    }
    rows.in_place = down->tiles == 1 && down->fft->length - rows.end <= MOST_OMITTED;
    return rows;
}

/* `line` is a copy of the tile, unless that is in place. */
INLINE series tile_series(const spectral *plan, const spectrum *column, const spectrum *line, extent rows,
                          bool mirror) {
    series tile = series_of(rows.in_place ? column : line, 1);
    tile.omitted = rows.in_place ? plan->down.fft->length - rows.end : 0;
    return mirror ? exchanged(tile) : tile;
}

/* Where a block lies in the level 3 cache, a transform waits longest for its input. In the level 2 cache it
 * waits for the lines that it writes. */
INLINE lookahead next_transform(const spectral *plan, lookahead input, lookahead output) {
    return plan->in_level_3 ? input : output;
}

void ISA(transform_down)(const spectral *plan, const row_spectra *side, block at, int vector, sheet out) {
    for (int tile = 0; tile < plan->down.tiles; tile++) {
        extent rows = extent_of(plan, side, tile);
        spectrum line[MAX_FFT];
        for (int i = 0; !rows.in_place && i < plan->down.fft->length; i++)
            line[i] = (spectrum){0};
        for (int mirror = 0; mirror < at.mirrors; mirror++) {
            const spectrum *column = columns_of(plan, side, at, mirror, vector);
            for (int pair = 0; pair < at.pairs; pair++, column += side->rows, out.values++) {
                for (int i = rows.begin; !rows.in_place && i < rows.end; i++)
                    line[i] = column[rows.top + i];
                lookahead ahead =
                    next_transform(plan, look_at(column, side->rows, 1), look_at(out.values, 1, out.step));
                fft(plan->down.fft, tile_series(plan, column, line, rows, mirror),
                    series_of(out.values, out.step), ahead);
            }
        }
    }
}

/* Elements before `fresh` overlap the tile above, and are added to it. */
INLINE void write_tile(const spectrum *line, extent rows, int fresh, spectrum *column) {
    for (int i = rows.begin; i < fresh; i++) {
        cvec above = from_spectrum(column[rows.top + i]);
        cvec own = from_spectrum(line[i]);
        column[rows.top + i] = to_spectrum((cvec){above.re + own.re, above.im + own.im});
    }
    for (int i = fresh; i < rows.end; i++)
        column[rows.top + i] = line[i];
}

void ISA(transform_up)(const spectral *plan, const row_spectra *side, block at, int vector, sum_sheet in) {
    int written = 0; /* image rows */
    for (int tile = 0; tile < plan->down.tiles; tile++) {
        extent rows = extent_of(plan, side, tile);
        int fresh = VG_MAX(rows.begin, written - rows.top);
        for (int mirror = 0; mirror < at.mirrors; mirror++) {
            spectrum *column = columns_of(plan, side, at, mirror, vector);
            for (int pair = 0; pair < at.pairs; pair++, column += side->rows, in.values++) {
                spectrum line[MAX_FFT];
                series sums = series_of_sums(in.values, in.step);
                lookahead next_sums = {.at = (uintptr_t)(in.values + 1), .step = sums.step};
                lookahead ahead = next_transform(plan, next_sums, look_at(column, side->rows, 1));
                inverse_fft(plan->down.fft, sums, tile_series(plan, column, line, rows, mirror), ahead);
                if (!rows.in_place)
                    write_tile(line, rows, fresh, column);
            }
        }
        written = rows.top + rows.end;
    }
}
