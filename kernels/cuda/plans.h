/* Convolution plans from cuDNN's graph API, cached by shape. Planning needs a description of the device but
 * not the device itself. */
#ifndef VG_KERNELS_CUDA_PLANS_H
#define VG_KERNELS_CUDA_PLANS_H

#include "kernels/backend.h"

#include <cudnn.h>

typedef enum {
    VG_CONV_FORWARD,
    VG_CONV_INPUT_GRADIENT,
    VG_CONV_WEIGHT_GRADIENT,
    VG_CONV_PASSES
} vg_conv_pass;

/* x and y are NHWC, the filter is [output, row, column, input]; all are aligned to 16 bytes. */
typedef struct {
    int trials, rows, columns, inputs, outputs, kernel;
    vg_conv_pass pass;
} vg_plan_key;

typedef struct {
    vg_plan_key key;
    cudnnBackendDescriptor_t descriptor;
    size_t workspace;
    unsigned notes; /* a bit for each cudnnBackendNumericalNote_t */
} vg_plan;

typedef struct {
    vg_scope *scope; /* owns the plans */
    vg_precision precision;
    bool nondeterministic;
    size_t most_workspace;
    cudnnBackendDescriptor_t device;
    vg_plan *plans;
    int count;
} vg_planner;

/* With the first four fields set. */
vg_status vg_planner_open(vg_planner *planner, cudnnHandle_t cudnn);
vg_status vg_plan_conv(vg_planner *planner, vg_plan_key key, vg_plan *plan);
/* Whichever tensor the pass makes is overwritten. */
cudnnStatus_t vg_plan_execute(cudnnHandle_t cudnn, const vg_plan *plan, const void *x, const void *filter,
                              const void *y, void *workspace);

#endif
