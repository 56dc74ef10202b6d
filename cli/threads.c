/* By default an idle thread of OpenMP or OpenBLAS spins for milliseconds before it sleeps. On a shared
 * machine that takes the core from the very thread that it waits for. Both libraries read their settings only
 * as they are loaded, before main(), so the program sets them and starts itself again. */
#include "cli/cli.h"

#include "base/cgroup.h"

#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <unistd.h>

/* Some tens of microseconds each, which spans the gap between two neighbouring parallel loops. */
#define OPENMP_SPINS "2000"
#define OPENBLAS_LOG2_CYCLES "16"

void cli_configure_threads(char **argv) {
    int threads = vg_default_threads();
    bool has_fewer_cores = threads < omp_get_max_threads();
    omp_set_num_threads(threads);
    if (getenv("OMP_WAIT_POLICY") || getenv("GOMP_SPINCOUNT") || vg_threads_are_bound())
        return; /* the user has chosen, or this is the second start */

    char count[sizeof "2147483647"];
    snprintf(count, sizeof count, "%d", threads);
    if (has_fewer_cores)
        setenv("OPENBLAS_NUM_THREADS", count, false);
    setenv("OPENBLAS_THREAD_TIMEOUT", OPENBLAS_LOG2_CYCLES, false);
    /* Not /proc/self/exe, which `top` would show as "exe". */
    const char *program = (const char *)getauxval(AT_EXECFN); // NOLINT(performance-no-int-to-ptr)
    if (program && setenv("GOMP_SPINCOUNT", OPENMP_SPINS, true) == 0)
        execv(program, argv); /* if it fails, the program goes on as it is */
}
