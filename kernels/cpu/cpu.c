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

enum { MAX_THREADS = 1024, PAGE = 4096 };

#ifdef __x86_64__
#include <cpuid.h>
#include <sys/syscall.h>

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
#else
static int processor_isas(isa_entry *found) {
    return 0;
}

static fill_fn *bf16_kernels(void) {
    return NULL;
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

/* A loop takes as long as the thread with the most tasks, if they are equally long. */
static void add_to_tally(vg_loop_tally *tally, int tasks, int threads, double seconds) {
    int own_rounds = VG_CEIL_DIV(tasks, threads);
    double each_task = seconds / own_rounds;
    tally->loops++;
    tally->seconds += seconds;
    for (int i = 0; i < VG_TALLIED_CORE_COUNTS; i++) {
        int rounds = VG_CEIL_DIV(tasks, 1 << i);
        tally->seconds_on_cores[i] += each_task * rounds;
    }
}

static void run(vg_cpu *cpu, vg_loop loop) {
    vg_loop_tally *tally = loop.count > 1 ? cpu->backend.loop_tally : NULL;
    double start = tally ? vg_clock() : 0;
    loop.scratch = cpu->work[VG_WORK_THREAD].memory;
    loop.scratch_bytes = cpu->work[VG_WORK_THREAD].bytes;
    vg_workers_run(cpu->workers, &loop);
    if (tally)
        add_to_tally(tally, loop.count, cpu->threads, vg_clock() - start);
}

void vg_cpu_run(vg_cpu *cpu, vg_task *task, const void *job, int count) {
    run(cpu, (vg_loop){.task = task, .job = job, .count = count});
}

void vg_cpu_run_long(vg_cpu *cpu, vg_task *task, const void *job, int count) {
    run(cpu, (vg_loop){.task = task, .job = job, .count = count, .in_turn = true});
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
    cpu->far_cache_bytes = 12L * MEGABYTE;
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
    VG_TRY(vg_workers_open(scope, cpu->threads, &cpu->workers));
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
