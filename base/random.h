/* MT19937 with NumPy's legacy ways of drawing, so that folds match scikit-learn and draws match shap. */
#ifndef VG_BASE_RANDOM_H
#define VG_BASE_RANDOM_H

#include "base/scope.h"

enum { VG_MT_WORDS = 624 };

typedef struct {
    uint32_t state[VG_MT_WORDS];
    int next;
} vg_random;

/* What a derived seed is for. The values decide results: add, never renumber. */
typedef enum {
    VG_SEED_FOLD = 1,
    VG_SEED_WEIGHTS,
    VG_SEED_ORDER,
    VG_SEED_DROPOUT,
    VG_SEED_VALIDATION,
    VG_SEED_SHAP_DRAWS,
    VG_SEED_SHAP_TRIALS,
    VG_SEED_SUBJECT,
    VG_SEED_TRIAL,
    VG_SEED_LABELS,
    VG_SEED_BOOTSTRAP,
    VG_SEED_DELETION,
    VG_SEED_TREE
} vg_seed_use;

/* An independent seed for the `index`th `use` of `seed`. */
uint32_t vg_derive_seed(uint32_t seed, vg_seed_use use, uint64_t index);

void vg_random_seed(vg_random *random, uint32_t seed);
uint32_t vg_random_bits(vg_random *random);
/* Uniform on 0 .. count - 1. */
int vg_random_below(vg_random *random, int count);
/* Uniform on [0, 1). */
double vg_random_uniform(vg_random *random);
double vg_random_normal(vg_random *random);
void vg_random_fill_normal(vg_random *random, float *values, size_t count, double deviation);
void vg_random_shuffle(vg_random *random, int *items, int count);

/* `count` rising numbers under `total`, about evenly spaced, but not so evenly as to skip alternating
 * classes. */
vg_status vg_spread(vg_scope *scope, int total, int count, int **index);

/* A 64-bit fingerprint that tells changed data from unchanged. It is not cryptographic. */
uint64_t vg_fingerprint(uint64_t so_far, const void *bytes, size_t size);

#endif
