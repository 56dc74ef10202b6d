/* The kernels' case list, in a program that needs no library but the engine. */
#include "kernels/check.h"
#include "kernels/cpu/cpu.h"

#include <stdio.h>

int main(void) {
    vg_scope scope = {vg_context_create(NULL, NULL, NULL), NULL};
    if (!scope.context)
        return 1;
    vg_backend *backend = NULL;
    vg_check_summary summary = {0};
    bool passed = vg_cpu_open(&scope, "portable", VG_FP32, 2, &backend) == VG_OK &&
                  vg_check_operations(&scope, backend, false, &summary) == VG_OK;
    printf("%s\n%d passed, %d failed\n", passed ? backend->description : vg_context_error(scope.context),
           summary.cases, !passed);
    vg_scope_release(&scope);
    vg_context_free(scope.context);
    return !passed;
}
