/* Choice of instruction set, threads and workspaces. */
#include "kernels/cpu/cpu.h"

#include "kernels/reference/reference.h"

#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef vg_status fill_fn(vg_cpu *cpu);
fill_fn vg_portable_fill, vg_avx2_fill, vg_avx512_fill, vg_amx_fill;

typedef struct {
    const char *name;
    fill_fn *fill;
} isa_entry;

enum { MAX_THREADS = 1024, RUNS_A_THREAD = 8, PAGE = 4096 };

#ifdef __x86_64__
#include <cpuid.h>
#include <sys/syscall.h>
#include <xmmintrin.h>

static int processor_isas(isa_entry *found) {
    int count = 0;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
        found[count++] = (isa_entry){"avx512", vg_avx512_fill};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        found[count++] = (isa_entry){"avx2", vg_avx2_fill};
    return count;
}

/* Linux gives a process the tile registers only on request. */
static fill_fn *bf16_kernels(void) {
    enum { AMX_BF16 = 1 << 22, AMX_TILE = 1 << 24, REQUEST_PERMISSION = 0x1023, TILE_DATA = 18 };
    unsigned a = 0, b = 0, c = 0, d = 0;
    bool present = __get_cpuid_count(7, 0, &a, &b, &c, &d) && d & AMX_BF16 && d & AMX_TILE &&
                   __builtin_cpu_supports("avx512bf16") && __builtin_cpu_supports("avx512bw");
    return present && syscall(SYS_arch_prctl, REQUEST_PERMISSION, TILE_DATA) == 0 ? vg_amx_fill : NULL;
}

/* Gradients of a converged network sink into denormals, which cost x86 a hundred cycles each. */
static unsigned flush_denormals(void) {
    unsigned before = _mm_getcsr();
    _mm_setcsr(before | 0x8040);
    return before;
}

static void restore_denormals(unsigned before) {
    _mm_setcsr(before);
}
#else
static int processor_isas(isa_entry *found) {
    return 0;
}

static fill_fn *bf16_kernels(void) {
    return NULL;
}

static unsigned flush_denormals(void) {
    return 0;
}

static void restore_denormals(unsigned before) {
}
#endif

static int available_isas(isa_entry *found) {
    int count = processor_isas(found);
    found[count] = (isa_entry){"portable", vg_portable_fill};
    return count + 1;
}

void vg_cpu_isas(const char *names[VG_MAX_ISAS]) {
    isa_entry found[VG_MAX_ISAS];
    int count = available_isas(found);
    for (int i = 0; i < VG_MAX_ISAS; i++)
        names[i] = i < count ? found[i].name : NULL;
}

bool vg_cpu_has_bf16(void) {
    return bf16_kernels() != NULL;
}

vg_status vg_cpu_reserve(vg_cpu *cpu, vg_work_kind kind, size_t bytes) {
    bytes = VG_CEIL_DIV(bytes, PAGE) * PAGE;
    if (bytes <= cpu->work[kind].bytes)
        return VG_OK;
    vg_scope owner = {cpu->work[kind].owner.context, NULL};
    char *memory = vg_host_allocate(&cpu->backend, &owner, kind == VG_WORK_THREAD ? cpu->threads : 1, bytes);
    vg_scope_release(memory ? &cpu->work[kind].owner : &owner);
    if (!memory)
        return VG_FAILED;
    cpu->work[kind].owner = owner;
    cpu->work[kind].memory = memory;
    cpu->work[kind].bytes = bytes;
    return VG_OK;
}

/* With run_length 0 each thread takes a fixed share. */
static void run(vg_cpu *cpu, vg_task *task, const void *job, int count, int run_length) {
    int next = 0;
#pragma omp parallel num_threads(cpu->threads) if (count > 1)
    {
        unsigned before = flush_denormals();
        int thread = omp_get_thread_num(), team = omp_get_num_threads();
        char *scratch = cpu->work[VG_WORK_THREAD].memory + cpu->work[VG_WORK_THREAD].bytes * thread;
        for (int i = 0; !run_length && i < count; i++)
            if (i * team / count == thread)
                task(job, i, scratch);
        for (int first = 0;
             run_length && (first = __atomic_fetch_add(&next, run_length, __ATOMIC_RELAXED)) < count;)
            for (int i = first; i < VG_MIN(first + run_length, count); i++)
                task(job, i, scratch);
        restore_denormals(before);
    }
}

/* A few tasks are dealt the same way each time, so an LSTM's weights stay in one core's cache. */
void vg_cpu_run(vg_cpu *cpu, vg_task *task, const void *job, int count) {
    run(cpu, task, job, count, count / (cpu->threads * RUNS_A_THREAD));
}

void vg_cpu_run_long(vg_cpu *cpu, vg_task *task, const void *job, int count) {
    run(cpu, task, job, count, 1);
}

static void release_work(void *object) {
    vg_cpu *cpu = object;
    for (int kind = 0; kind < VG_WORK_KINDS; kind++)
        vg_scope_release(&cpu->work[kind].owner);
}

/* Processors with a small level 2 cache have a quick level 3, and gain more from long blocks than they lose.
 */
static void choose_cache(vg_cpu *cpu) {
    enum { MEGABYTE = 1 << 20 };
    long level_2 = 0;
#ifdef _SC_LEVEL2_CACHE_SIZE
    level_2 = sysconf(_SC_LEVEL2_CACHE_SIZE);
#endif
    if (level_2 <= 0)
        level_2 = MEGABYTE;
    cpu->in_level_3 = level_2 < MEGABYTE;
    cpu->cache_bytes = (size_t)(cpu->in_level_3 ? 2L * MEGABYTE : level_2);
}

vg_status vg_cpu_open(vg_scope *scope, const char *isa, vg_precision precision, int threads,
                      vg_backend **backend) {
    isa_entry found[VG_MAX_ISAS];
    int count = available_isas(found), chosen = 0;
    if (!isa)
        isa = getenv("VIGIL_ISA");
    while (isa && *isa && chosen < count && strcmp(found[chosen].name, isa) != 0)
        chosen++;
    if (chosen == count)
        return vg_bad_usage(scope, "VIGIL_ISA is '%s', which this processor does not run; its best is '%s'",
                            isa, found[0].name);
    if (precision == VG_TF32)
        return vg_fail(scope, "tf32 exists only on a GPU; use --precision fp32");
    if (precision == VG_BF16 && (chosen > 0 || !vg_cpu_has_bf16()))
        return vg_fail(scope, "bf16 on a CPU needs AMX, which %s; use --precision fp32",
                       chosen > 0 ? "VIGIL_ISA rules out" : "this processor lacks");
    if (precision == VG_BF16)
        found[0] = (isa_entry){"amx", bf16_kernels()};
    if (threads < 0 || threads > MAX_THREADS)
        return vg_bad_usage(scope, "--threads must be from 1 to %d, not %d", MAX_THREADS, threads);

    vg_cpu *cpu = NULL;
    VG_NEW(scope, cpu, 1);
    for (int kind = 0; kind < VG_WORK_KINDS; kind++)
        cpu->work[kind].owner.context = scope->context;
    VG_TRY(vg_defer(scope, release_work, cpu));
    cpu->backend.threads = cpu->threads = threads ? threads : omp_get_max_threads();
    choose_cache(cpu);
    cpu->backend.op = vg_reference_operations();
    cpu->backend.precision = precision;
    /* Eight of the thesis's trials. It must not follow the thread count: it sets the order of sums. */
    cpu->backend.micro_batch_values = (size_t)8 * 80 * 1024;
    snprintf(cpu->backend.description, sizeof cpu->backend.description, "cpu (%s), %s, %d thread%s",
             found[chosen].name, precision == VG_BF16 ? "bf16" : "fp32", cpu->threads,
             cpu->threads == 1 ? "" : "s");
    *backend = &cpu->backend;
    return found[chosen].fill(cpu);
}
