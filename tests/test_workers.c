/* The threads of the CPU's parallel loops. A fault here often shows as a hang, which the alarm ends. */
#include "tests/support.h"

#include "base/random.h"
#include "kernels/cpu/workers.h"

#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_TASKS = 300, MOST_THREADS = 9, ALARM_SECONDS = 120 };

typedef struct {
    atomic_int *times;  /* that each task has run */
    atomic_int *shared; /* how often a task found its scratch in use */
    int slow;           /* this task outlasts the others' patience */
} counting;

static void count(const void *argument, int task, void *scratch) {
    const counting *job = argument;
    atomic_int *users = scratch;
    if (atomic_fetch_add(users, 1))
        atomic_fetch_add(job->shared, 1);
    if (task == job->slow)
        usleep(2000);
    atomic_fetch_add(&job->times[task], 1);
    atomic_fetch_sub(users, 1);
}

static bool each_runs_once(vg_workers *workers, int tasks, bool in_turn, int slow) {
    atomic_int times[MOST_TASKS] = {0}, users[MOST_THREADS] = {0}, shared = 0;
    counting job = {.times = times, .shared = &shared, .slow = slow};
    vg_workers_run(workers, &(vg_loop){.task = count,
                                       .job = &job,
                                       .count = tasks,
                                       .in_turn = in_turn,
                                       .scratch = (char *)users,
                                       .scratch_bytes = sizeof *users});
    for (int i = 0; i < MOST_TASKS; i++)
        if (times[i] != (i < tasks))
            return false;
    return !shared;
}

TEST(every_task_runs_once_with_scratch_of_its_own) {
    vg_random random;
    vg_random_seed(&random, 17);
    alarm(ALARM_SECONDS);
    for (int size = 1; size <= MOST_THREADS; size += 2) {
        VG_SCOPE(own, scope);
        vg_workers *workers = NULL;
        OK(vg_workers_open(own, size, &workers));
        for (int i = 0; i < 2000; i++) {
            int tasks = vg_random_below(&random, i % 3 ? 2 * size : MOST_TASKS);
            int slow = i % 40 ? -1 : vg_random_below(&random, tasks + 1);
            assert_true(each_runs_once(workers, tasks, vg_random_below(&random, 2), slow));
        }
    }
}

static void wait_for_the_other(const void *argument, int task, void *scratch) {
    atomic_int *arrived = ((const counting *)argument)->times;
    atomic_fetch_add(arrived, 1);
    while (atomic_load(arrived) < 2)
        usleep(100);
}

TEST(a_sleeping_helper_is_woken) {
    vg_workers *workers = NULL;
    char scratch[2];
    alarm(ALARM_SECONDS);
    OK(vg_workers_open(scope, 2, &workers));
    for (int i = 0; i < 5; i++) {
        atomic_int arrived = 0;
        counting job = {.times = &arrived};
        vg_workers_run(workers,
                       &(vg_loop){.task = wait_for_the_other, .job = &job, .count = 2, .scratch = scratch});
        assert_int_equal(arrived, 2);
        usleep(20000);
    }
}

/* As in Python's multiprocessing. It is the extreme of a shared machine too: the helpers never get a core. */
TEST(a_forked_child_does_the_work_of_the_threads_that_it_lacks) {
    int status = 0;
    pid_t child = 0;
    bool right = false;
    {
        VG_SCOPE(own, scope);
        vg_workers *workers = NULL;
        OK(vg_workers_open(own, 4, &workers));
        assert_true(each_runs_once(workers, MOST_TASKS, false, -1));
        child = fork();
        alarm(ALARM_SECONDS);
        right = each_runs_once(workers, MOST_TASKS, false, -1) && each_runs_once(workers, 7, true, -1);
    }
    if (child == 0)
        _exit(right ? 0 : 1);
    assert_true(right);
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

RUN(CASE(every_task_runs_once_with_scratch_of_its_own), CASE(a_sleeping_helper_is_woken),
    CASE(a_forked_child_does_the_work_of_the_threads_that_it_lacks))
