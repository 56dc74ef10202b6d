#include "kernels/devices.h"

#include "base/text.h"
#include "kernels/cpu/cpu.h"
#include "kernels/reference/reference.h"

#include <string.h>

static const char *const precisions[] = {
    [VG_FP32] = "fp32", [VG_TF32] = "tf32", [VG_BF16] = "bf16", "auto", NULL};
enum { ANY_PRECISION = 3 };

typedef enum { AUTO, CPU, CUDA, REFERENCE } device_kind;

typedef struct {
    device_kind kind;
    int gpu; /* -1 for any */
    int precision, threads;
} request;

const char *vg_precision_name(vg_precision precision) {
    return precisions[precision];
}

static vg_status parse(vg_scope *scope, const vg_compute *compute, request *wanted) {
    static const char *const devices[] = {"auto", "cpu", "cuda", "reference", NULL};
    vg_compute given = compute ? *compute : (vg_compute){0};
    *wanted = (request){.gpu = -1, .threads = given.threads};
    const char *device = given.device ? given.device : "auto";
    if (strncmp(device, "cuda:", 5) == 0) {
        if (!vg_parse_int(device + 5, &wanted->gpu) || wanted->gpu < 0)
            return vg_bad_usage(scope, "--device %s: write a GPU's number from 0, as in cuda:1", device);
        device = "cuda";
    }
    int kind = 0;
    VG_TRY(vg_choose(scope, "--device", device, devices, &kind));
    wanted->kind = (device_kind)kind;
    return vg_choose(scope, "--precision", given.precision ? given.precision : "auto", precisions,
                     &wanted->precision);
}

vg_status vg_backend_open(vg_scope *scope, const vg_compute *compute, vg_backend **backend) {
    request wanted;
    VG_TRY(parse(scope, compute, &wanted));
    vg_precision precision = wanted.precision == ANY_PRECISION ? VG_FP32 : (vg_precision)wanted.precision;
    if (wanted.kind == CUDA)
        return vg_fail(scope, "this build has no CUDA back end; use --device cpu");
    if (wanted.kind == REFERENCE)
        VG_TRY(vg_reference_open(scope, backend));
    else
        VG_TRY(vg_cpu_open(scope, NULL, precision, wanted.threads, backend));
    vg_note(scope, "device: %s", (*backend)->description);
    return VG_OK;
}

vg_status vg_backend_open_all(vg_scope *scope, const vg_compute *compute, vg_backend ***backends,
                              int *count) {
    request wanted;
    VG_TRY(parse(scope, compute, &wanted));
    *backends = NULL;
    *count = 0;
    const char *isas[VG_MAX_ISAS];
    vg_cpu_isas(isas);
    for (const char **isa = isas; *isa; isa++) {
        vg_backend *backend = NULL;
        VG_TRY(vg_cpu_open(scope, *isa, VG_FP32, wanted.threads, &backend));
        VG_APPEND(scope, *backends, *count, backend);
    }
    if (vg_cpu_has_bf16()) {
        vg_backend *backend = NULL;
        VG_TRY(vg_cpu_open(scope, isas[0], VG_BF16, wanted.threads, &backend));
        VG_APPEND(scope, *backends, *count, backend);
    }
    return VG_OK;
}
