/* Finds and loads the CUDA module. This file is in every build, and needs nothing of CUDA's. */
#include "kernels/cuda/module.h"

#include "base/files.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

static const char *chosen_module(void) {
    const char *path = getenv("VIGIL_CUDA_MODULE");
    return path && *path ? path : NULL;
}

/* Libraries stay loaded: CUDA's own cannot be unloaded safely. */
bool vg_cuda_driver_present(void) {
    return chosen_module() || dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL);
}

vg_status vg_cuda_load(vg_scope *parent, const vg_cuda_module **module, int *gpus) {
    static const char *const beside_program[] = {".", "../" VG_MODULE_FOLDER, "vigil", NULL};
    VG_SCOPE(scope, parent);
    const char *path = chosen_module();
    vg_buffer *missing = NULL;
    VG_TRY(vg_buffer_open(scope, &missing));
    if (!vg_cuda_driver_present())
        vg_print(missing, "NVIDIA's driver is not installed (there is no libcuda.so.1); ");
    if (!path)
        VG_TRY(vg_find_installed(scope, beside_program, "/usr/lib/vigil", "vigil-cuda.so", &path));
    void *library = vg_exists(path) ? dlopen(path, RTLD_NOW | RTLD_LOCAL) : NULL;
    *module = library ? dlsym(library, "vg_cuda_entry") : NULL;
    if (!vg_exists(path))
        vg_print(missing, "this vigil has no vigil-cuda.so (build it where nvcc and cuDNN are installed); ");
    else if (!library)
        vg_print(missing,
                 "a library that vigil-cuda.so needs cannot be loaded (%s): it needs the CUDA runtime, "
                 "cuBLAS and cuDNN 9; ",
                 dlerror());
    else if (!*module || strcmp((*module)->version, VG_VERSION) != 0 ||
             (*module)->backend_bytes != sizeof(vg_backend))
        vg_print(missing, "%s is from another build of vigil (install both again); ", path);
    VG_TRY(vg_buffer_status(scope, missing));
    if (missing->length || !*module)
        return vg_fail(scope, "cannot use a GPU: %s--device cpu works without one", missing->text);
    return vg_failed_in(scope, (*module)->count(scope, gpus), "cannot use a GPU");
}
