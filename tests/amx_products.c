/* The AMX products against exact sums of the same rounded operands: far tighter than any bound on a whole
 * bf16 convolution can be. Compiled with the AMX build's flags, and called only where AMX runs. */
#include "base/random.h"
#include "kernels/cpu/complex_product.h"

#include <complex.h>
#include <math.h>

double amx_relative_error(int rows, int vectors, void *room);

static double complex value_of(spectrum x, int lane) {
    cvec parts = from_spectrum(x);
    return (parts.re[lane] + parts.im[lane] * (double complex)I);
}

/* `room` is aligned scratch memory, large enough for the operands and results. */
double amx_relative_error(int rows, int vectors, void *room) {
    int channels = vectors * LANES, most = VG_MAX(rows + LANES, channels);
    spectrum *a = room, *b = a + (ptrdiff_t)rows * vectors + LANES;
    cvec *c = (cvec *)(b + most), *d = c + most;
    vg_random random;
    vg_random_seed(&random, 3);
    for (spectrum *x = a; x < b + most; x++) {
        cvec drawn;
        vg_random_fill_normal(&random, (float *)&drawn, 2 * (size_t)LANES, 1);
        *x = x >= b - LANES && x < b ? ~(spectrum){0} : to_spectrum(drawn); /* NaN just past a's end */
    }
    prefetch_queue queue = {0};
    product p = {.a = a, .rows = rows, .vectors = vectors, .width = 1, .queue = &queue};
    ISA(begin_products)();
    ISA(multiply_channels)(&p, b, c);
    ISA(multiply_rows)(&p, b, d);
    ISA(end_products)();
    double squares = 0;
    for (int lane = 0; lane < LANES; lane++) {
        for (int row = 0; row < rows; row++) {
            double complex sum = -(c[row].re[lane] + c[row].im[lane] * (double complex)I);
            for (int k = 0; k < channels; k++)
                sum += value_of(a[k / LANES * rows + row], k % LANES) * value_of(b[k], lane);
            squares += pow(cabs(sum), 2) / (4.0 * channels * LANES * rows);
        }
        for (int k = 0; k < channels; k++) {
            const cvec *got = &d[k / LANES * LANES + lane];
            double complex sum = -(got->re[k % LANES] + got->im[k % LANES] * (double complex)I);
            for (int row = 0; row < rows; row++)
                sum += conj(value_of(a[k / LANES * rows + row], k % LANES)) * value_of(b[row], lane);
            squares += pow(cabs(sum), 2) / (4.0 * channels * LANES * rows);
        }
    }
    return sqrt(squares);
}
