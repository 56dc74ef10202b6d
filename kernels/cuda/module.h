/* The CUDA back end is a module, vigil-cuda.so, so that the program starts where there is no CUDA. */
#ifndef VG_KERNELS_CUDA_MODULE_H
#define VG_KERNELS_CUDA_MODULE_H

#include "kernels/backend.h"

/* The module exports one of these, as vg_cuda_entry. */
typedef struct {
    const char *version;
    size_t backend_bytes; /* with the version, tells a module from another build */
    vg_status (*count)(vg_scope *, int *gpus);
    bool (*supports)(int gpu, vg_precision);
    vg_status (*open)(vg_scope *, int gpu, vg_precision, bool nondeterministic, vg_backend **);
} vg_cuda_module;

/* Whether to look further: cheap, and false on any machine without NVIDIA's driver. */
bool vg_cuda_driver_present(void);
/* Fails, naming all that is missing, unless there is at least one GPU. */
vg_status vg_cuda_load(vg_scope *scope, const vg_cuda_module **module, int *gpus);

#endif
