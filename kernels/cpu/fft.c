/* Each length is a product of two short transforms that fit in registers. Coprime factors use the
 * prime-factor mapping, which needs no twiddles. The compiler unrolls the loops and folds the sines. */
#include "kernels/cpu/fft.h"

enum { MAX_FACTOR = 9 };

INLINE cvec add(cvec a, cvec b) {
    return (cvec){a.re + b.re, a.im + b.im};
}

INLINE cvec subtract(cvec a, cvec b) {
    return (cvec){a.re - b.re, a.im - b.im};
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

/* Outputs k and n - k share their sums over x[j] + x[n - j] and x[j] - x[n - j]. */
INLINE void dft_odd(cvec *x, int n) {
    cvec first = x[0], sum[MAX_FACTOR], difference[MAX_FACTOR];
    VG_UNROLL
    for (int j = 1; j <= n / 2; j++) {
        sum[j] = add(x[j], x[n - j]);
        difference[j] = subtract(x[j], x[n - j]);
        x[0] = add(x[0], sum[j]);
    }
    VG_UNROLL
    for (int k = 1; k <= n / 2; k++) {
        /* The odd part is kept over sine(k, n), so that its last step fuses with the final sums. */
        cvec even = first, odd = difference[1];
        VG_UNROLL
        for (int j = 1; j <= n / 2; j++) {
            even.re += sum[j].re * cosine(j * k, n);
            even.im += sum[j].im * cosine(j * k, n);
            if (j > 1 && j * k % n != 0) {
                odd.re += difference[j].re * (sine(j * k, n) / sine(k, n));
                odd.im += difference[j].im * (sine(j * k, n) / sine(k, n));
            }
        }
        x[k] = (cvec){even.re + odd.im * sine(k, n), even.im - odd.re * sine(k, n)};
        x[n - k] = (cvec){even.re - odd.im * sine(k, n), even.im + odd.re * sine(k, n)};
    }
}

INLINE void dft4(cvec *x) {
    cvec a = add(x[0], x[2]), b = subtract(x[0], x[2]);
    cvec c = add(x[1], x[3]), d = turn(subtract(x[1], x[3]), 1, 4);
    x[0] = add(a, c);
    x[1] = add(b, d);
    x[2] = subtract(a, c);
    x[3] = subtract(b, d);
}

INLINE void dft6(cvec *x) {
    cvec even[3] = {x[0], x[2], x[4]}, odd[3] = {x[3], x[5], x[1]};
    dft_odd(even, 3);
    dft_odd(odd, 3);
    VG_UNROLL
    for (int k = 0; k < 6; k++)
        x[k] = k % 2 ? subtract(even[k % 3], odd[k % 3]) : add(even[k % 3], odd[k % 3]);
}

INLINE void dft8(cvec *x) {
    cvec even[4] = {x[0], x[2], x[4], x[6]}, odd[4] = {x[1], x[3], x[5], x[7]};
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
    if (n == 4)
        dft4(x);
    else if (n == 6)
        dft6(x);
    else if (n == 8)
        dft8(x);
    else
        dft_odd(x, n);
}

INLINE bool present(series s, int i, int n) {
    return i < n - MOST_OMITTED || i < n - s.omitted;
}

/* Called for each element in both halves of a transform, and acts on every other call. */
INLINE void look(lookahead *ahead, int call) {
    if (call % 2)
        return;
    VG_UNROLL
    for (size_t byte = 0; byte < sizeof(spectrum); byte += LINE)
        prefetch_near(ahead->at + byte);
    ahead->at += ahead->step;
    __asm__ volatile("" : "+r"(ahead->at)); /* or the compiler gathers the prefetches at the top */
}

/* One half of a series, with the parts as that half has them. */
typedef struct {
    char *re, *im;
    ptrdiff_t step;
    bool packed;
#if BF16
    __m512i take_re, take_im, interleave; /* shuffles, since an exchange of parts is known only at run time */
#endif
} half;

INLINE half half_of(series s, bool upper, bool packed) {
    bool exchange = upper && s.mirrored;
    half h = {.re = exchange ? s.im : s.re, .im = exchange ? s.re : s.im, .step = s.step, .packed = packed};
#if BF16
    if (packed) {
        uint32_t swap = h.re > h.im;
        uvec low = (lane_numbers() & 3) * 0x04040000 + 0x01008080, words = lane_numbers() * 0x10001;
        h.take_re = (__m512i)(low + swap * 0x02020000);
        h.take_im = (__m512i)(low + !swap * 0x02020000);
        h.interleave = (__m512i)(words + (swap ? LANES : LANES << 16));
        h.re = VG_MIN(h.re, h.im);
    }
#endif
    return h;
}

INLINE cvec get(const half *h, int i) {
#if BF16
    if (h->packed) {
        __m512i both = _mm512_load_si512(h->re + i * h->step);
        return (cvec){(vec)_mm512_shuffle_epi8(both, h->take_re), (vec)_mm512_shuffle_epi8(both, h->take_im)};
    }
#endif
    return (cvec){*(const vec *)(h->re + i * h->step), *(const vec *)(h->im + i * h->step)};
}

INLINE void put(const half *h, int i, cvec x) {
#if BF16
    if (h->packed) {
        _mm512_store_si512(h->re + i * h->step,
                           _mm512_permutexvar_epi16(h->interleave, (__m512i)_mm512_cvtne2ps_pbh(x.im, x.re)));
        return;
    }
#endif
    *(vec *)(h->re + i * h->step) = x.re;
    *(vec *)(h->im + i * h->step) = x.im;
}

INLINE void transform(series in, bool in_packed, series out, bool out_packed, lookahead ahead, int n1,
                      int n2) {
    int n = n1 * n2;
    bool coprime = n1 % 2 || n2 % 2;
    const half from[2] = {half_of(in, false, in_packed), half_of(in, true, in_packed)};
    const half to[2] = {half_of(out, false, out_packed), half_of(out, true, out_packed)};
    cvec middle[MAX_FACTOR][MAX_FACTOR];
    VG_UNROLL
    for (int b = 0; b < n2; b++) {
        cvec x[MAX_FACTOR];
        VG_UNROLL
        for (int a = 0; a < n1; a++) {
            int i = coprime ? (n2 * a + n1 * b) % n : n2 * a + b;
            x[a] = present(in, i, n) ? get(&from[2 * i > n], i) : (cvec){0};
            look(&ahead, b * n1 + a);
        }
        dft(x, n1);
        VG_UNROLL
        for (int k1 = 0; k1 < n1; k1++)
            middle[k1][b] = coprime ? x[k1] : turn(x[k1], k1 * b, n);
    }
    VG_UNROLL
    for (int k1 = 0; k1 < n1; k1++) {
        dft(middle[k1], n2);
        VG_UNROLL
        for (int j = 0; j < n2; j++) {
            int k = k1 + n1 * j;
            cvec value = middle[k1][coprime ? k % n2 : j];
            look(&ahead, k1 * n2 + j);
            if (present(out, k, n))
                put(&to[2 * k > n], k, value);
        }
    }
}

INLINE bool is_packed(series s) {
    return BF16 && (s.re + 2 == s.im || s.im + 2 == s.re);
}

INLINE void transform_any(series in, series out, lookahead ahead, int n1, int n2) {
    VG_UNROLL
    for (int form = 0; form < (BF16 ? 4 : 1); form++)
        if (form == is_packed(in) + 2 * is_packed(out))
            transform(in, form & 1, out, form & 2, ahead, n1, n2);
}

/* length's factors, cost */
#define KINDS(X)                                                                                             \
    X(3, 4, 8) X(4, 4, 10) X(5, 4, 11) X(3, 8, 11) X(7, 4, 13) X(4, 8, 13) X(9, 4, 14) X(6, 7, 15)

#define DEFINE(n1, n2, cost)                                                                                 \
    static void fft_##n1##_##n2(SERIES_PARAMETERS(in), SERIES_PARAMETERS(out), uintptr_t ahead,              \
                                ptrdiff_t step) {                                                            \
        transform_any(SERIES_FROM(in), SERIES_FROM(out), (lookahead){ahead, step}, n1, n2);                  \
    }
KINDS(DEFINE)

#define LIST(n1, n2, cost) {(n1) * (n2), cost, fft_##n1##_##n2},
const fft_kind ISA(fft_kinds)[] = {KINDS(LIST){0, 0, NULL}};
