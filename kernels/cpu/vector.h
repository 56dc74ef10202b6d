/* The vector type that every tuned kernel is written over, and all that differs between instruction sets.
 *
 * A vector holds LANES neighbouring channels, so a kernel reads as scalar code and needs no shuffles.
 * The build sets VG_ISA, which ISA() puts into the names that one compilation exports. */
#ifndef VG_KERNELS_CPU_VECTOR_H
#define VG_KERNELS_CPU_VECTOR_H

#include "kernels/cpu/cpu.h"

#include <string.h>

#define ISA_JOIN(isa, name) vg_##isa##_##name
#define ISA_EXPAND(isa, name) ISA_JOIN(isa, name)
#define ISA(name) ISA_EXPAND(VG_ISA, name)

/* Inlined with constant sizes and then unrolled, a loop over an array becomes code over registers. */
#define INLINE static inline __attribute__((always_inline))
#define VG_UNROLL _Pragma("GCC unroll 64")

#if defined(__AVX512F__)
#include <immintrin.h>
#define LANES 16
#define REGISTERS 32
#define ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#define EVENS 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
#define ODDS 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31
#elif defined(__AVX2__)
#include <immintrin.h>
#define LANES 8
#define REGISTERS 16
#define ZIP_LOW 0, 8, 1, 9, 2, 10, 3, 11
#define ZIP_HIGH 4, 12, 5, 13, 6, 14, 7, 15
#define EVENS 0, 2, 4, 6, 8, 10, 12, 14
#define ODDS 1, 3, 5, 7, 9, 11, 13, 15
#else
#define LANES 4
#define REGISTERS 16
#define ZIP_LOW 0, 4, 1, 5
#define ZIP_HIGH 2, 6, 3, 7
#define EVENS 0, 2, 4, 6
#define ODDS 1, 3, 5, 7
#endif

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef uint32_t uvec __attribute__((vector_size(4 * LANES)));
typedef int32_t ivec __attribute__((vector_size(4 * LANES)));
typedef float unaligned_vec __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

typedef struct {
    vec re, im;
} cvec;

/* How spectra are kept between one step of a convolution and the next. In the bf16 build a lane holds both
 * parts, the real one in its low half, which halves the traffic and is the pairing that AMX multiplies. */
#if defined(__AMX_BF16__) || defined(__AMXBF16__)
#define BF16 1
typedef uvec spectrum;

INLINE spectrum to_spectrum(cvec x) {
    __m512i halves = (__m512i)_mm512_cvtne2ps_pbh(x.im, x.re);
    uvec lane = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return (spectrum)_mm512_permutexvar_epi16((__m512i)(lane * 0x10001 + (LANES << 16)), halves);
}

INLINE cvec from_spectrum(spectrum x) {
    return (cvec){(vec)(x << 16), (vec)(x & 0xffff0000)};
}
#else
#define BF16 0
typedef cvec spectrum;

INLINE spectrum to_spectrum(cvec x) {
    return x;
}

INLINE cvec from_spectrum(spectrum x) {
    return x;
}
#endif

enum { LINE = 64 }; /* bytes in a cache line */

INLINE vec splat(float x) {
    return x - (vec){0};
}

INLINE vec load(const float *from) {
    return *(const unaligned_vec *)from;
}

INLINE void store(float *to, vec x) {
    *(unaligned_vec *)to = x;
}

INLINE uvec lane_numbers(void) {
    uvec numbers = {0};
    VG_UNROLL
    for (unsigned lane = 0; lane < LANES; lane++)
        numbers[lane] = lane;
    return numbers;
}

/* Into the level 2 cache. The address need not be valid. */
INLINE void prefetch(uintptr_t address) {
    __builtin_prefetch((const void *)address, 0, 2); /* NOLINT(performance-no-int-to-ptr) */
}

/* Into the level 1 cache, for what is needed within a microsecond. Stores gain most: they fetch their lines
 * one after another. */
INLINE void prefetch_near(uintptr_t address) {
    __builtin_prefetch((const void *)address, 0, 3); /* NOLINT(performance-no-int-to-ptr) */
}

INLINE void prefetch_bytes_near(uintptr_t address, size_t bytes) {
    VG_UNROLL
    for (size_t byte = 0; byte < bytes; byte += LINE)
        prefetch_near(address + byte);
}

/* stream() writes past the caches, which saves reading each line first. Other threads may read the values
 * after end_streams(). It gains with AVX2, and is unmeasured and therefore unused elsewhere. */
#if LANES == 8
#define STREAMS 1

INLINE void stream(vec *to, vec x) {
    _mm256_stream_ps((float *)to, x);
}

INLINE void end_streams(void) {
    _mm_sfence();
}
#else
#define STREAMS 0

INLINE void stream(vec *to, vec x) {
    *to = x;
}

INLINE void end_streams(void) {
}
#endif

#if LANES == 16
typedef __mmask16 mask;

INLINE mask greater(vec a, vec b) {
    return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ);
}

INLINE mask equal(uvec a, uint32_t b) {
    return _mm512_cmpeq_epi32_mask((__m512i)a, _mm512_set1_epi32((int)b));
}

INLINE vec choose(mask which, vec yes, vec no) {
    return _mm512_mask_blend_ps(which, no, yes);
}

INLINE vec load_few(const float *from, int count) {
    return _mm512_maskz_loadu_ps((mask)((1U << count) - 1), from);
}

INLINE void store_few(float *to, vec x, int count) {
    _mm512_mask_storeu_ps(to, (mask)((1U << count) - 1), x);
}
#define NATIVE(name) _mm512_##name##_ps
#else
typedef ivec mask;

INLINE mask greater(vec a, vec b) {
    return a > b;
}

INLINE mask equal(uvec a, uint32_t b) {
    return a == b;
}

INLINE vec choose(mask which, vec yes, vec no) {
    return (vec)((which & (ivec)yes) | (~which & (ivec)no));
}

#if LANES == 8
#define NATIVE(name) _mm256_##name##_ps

INLINE __m256i first_lanes(int count) {
    return (__m256i)((ivec)lane_numbers() < count);
}

INLINE vec load_few(const float *from, int count) {
    return _mm256_maskload_ps(from, first_lanes(count));
}

INLINE void store_few(float *to, vec x, int count) {
    _mm256_maskstore_ps(to, first_lanes(count), x);
}
#else
INLINE vec load_few(const float *from, int count) {
    float lanes[LANES] = {0};
    memcpy(lanes, from, sizeof(float) * (size_t)count);
    return load(lanes);
}

INLINE void store_few(float *to, vec x, int count) {
    float lanes[LANES];
    store(lanes, x);
    memcpy(to, lanes, sizeof(float) * (size_t)count);
}
#endif
#endif

/* larger() and smaller() give `b` when either is NaN, so pass the data second and NaN survives. */
#ifdef NATIVE
INLINE vec larger(vec a, vec b) {
    return NATIVE(max)(a, b);
}

INLINE vec smaller(vec a, vec b) {
    return NATIVE(min)(a, b);
}

INLINE vec square_root(vec x) {
    return NATIVE(sqrt)(x);
}

INLINE vec pick(vec from, uvec lanes) {
#if LANES == 16
    return _mm512_permutexvar_ps((__m512i)lanes, from);
#else
    return _mm256_permutevar8x32_ps(from, (__m256i)lanes);
#endif
}
#else
INLINE vec larger(vec a, vec b) {
    return choose(greater(a, b), a, b);
}

INLINE vec smaller(vec a, vec b) {
    return choose(greater(b, a), a, b);
}

INLINE vec square_root(vec x) {
    for (int lane = 0; lane < LANES; lane++)
        x[lane] = __builtin_sqrtf(x[lane]);
    return x;
}
#endif

/* For loops whose sums fill AVX2's few registers. Left to itself, GCC moves them about and spills them. */
INLINE vec multiply_add(vec sum, vec a, vec b) {
#if LANES == 8
    __asm__("vfmadd231ps %2, %1, %0" : "+x"(sum) : "x"(a), "x"(b));
    return sum;
#else
    return sum + a * b;
#endif
}

/* For the end of a row: `count` values remain, at least one and perhaps more than a vector. */
INLINE vec load_upto(const float *from, ptrdiff_t count) {
    return __builtin_expect(count >= LANES, 1) ? load(from) : load_few(from, (int)count);
}

INLINE void store_upto(float *to, vec x, ptrdiff_t count) {
    if (__builtin_expect(count >= LANES, 1))
        store(to, x);
    else
        store_few(to, x, (int)count);
}

INLINE void transpose(vec rows[LANES]) {
    VG_UNROLL
    for (int round = 0; round < __builtin_ctz(LANES); round++) {
        vec zipped[LANES];
        VG_UNROLL
        for (int i = 0; i < LANES / 2; i++) {
            zipped[2 * i] = __builtin_shufflevector(rows[i], rows[i + LANES / 2], ZIP_LOW);
            zipped[2 * i + 1] = __builtin_shufflevector(rows[i], rows[i + LANES / 2], ZIP_HIGH);
        }
        VG_UNROLL
        for (int i = 0; i < LANES; i++)
            rows[i] = zipped[i];
    }
}

/* Sums of neighbouring lanes: a's in the low half, b's in the high. */
INLINE vec pair_sums(vec a, vec b) {
    return __builtin_shufflevector(a, b, EVENS) + __builtin_shufflevector(a, b, ODDS);
}

vg_status ISA(fill)(vg_cpu *cpu);
vg_status ISA(fill_gemm)(vg_cpu *cpu);
void ISA(fill_pointwise)(vg_operations *op);
void ISA(fill_normalisation)(vg_operations *op);
void ISA(fill_sequences)(vg_operations *op);
void ISA(fill_gather)(vg_operations *op);
void ISA(fill_pooling)(vg_operations *op);

#endif
