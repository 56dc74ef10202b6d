/* Discrete Fourier transforms of 2 to 8 values, in place and in registers, from which fft.c builds longer
 * ones. Every length is a constant, so the compiler unrolls the loops and folds the sines. */
#ifndef VG_KERNELS_CPU_BUTTERFLIES_H
#define VG_KERNELS_CPU_BUTTERFLIES_H

#include "kernels/cpu/vector.h"

enum { MAX_FACTOR = 8 };

INLINE cvec add(cvec a, cvec b) {
    return (cvec){a.re + b.re, a.im + b.im};
}

INLINE cvec subtract(cvec a, cvec b) {
    return (cvec){a.re - b.re, a.im - b.im};
}

/* a + b and a - b. */
INLINE void butterfly(cvec *a, cvec *b) {
    cvec sum = add(*a, *b);
    *b = subtract(*a, *b);
    *a = sum;
}

INLINE float cosine(int k, int n) {
    return (float)__builtin_cos(2 * VG_PI * k / n);
}

INLINE float sine(int k, int n) {
    return (float)__builtin_sin(2 * VG_PI * k / n);
}

/* x exp(-2 pi i k / n) */
INLINE cvec turn(cvec x, int k, int n) {
    if (k == 0)
        return x;
    if (4 * k == n)
        return (cvec){x.im, -x.re};
    return (cvec){x.re * cosine(k, n) + x.im * sine(k, n), x.im * cosine(k, n) - x.re * sine(k, n)};
}

/* The real or the imaginary parts of a transform of odd length, which need only half as many registers as
 * both. Outputs k and n - k share their sums over x[j] + x[n - j] and x[j] - x[n - j]. */
INLINE void dft_odd_part(const cvec *x, int n, bool imaginary, vec *out) {
    vec first = imaginary ? x[0].im : x[0].re;
    vec sum[MAX_FACTOR], difference[MAX_FACTOR];
    out[0] = first;
    VG_UNROLL
    for (int j = 1; j <= n / 2; j++) {
        sum[j] = imaginary ? x[j].im + x[n - j].im : x[j].re + x[n - j].re;
        difference[j] = imaginary ? x[n - j].re - x[j].re : x[j].im - x[n - j].im;
        out[0] += sum[j];
    }
    VG_UNROLL
    for (int k = 1; k <= n / 2; k++) {
        vec even = first;
        vec odd = difference[1]; /* over sine(k, n), so that its last step fuses with the final sums */
        VG_UNROLL
        for (int j = 1; j <= n / 2; j++) {
            even += sum[j] * cosine(j * k, n);
            if (j > 1)
                odd += difference[j] * (sine(j * k, n) / sine(k, n));
        }
        out[k] = even + odd * sine(k, n);
        out[n - k] = even - odd * sine(k, n);
    }
}

INLINE void dft_odd(cvec *x, int n) {
    vec re[MAX_FACTOR], im[MAX_FACTOR];
    dft_odd_part(x, n, false, re);
    dft_odd_part(x, n, true, im);
    VG_UNROLL
    for (int k = 0; k < n; k++)
        x[k] = (cvec){re[k], im[k]};
}

INLINE void dft4(cvec *x) {
    cvec even_sum = add(x[0], x[2]);
    cvec even_difference = subtract(x[0], x[2]);
    cvec odd_sum = add(x[1], x[3]);
    cvec odd_difference = turn(subtract(x[1], x[3]), 1, 4);
    x[0] = add(even_sum, odd_sum);
    x[1] = add(even_difference, odd_difference);
    x[2] = subtract(even_sum, odd_sum);
    x[3] = subtract(even_difference, odd_difference);
}

INLINE void dft6(cvec *x) {
    cvec even[3] = {x[0], x[2], x[4]};
    cvec odd[3] = {x[3], x[5], x[1]};
    dft_odd(even, 3);
    dft_odd(odd, 3);
    VG_UNROLL
    for (int k = 0; k < 6; k++)
        x[k] = k % 2 ? subtract(even[k % 3], odd[k % 3]) : add(even[k % 3], odd[k % 3]);
}

INLINE void dft8(cvec *x) {
    cvec even[4] = {x[0], x[2], x[4], x[6]};
    cvec odd[4] = {x[1], x[3], x[5], x[7]};
    dft4(even);
    dft4(odd);
    VG_UNROLL
    for (int k = 0; k < 4; k++) {
        cvec turned = turn(odd[k], k, 8);
        x[k] = add(even[k], turned);
        x[k + 4] = subtract(even[k], turned);
    }
}

INLINE void dft(cvec *x, int n) {
    if (n == 2)
        butterfly(&x[0], &x[1]);
    else if (n == 4)
        dft4(x);
    else if (n == 6)
        dft6(x);
    else if (n == 8)
        dft8(x);
    else
        dft_odd(x, n);
}

#endif
