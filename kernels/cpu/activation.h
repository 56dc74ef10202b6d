/* Activations and pooling on vectors. */
#ifndef VG_KERNELS_CPU_ACTIVATION_H
#define VG_KERNELS_CPU_ACTIVATION_H

#include "kernels/cpu/vector.h"

/* tanh is one long chain of operations, each waiting for the last. This many chains go side by side. */
enum { ACTIVATED_TOGETHER = 4 };

/* NOLINTBEGIN(bugprone-macro-parentheses): it declares i */
#define EACH(i, count)                                                                                       \
    VG_UNROLL                                                                                                \
    for (int i = 0; i < (count); i++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* exp(2 x) - 1 in place, from exp(2 x) = 2^n exp(2 r), with |r| <= ln(2) / 4 and a Taylor series in r. */
INLINE void expm1_of_twice(vec *x, int count) {
    const float rounder = 0x1.8p23f + 127; /* adding it leaves n plus the exponent's bias in the low bits */
    const float two_over_ln_2 = 2.88539008f;
    const float half_ln_2 = 0.346573590f;
    const float taylor[] = {4.0f / 45, 4.0f / 15, 2.0f / 3, 4.0f / 3, 2, 2};
    vec shifted[ACTIVATED_TOGETHER], sum[ACTIVATED_TOGETHER];
    EACH (i, count)
        x[i] = smaller(splat(10), larger(splat(-10), x[i]));
    EACH (i, count)
        shifted[i] = x[i] * two_over_ln_2 + rounder;
    EACH (i, count) {
        x[i] -= (shifted[i] - rounder) * half_ln_2;
        sum[i] = splat(taylor[0]);
    }
    EACH (term, (int)VG_COUNT(taylor) - 1)
        EACH (i, count)
            sum[i] = taylor[term + 1] + x[i] * sum[i];
    EACH (i, count) {
        vec power = (vec)((uvec)shifted[i] << 23);
        x[i] = power * (x[i] * sum[i]) + (power - 1);
    }
}

/* In place, for at most ACTIVATED_TOGETHER. This form of tanh keeps its relative error near 2e-7 at zero too.
 */
INLINE void activate_together(vec *x, int count, vg_activation activation) {
    vec e[ACTIVATED_TOGETHER];
    if (activation == VG_TANH) {
        expm1_of_twice(x, count);
        EACH (i, count)
            x[i] /= x[i] + 2;
    } else if (activation == VG_ELU) {
        EACH (i, count)
            e[i] = 0.5f * x[i];
        expm1_of_twice(e, count);
        EACH (i, count)
            x[i] = choose(greater(splat(0), x[i]), e[i], x[i]);
    } else if (activation == VG_RELU) {
        EACH (i, count)
            x[i] = larger(splat(0), x[i]);
    }
}

INLINE vec activate(vec x, vg_activation activation) {
    activate_together(&x, 1, activation);
    return x;
}

/* Stores `count` activated values, `step` floats apart and with `left` channels each. `values` must be
 * readable up to a multiple of ACTIVATED_TOGETHER. */
INLINE void store_activated(const vec *values, int count, vg_activation activation, float *to, ptrdiff_t step,
                            ptrdiff_t left) {
    for (int first = 0; first < count; first += ACTIVATED_TOGETHER) {
        vec group[ACTIVATED_TOGETHER];
        EACH (i, ACTIVATED_TOGETHER)
            group[i] = values[first + i];
        activate_together(group, ACTIVATED_TOGETHER, activation);
        EACH (i, ACTIVATED_TOGETHER)
            if (first + i < count)
                store_upto(to + (first + i) * step, group[i], left);
    }
}

INLINE vec vec_tanh(vec x) {
    return activate(x, VG_TANH);
}

INLINE vec vec_logistic(vec x) {
    return 0.5f + 0.5f * vec_tanh(0.5f * x);
}

/* The gradient before the activation, from the one after it and the activation's output. */
INLINE vec deactivate(vec dy, vec y, vg_activation activation) {
    if (activation == VG_RELU)
        return choose(greater(y, splat(0)), dy, splat(0));
    return activation == VG_TANH ? dy * (1 - y * y) : dy;
}

/* A lane of a uvec holds the two-bit pooling choices of this many windows along a row, the first lowest. */
enum { CHOICES_A_WORD = 16 };

/* The largest of a window given in reading order. Unless `choices` is NULL, it records which that was as
 * window number `slot`. */
INLINE vec pool(vec a, vec b, vec c, vec d, uvec *choices, int slot) {
    vec top = larger(b, a);
    vec bottom = larger(d, c);
    if (choices) {
        uvec code = {0};
        vec in_top = choose(greater(b, a), (vec)(code + 1), (vec)code);
        vec in_bottom = choose(greater(d, c), (vec)(code + 3), (vec)(code + 2));
        *choices |= (uvec)choose(greater(bottom, top), in_bottom, in_top) << 2 * slot;
    }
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
