/* Measures of a series' irregularity. A flat series has 0 of each. */
#ifndef VG_DSP_ENTROPY_H
#define VG_DSP_ENTROPY_H

#include "base/scope.h"

enum { VG_MOST_DIMENSIONS = 3, VG_MOST_ORDER = 6 };

/* Of the shares that non-negative weights have in their sum. */
typedef struct {
    double shannon, renyi; /* bits */
    double tsallis;        /* this and Renyi's are of order 2 */
} vg_entropies;

vg_entropies vg_entropies_of(const double *weights, int count);

/* Sample entropy (Richman and Moorman 2000) and fuzzy entropy (Chen et al. 2007, with exp(-d^2 / tolerance))
 * of the z-scored series. Where no two templates match, the first is the most that can be measured. */
vg_status vg_template_entropies(vg_scope *scope, const double *x, int count, int dimension, double tolerance,
                                double *sample, double *fuzzy);
/* Bandt and Pompe's, as a share of its most. */
double vg_permutation_entropy(const double *x, int count, int order);
/* The share of the power that is in bins of no more than the mean power, from a whole two-sided spectrum. */
double vg_c0_complexity(const double *power, int count);

#endif
