/* Parallel loops with work stealing (Blumofe and Leiserson 1999) and no barrier.
 *
 * A step of a small network has a hundred loops of some microseconds. An OpenMP loop ends only when every
 * thread has come to it, so on a shared machine it waits again and again for threads that have no core. Here
 * each thread has a share of the tasks, and then takes what is left of the others' shares. The caller waits
 * only for tasks that have begun, so an absent thread costs nothing, and an idle one can give its core away.
 */
#include "kernels/cpu/workers.h"

#include "kernels/cpu/processor.h"

#include <errno.h>
#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <unistd.h>

enum {
    RUNS_A_SHARE = 8,  /* pieces in which a share of neighbouring tasks can be stolen */
    CACHE_LINES = 128, /* bytes of two, which processors fetch together */
};

/* How long a thread stays awake without work. A helper yields its core meanwhile, and the caller does not. */
static const double HELPER_PATIENCE = 1e-3;
static const double CALLER_PATIENCE = 1e-4;

typedef struct {
    char apart[CACHE_LINES];
    atomic_int runs_left; /* of its share of the loop; to take one is to see the loop */
    int runs;
    atomic_bool asleep;
    sem_t bell;
    vg_workers *workers;
    pthread_t thread;
} member;

struct vg_workers {
    int size;
    int started;     /* members whose thread runs, with the caller; 0 before the first try */
    pid_t owner;     /* a child of fork() has none of the threads */
    member *members; /* the first is the caller */
    atomic_bool closing;
    vg_loop loop;
    int shares;
    char apart[CACHE_LINES];
    atomic_int unfinished; /* runs */
};

/* ---- Sleeping and waking ---- */

typedef bool awaited(const member *);

static void wake(member *sleeper) {
    if (atomic_load(&sleeper->asleep) && atomic_exchange(&sleeper->asleep, false))
        (void)sem_post(&sleeper->bell); /* it fails only by overflow */
}

/* Whoever makes `has_come` true calls wake() afterwards. It may return early. */
static void sleep_until(member *self, awaited *has_come) {
    atomic_store(&self->asleep, true);
    if (has_come(self) && atomic_exchange(&self->asleep, false))
        return;
    while (sem_wait(&self->bell) != 0 && errno == EINTR)
        continue;
}

/* Stays awake for `patience` seconds, and then sleeps. It may return early. */
static void await(member *self, awaited *has_come, double patience, bool yields) {
    enum { POLLS = 64 }; /* between looks at the clock */
    double until = vg_clock() + patience;
    do {
        for (int poll = 0; poll < POLLS; poll++) {
            if (has_come(self))
                return;
            vg_relax();
        }
        if (yields)
            sched_yield();
    } while (vg_clock() < until);
    sleep_until(self, has_come);
}

/* ---- Working ---- */

/* Returns which run of the share it is, or -1 if none is left. */
static int take_run(member *from) {
    int left = atomic_load(&from->runs_left);
    while (left > 0)
        if (atomic_compare_exchange_weak(&from->runs_left, &left, left - 1))
            return from->runs - left;
    return -1;
}

static int share_start(const vg_workers *workers, int64_t share) {
    return (int)(workers->loop.count * share / workers->shares);
}

static int runs_in_share(const vg_workers *workers, int share) {
    if (workers->loop.in_turn)
        return VG_CEIL_DIV(workers->loop.count - share, workers->shares);
    return VG_MIN(RUNS_A_SHARE, share_start(workers, share + 1) - share_start(workers, share));
}

static void do_run(const vg_workers *workers, int share, int run, ptrdiff_t thread) {
    const vg_loop *loop = &workers->loop;
    char *scratch = loop->scratch + loop->scratch_bytes * thread;
    if (loop->in_turn) {
        loop->task(loop->job, run * workers->shares + share, scratch);
        return;
    }
    int first = share_start(workers, share);
    int64_t tasks = share_start(workers, share + 1) - first;
    int runs = workers->members[share].runs;
    for (int64_t i = tasks * run / runs; i < tasks * (run + 1) / runs; i++)
        loop->task(loop->job, first + (int)i, scratch);
}

/* Its own share first, so that a thread meets the same data from loop to loop. */
static void work(member *self) {
    vg_workers *workers = self->workers;
    int own = (int)(self - workers->members);
    int done = 0;
    for (int i = 0; i < workers->size; i++) {
        int share = (own + i) % workers->size;
        for (int run = take_run(&workers->members[share]); run >= 0;
             run = take_run(&workers->members[share])) {
            do_run(workers, share, run, own);
            done++;
        }
    }
    if (done && atomic_fetch_sub(&workers->unfinished, done) == done)
        wake(&workers->members[0]);
}

static bool is_wanted(const member *self) {
    return atomic_load(&self->runs_left) > 0 || atomic_load(&self->workers->closing);
}

static bool loop_is_done(const member *self) {
    return atomic_load(&self->workers->unfinished) == 0;
}

/* ---- The helpers' threads ---- */

/* With OMP_PROC_BIND the caller is bound to one core, and a new thread inherits that. */
static void allow_all_places(void) {
    cpu_set_t cores;
    CPU_ZERO(&cores);
    for (int place = 0; place < omp_get_num_places(); place++) {
        int ids[CPU_SETSIZE];
        int count = omp_get_place_num_procs(place);
        if (count > CPU_SETSIZE)
            return;
        omp_get_place_proc_ids(place, ids);
        for (int i = 0; i < count; i++)
            CPU_SET(ids[i], &cores);
    }
    if (CPU_COUNT(&cores))
        (void)sched_setaffinity(0, sizeof cores, &cores); /* a refusal costs only speed */
}

static void *help(void *argument) {
    member *self = argument;
    allow_all_places();
    vg_flush_denormals();
    while (!atomic_load(&self->workers->closing)) {
        work(self);
        await(self, is_wanted, HELPER_PATIENCE, true);
    }
    return NULL;
}

static void start_helpers(vg_workers *workers) {
    workers->owner = getpid();
    for (workers->started = 1; workers->started < workers->size; workers->started++) {
        member *helper = &workers->members[workers->started];
        if (pthread_create(&helper->thread, NULL, help, helper) != 0)
            return;
    }
}

static void close_workers(void *object) {
    vg_workers *workers = object;
    atomic_store(&workers->closing, true);
    for (int i = 1; i < workers->started; i++)
        wake(&workers->members[i]);
    for (int i = 1; i < workers->started && workers->owner == getpid(); i++)
        (void)pthread_join(workers->members[i].thread, NULL); /* it fails only for a wrong thread */
    for (int i = 0; i < workers->size; i++)
        (void)sem_destroy(&workers->members[i].bell);
}

vg_status vg_workers_open(vg_scope *scope, int size, vg_workers **made) {
    vg_workers *workers = NULL;
    VG_NEW(scope, workers, 1);
    VG_NEW(scope, workers->members, size);
    workers->size = size;
    for (int i = 0; i < size; i++) {
        workers->members[i].workers = workers;
        if (sem_init(&workers->members[i].bell, 0, 0) != 0)
            return vg_fail_as(scope, VG_FAILED, "the system gave no semaphore for thread %d; lower --threads",
                              i + 1);
    }
    *made = workers;
    return vg_defer(scope, close_workers, workers);
}

static void share_out(vg_workers *workers, const vg_loop *loop) {
    int runs = 0;
    if (!workers->started)
        start_helpers(workers);
    workers->loop = *loop;
    workers->shares = VG_MIN(workers->size, loop->count);
    for (int i = 0; i < workers->shares; i++) {
        workers->members[i].runs = runs_in_share(workers, i);
        runs += workers->members[i].runs;
    }
    atomic_store(&workers->unfinished, runs);
    for (int i = workers->shares - 1; i >= 0; i--) {
        atomic_store(&workers->members[i].runs_left, workers->members[i].runs);
        wake(&workers->members[i]);
    }
}

void vg_workers_run(vg_workers *workers, const vg_loop *loop) {
    unsigned before = vg_flush_denormals();
    if (workers->size > 1 && loop->count > 1) {
        share_out(workers, loop);
        work(&workers->members[0]);
        while (!loop_is_done(&workers->members[0]))
            await(&workers->members[0], loop_is_done, CALLER_PATIENCE, false);
    } else {
        for (int i = 0; i < loop->count; i++)
            loop->task(loop->job, i, loop->scratch);
    }
    vg_restore_denormals(before);
}
