/* The tuned CPU back end. cpu.c and workers.c are compiled once; every file that includes vector.h is
 * compiled once for each instruction set, and vg_cpu_open() picks among them.
 *
 * Work is cut into tasks that own their outputs and sum in a fixed order, so results do not depend on the
 * number of threads. */
#ifndef VG_KERNELS_CPU_H
#define VG_KERNELS_CPU_H

#include "kernels/backend.h"
#include "kernels/cpu/workers.h"

/* Memory that operations borrow for the length of one call. */
typedef enum {
    VG_WORK_THREAD,  /* one for each thread; tasks receive theirs */
    VG_WORK_INPUTS,  /* spectra of a convolution's input */
    VG_WORK_OUTPUTS, /* spectra of its output */
    VG_WORK_PARTIAL, /* sums that wait to be reduced */
    VG_WORK_KINDS
} vg_work_kind;

typedef struct {
    vg_backend backend;
    int threads;
    vg_workers *workers;
    size_t cache_bytes;     /* what one core's work should fit in */
    bool in_level_3;        /* that is more than its level 2 cache */
    size_t far_cache_bytes; /* about what stays in a level 3 cache that other cores share */
    struct {
        vg_scope owner;
        char *memory;
        size_t bytes;
    } work[VG_WORK_KINDS];
} vg_cpu;

/* Names of the instruction sets that this machine runs, best first, ending in NULL. */
enum { VG_MAX_ISAS = 4 };
void vg_cpu_isas(const char *names[VG_MAX_ISAS]);
bool vg_cpu_has_bf16(void);

/* NULL for `isa` takes $VIGIL_ISA, or else the best; 0 threads takes OpenMP's default. */
vg_status vg_cpu_open(vg_scope *scope, const char *isa, vg_precision precision, int threads,
                      vg_backend **backend);

/* Planning only: earlier contents and addresses are lost. */
vg_status vg_cpu_reserve(vg_cpu *cpu, vg_work_kind kind, size_t bytes);

/* Runs tasks 0 .. count - 1. A thread takes runs of neighbouring tasks, so task + 1 is worth prefetching. */
void vg_cpu_run(vg_cpu *cpu, vg_task *task, const void *job, int count);
/* The same for a few long tasks of unequal length, dealt to the threads in turn. */
void vg_cpu_run_long(vg_cpu *cpu, vg_task *task, const void *job, int count);

#endif
