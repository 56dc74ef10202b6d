/* Dense linear algebra in double precision, on row-major matrices, over BLAS and LAPACKE. */
#ifndef VG_DSP_ALGEBRA_H
#define VG_DSP_ALGEBRA_H

#include "base/scope.h"

/* c [m, n] = a b, with inner size k. `form` has a letter for each operand: "NT" transposes b. */
void vg_multiply(const char *form, int m, int n, int k, const double *a, const double *b, double *c);

/* A symmetric matrix's eigenvalues, largest first. The matrix's rows become the eigenvectors. */
vg_status vg_eigen(vg_scope *scope, int n, double *matrix, double *values);
/* Raises a symmetric matrix's eigenvalues to `power`, in place. Those under `floor` times the largest
 * count as zero, so power -1 is the pseudo-inverse. */
vg_status vg_matrix_power(vg_scope *scope, int n, double *matrix, double power, double floor);
/* How many eigenvalues of a symmetric matrix pass `floor` times the largest. */
vg_status vg_rank(vg_scope *scope, int n, const double *matrix, double floor, int *rank);

/* b [rows, n] becomes b inverse(a). Destroys a [n, n]. */
vg_status vg_solve_right(vg_scope *scope, int n, double *a, int rows, double *b);

/* Subtracts from each column of a [rows, columns] its mean: the average reference. */
void vg_centre_columns(int rows, size_t columns, double *a);

/* out [rows, samples] = matrix [rows, channels] x [channels, samples], in single precision. */
vg_status vg_mix(vg_scope *scope, int rows, int channels, int samples, const double *matrix, const float *x,
                 size_t x_stride, float *out, size_t out_stride);

#endif
