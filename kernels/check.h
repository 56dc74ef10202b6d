/* One list of cases that every back end must pass: for `vigil selftest` and for the tests alike. */
#ifndef VG_KERNELS_CHECK_H
#define VG_KERNELS_CHECK_H

#include "kernels/backend.h"

typedef struct {
    int cases;
    double worst; /* the largest error seen, as a share of what is allowed */
} vg_check_summary;

/* Runs each operation on `backend` and on the reference, and fails at the first that differs.
 * `brief` takes one case of each kind. */
vg_status vg_check_operations(vg_scope *scope, vg_backend *backend, bool brief, vg_check_summary *summary);
vg_status vg_check_conv(vg_scope *scope, vg_backend *backend, const vg_conv_shape *shape,
                        vg_check_summary *summary);

/* Norm of the difference over the norm of `wanted`. NaN anywhere gives NaN. */
double vg_relative_error(const float *got, const float *wanted, size_t count);

#endif
