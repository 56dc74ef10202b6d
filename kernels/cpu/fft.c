/* A transform of length n1 n2 is n2 transforms of length n1, and then n1 of length n2 (Cooley and Tukey
 * 1965). Each of those fits in registers. Coprime factors use the prime-factor mapping (Good 1958), which
 * needs no twiddles in between. All loops are unrolled. */
#include "kernels/cpu/fft.h"

#include "kernels/cpu/butterflies.h"

typedef struct {
    int n1, n2, length;
    bool coprime;
} factors;

/* A series, and how its values are held. */
typedef struct {
    series s;
    bool packed; /* in bf16 */
#if BF16
    __m512i take_re, take_im, interleave; /* shuffles, since an exchange of parts is known only at run time */
#endif
} access;

INLINE bool is_packed(series s) {
    return BF16 && (s.re + 2 == s.im || s.im + 2 == s.re);
}

INLINE access access_to(series s, bool packed) {
    access made = {.s = s, .packed = packed};
#if BF16
    if (packed) {
        uint32_t swap = s.re > s.im;
        uvec low = (lane_numbers() & 3) * 0x04040000 + 0x01008080;
        uvec words = lane_numbers() * 0x10001;
        made.take_re = (__m512i)(low + swap * 0x02020000);
        made.take_im = (__m512i)(low + !swap * 0x02020000);
        made.interleave = (__m512i)(words + (swap ? LANES : LANES << 16));
        made.s.re = VG_MIN(s.re, s.im);
    }
#endif
    return made;
}

INLINE bool present(series s, int i, int length) {
    return i < length - MOST_OMITTED || i < length - s.omitted;
}

INLINE cvec get(const access *from, int i, int length) {
    ptrdiff_t at = i * from->s.step;
    if (!present(from->s, i, length))
        return (cvec){0};
#if BF16
    if (from->packed) {
        __m512i both = _mm512_load_si512(from->s.re + at);
        return (cvec){(vec)_mm512_shuffle_epi8(both, from->take_re),
                      (vec)_mm512_shuffle_epi8(both, from->take_im)};
    }
#endif
    return (cvec){*(const vec *)(from->s.re + at), *(const vec *)(from->s.im + at)};
}

INLINE void put_part(const access *to, bool imaginary, int i, vec x) {
    vec *at = (vec *)((imaginary ? to->s.im : to->s.re) + i * to->s.step);
    if (to->s.streamed)
        stream(at, x);
    else
        *at = x;
}

INLINE void put(const access *to, int i, cvec x) {
#if BF16
    if (to->packed) {
        __m512i halves = (__m512i)_mm512_cvtne2ps_pbh(x.im, x.re);
        _mm512_store_si512(to->s.re + i * to->s.step, _mm512_permutexvar_epi16(to->interleave, halves));
        return;
    }
#endif
    put_part(to, false, i, x.re);
    put_part(to, true, i, x.im);
}

/* Called for each element in both stages of a transform, and acts on every other call. */
INLINE void look(lookahead *ahead, int call) {
    if (call % 2)
        return;
    prefetch_bytes_near(ahead->at, sizeof(spectrum));
    ahead->at += ahead->step;
    __asm__ volatile("" : "+r"(ahead->at)); /* or the compiler gathers the prefetches at the top */
}

/* Stops the compiler from mixing one short transform with the next, and from keeping every multiple of the
 * step. Either makes it run out of registers, which with 16 of them halves the speed. */
INLINE void separate(const cvec *middle, access *strided) {
    __asm__ volatile("" : "+r"(strided->s.step) : "r"(middle) : "memory");
}

/* Leaves middle[k1, b]. */
INLINE void first_stage(factors f, access from, cvec *middle, lookahead *ahead) {
    VG_UNROLL
    for (int b = 0; b < f.n2; b++) {
        cvec x[MAX_FACTOR];
        separate(middle, &from);
        VG_UNROLL
        for (int a = 0; a < f.n1; a++) {
            x[a] = get(&from, f.coprime ? (f.n2 * a + f.n1 * b) % f.length : f.n2 * a + b, f.length);
            look(ahead, b * f.n1 + a);
        }
        dft(x, f.n1);
        VG_UNROLL
        for (int k1 = 0; k1 < f.n1; k1++)
            middle[k1 * f.n2 + b] = f.coprime ? x[k1] : turn(x[k1], k1 * b, f.length);
    }
}

/* The outputs k1 + n1 j, from x = middle[k1]. */
INLINE void second_stage(factors f, int k1, const cvec *x, access *to, lookahead *ahead) {
    cvec y[MAX_FACTOR];
    separate(x, to);
    VG_UNROLL
    for (int j = 0; j < f.n2; j++)
        y[j] = x[j];
    dft(y, f.n2);
    VG_UNROLL
    for (int j = 0; j < f.n2; j++) {
        int k = k1 + f.n1 * j;
        look(ahead, k1 * f.n2 + j);
        if (present(to->s, k, f.length))
            put(to, k, y[f.coprime ? k % f.n2 : j]);
    }
}

/* The same for a long odd factor and few registers: first the real parts, and then the imaginary ones. */
INLINE void second_stage_in_parts(factors f, int k1, const cvec *x, access *to, lookahead *ahead) {
    VG_UNROLL
    for (int imaginary = 0; imaginary < 2; imaginary++) {
        vec y[MAX_FACTOR];
        separate(x, to);
        dft_odd_part(x, f.n2, imaginary, y);
        VG_UNROLL
        for (int j = 0; j < f.n2; j++) {
            int k = k1 + f.n1 * j;
            if (imaginary)
                look(ahead, k1 * f.n2 + j);
            if (present(to->s, k, f.length))
                put_part(to, imaginary, k, y[k % f.n2]);
        }
    }
}

INLINE void transform(factors f, access from, access to, lookahead ahead) {
    cvec middle[MAX_FFT];
    first_stage(f, from, middle, &ahead);
    VG_UNROLL
    for (int k1 = 0; k1 < f.n1; k1++)
        if (f.n2 == 7 && REGISTERS == 16)
            second_stage_in_parts(f, k1, &middle[k1 * f.n2], &to, &ahead);
        else
            second_stage(f, k1, &middle[k1 * f.n2], &to, &ahead);
}

/* Makes each way of holding the two series a constant. */
INLINE void transform_any(series in, series out, lookahead ahead, int n1, int n2) {
    factors f = {.n1 = n1, .n2 = n2, .length = n1 * n2, .coprime = n1 % 2 || n2 % 2};
    if (STREAMS && out.streamed) {
        out.streamed = true;
        transform(f, access_to(in, false), access_to(out, false), ahead);
        return;
    }
    out.streamed = false;
    VG_UNROLL
    for (int form = 0; form < (BF16 ? 4 : 1); form++)
        if (form == is_packed(in) + 2 * is_packed(out))
            transform(f, access_to(in, form & 1), access_to(out, form & 2), ahead);
}

/* Each length's factors, and its cost. The two shortest save products on small images, which is of little use
 * to AMX. */
/* clang-format off */
#if BF16
#define SHORTEST_KINDS(X)
#else
#define SHORTEST_KINDS(X) X(2, 4, 7) X(2, 5, 9)
#endif
#define KINDS(X) SHORTEST_KINDS(X) \
    X(4, 3, 8) X(4, 4, 10) X(4, 5, 11) X(3, 8, 11) X(4, 7, 13) X(4, 8, 13) X(6, 6, 14) X(6, 7, 15)
/* clang-format on */

#define DEFINE(n1, n2, cost)                                                                                 \
    static void fft_##n1##_##n2(SERIES_PARAMETERS(in), SERIES_PARAMETERS(out), bool streamed,                \
                                uintptr_t ahead, ptrdiff_t step) {                                           \
        series in = {in_re, in_im, in_step, in_omitted, false};                                              \
        series out = {out_re, out_im, out_step, out_omitted, streamed};                                      \
        transform_any(in, out, (lookahead){ahead, step}, n1, n2);                                            \
    }
KINDS(DEFINE)

#define LIST(n1, n2, cost) {(n1) * (n2), cost, fft_##n1##_##n2},
const fft_kind ISA(fft_kinds)[] = {KINDS(LIST){0, 0, NULL}};
