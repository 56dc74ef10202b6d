/* The threads that share a CPU back end's parallel loops. */
#ifndef VG_KERNELS_CPU_WORKERS_H
#define VG_KERNELS_CPU_WORKERS_H

#include "base/scope.h"

typedef struct vg_workers vg_workers;

typedef void vg_task(const void *job, int task, void *scratch);

typedef struct {
    vg_task *task;
    const void *job;
    int count;
    bool in_turn; /* tasks are dealt one to each thread in turn, and not in runs of neighbours */
    char *scratch;
    size_t scratch_bytes; /* for each thread */
} vg_loop;

/* `size` counts the caller. The other threads start at the first loop that can use them, and end with the
 * scope. If the system refuses one, the rest do its work. */
vg_status vg_workers_open(vg_scope *scope, int size, vg_workers **workers);
/* Returns when all tasks are done. Denormals count as zero in them. One loop runs at a time. */
void vg_workers_run(vg_workers *workers, const vg_loop *loop);

#endif
