#include "base/random.h"

#include "base/scope.h"

#include <math.h>
#include <string.h>

/* The finaliser of SplitMix64 (Steele, Lea and Flood 2014). */
static uint64_t mix(uint64_t x) {
    x += 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

uint32_t vg_derive_seed(uint32_t seed, vg_seed_use use, uint64_t index) {
    return (uint32_t)(mix(mix((uint64_t)use << 32 | seed) ^ index) >> 32);
}

uint64_t vg_fingerprint(uint64_t so_far, const void *bytes, size_t size) {
    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + at, VG_MIN(sizeof word, size - at));
        so_far = mix(so_far ^ word);
    }
    return mix(so_far ^ size);
}

void vg_random_seed(vg_random *random, uint32_t seed) {
    for (uint32_t i = 0; i < VG_MT_WORDS; i++) {
        random->state[i] = seed;
        seed = 1812433253U * (seed ^ (seed >> 30)) + i + 1;
    }
    random->next = 0;
}

uint32_t vg_random_bits(vg_random *random) {
    uint32_t *state = random->state;
    int i = random->next;
    random->next = (i + 1) % VG_MT_WORDS;
    uint32_t joined = (state[i] & 0x80000000U) | (state[random->next] & 0x7fffffffU);
    uint32_t bits = state[(i + 397) % VG_MT_WORDS] ^ (joined >> 1) ^ (joined & 1 ? 0x9908b0dfU : 0);
    state[i] = bits;
    bits ^= bits >> 11;
    bits ^= (bits << 7) & 0x9d2c5680U;
    bits ^= (bits << 15) & 0xefc60000U;
    return bits ^ (bits >> 18);
}

int vg_random_below(vg_random *random, int count) {
    if (count <= 1)
        return 0;
    uint32_t mask = UINT32_MAX >> __builtin_clz((unsigned)count - 1);
    for (;;) {
        uint32_t drawn = vg_random_bits(random) & mask;
        if (drawn < (uint32_t)count)
            return (int)drawn;
    }
}

double vg_random_uniform(vg_random *random) {
    uint64_t high = vg_random_bits(random) >> 5;
    return (double)(high << 26 | vg_random_bits(random) >> 6) * 0x1p-53;
}

double vg_random_normal(vg_random *random) {
    double radius = sqrt(-2 * log(1 - vg_random_uniform(random)));
    return radius * cos(2 * VG_PI * vg_random_uniform(random));
}

void vg_random_fill_normal(vg_random *random, float *values, size_t count, double deviation) {
    for (size_t i = 0; i < count; i++)
        values[i] = (float)(deviation * vg_random_normal(random));
}

void vg_random_shuffle(vg_random *random, int *items, int count) {
    for (int i = count - 1; i > 0; i--) {
        int j = vg_random_below(random, i + 1), held = items[i];
        items[i] = items[j];
        items[j] = held;
    }
}

vg_status vg_spread(vg_scope *scope, int total, int count, int **index) {
    VG_NEW(scope, *index, count);
    for (int64_t i = 0; i < count; i++)
        (*index)[i] =
            (int)((i * total + vg_derive_seed(0, VG_SEED_TRIAL, (uint64_t)i) % (total - count + 1)) / count);
    return VG_OK;
}
