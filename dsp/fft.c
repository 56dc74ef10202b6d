#include "dsp/fft.h"

#include <math.h>

vg_status vg_fft_plan(vg_scope *scope, int at_least, vg_fft *fft) {
    for (fft->length = 4; fft->length < at_least;)
        fft->length *= 2;
    VG_NEW(scope, fft->cosines, fft->length);
    VG_NEW(scope, fft->sines, fft->length);
    for (int half = 1; half < fft->length; half *= 2)
        for (int i = 0; i < half; i++) {
            fft->cosines[half + i] = cos(VG_PI * i / half);
            fft->sines[half + i] = -sin(VG_PI * i / half);
        }
    return VG_OK;
}

VG_WIDE void vg_fft_forward(const vg_fft *fft, double *re, double *im) {
    for (int half = fft->length / 2; half >= 4; half /= 2)
        for (int first = 0; first < fft->length; first += 2 * half) {
#pragma omp simd
            for (int i = 0; i < half; i++) {
                int a = first + i, b = a + half;
                double x = re[a] - re[b], y = im[a] - im[b];
                re[a] += re[b];
                im[a] += im[b];
                re[b] = x * fft->cosines[half + i] - y * fft->sines[half + i];
                im[b] = x * fft->sines[half + i] + y * fft->cosines[half + i];
            }
        }
    /* The last two stages, whose twiddles are 1 and -i. */
    for (double *r = re, *i = im; r < re + fft->length; r += 4, i += 4) {
        double ar = r[0] + r[2], ai = i[0] + i[2], br = r[1] + r[3], bi = i[1] + i[3];
        double cr = r[0] - r[2], ci = i[0] - i[2], dr = i[1] - i[3], di = r[3] - r[1];
        r[0] = ar + br, i[0] = ai + bi, r[1] = ar - br, i[1] = ai - bi;
        r[2] = cr + dr, i[2] = ci + di, r[3] = cr - dr, i[3] = ci - di;
    }
}

VG_WIDE void vg_fft_inverse(const vg_fft *fft, double *re, double *im) {
    for (double *r = re, *i = im; r < re + fft->length; r += 4, i += 4) {
        double ar = r[0] + r[1], ai = i[0] + i[1], br = r[0] - r[1], bi = i[0] - i[1];
        double cr = r[2] + r[3], ci = i[2] + i[3], dr = i[3] - i[2], di = r[2] - r[3];
        r[0] = ar + cr, i[0] = ai + ci, r[2] = ar - cr, i[2] = ai - ci;
        r[1] = br + dr, i[1] = bi + di, r[3] = br - dr, i[3] = bi - di;
    }
    for (int half = 4; half < fft->length; half *= 2)
        for (int first = 0; first < fft->length; first += 2 * half) {
#pragma omp simd
            for (int i = 0; i < half; i++) {
                int a = first + i, b = a + half;
                double x = re[b] * fft->cosines[half + i] + im[b] * fft->sines[half + i];
                double y = im[b] * fft->cosines[half + i] - re[b] * fft->sines[half + i];
                re[b] = re[a] - x;
                im[b] = im[a] - y;
                re[a] += x;
                im[a] += y;
            }
        }
}

int vg_fft_place(const vg_fft *fft, int bin) {
    int place = 0;
    for (int bit = 1; bit < fft->length; bit *= 2, bin /= 2)
        place = 2 * place + bin % 2;
    return place;
}
