/* Activations and pooling on vectors. */
#ifndef VG_KERNELS_CPU_ACTIVATION_H
#define VG_KERNELS_CPU_ACTIVATION_H

#include "kernels/cpu/vector.h"

/* exp(2 x) - 1, from exp(2 x) = 2^n exp(2 r), with |r| <= ln(2) / 4 and a Taylor series in r. */
INLINE vec expm1_of_twice(vec x) {
    const float rounder = 0x1.8p23f + 127; /* adding it leaves n plus the exponent's bias in the low bits */
    x = smaller(splat(10), larger(splat(-10), x));
    vec shifted = x * 2.88539008f + rounder;
    vec r = x - (shifted - rounder) * 0.346573590f;
    vec small = r * (2 + r * (2 + r * (4.0f / 3 + r * (2.0f / 3 + r * (4.0f / 15 + r * (4.0f / 45))))));
    vec power = (vec)((uvec)shifted << 23);
    return power * small + (power - 1);
}

/* This form keeps the relative error near 2e-7 at zero too. */
INLINE vec vec_tanh(vec x) {
    vec e = expm1_of_twice(x);
    return e / (e + 2);
}

INLINE vec vec_logistic(vec x) {
    return 0.5f + 0.5f * vec_tanh(0.5f * x);
}

INLINE vec activate(vec x, vg_activation activation) {
    if (activation == VG_LINEAR)
        return x;
    return activation == VG_TANH ? vec_tanh(x) : larger(splat(0), x);
}

/* The gradient before the activation, from the one after it and the activation's output. */
INLINE vec deactivate(vec dy, vec y, vg_activation activation) {
    if (activation == VG_RELU)
        return choose(greater(y, splat(0)), dy, splat(0));
    return activation == VG_TANH ? dy * (1 - y * y) : dy;
}

/* A lane of a uvec holds the two-bit pooling choices of this many windows along a row, the first lowest. */
enum { CHOICES_A_WORD = 16 };

/* The largest of a window given in reading order; records which it was as window number `slot`. */
INLINE vec pool(vec a, vec b, vec c, vec d, uvec *choices, int slot) {
    uvec code = {0};
    vec top = larger(b, a), bottom = larger(d, c);
    vec in_top = choose(greater(b, a), (vec)(code + 1), (vec)code);
    vec in_bottom = choose(greater(d, c), (vec)(code + 3), (vec)(code + 2));
    *choices |= (uvec)choose(greater(bottom, top), in_bottom, in_top) << 2 * slot;
    return larger(bottom, top);
}

/* Spreads a pooled value's gradient over its window. */
INLINE void unpool(vec dz, uvec choices, int slot, vec window[VG_POOL_WINDOW]) {
    uvec choice = choices >> 2 * slot & 3;
    VG_UNROLL
    for (uint32_t i = 0; i < VG_POOL_WINDOW; i++)
        window[i] = choose(equal(choice, i), dz, splat(0));
}

#endif
