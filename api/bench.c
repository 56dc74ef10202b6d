/* Times a network on random trials, through the same calls as a study: gathering, crops, dropout and Adam are
 * included. Each figure is the median step. With --plan, a step goes to a back end that only counts. */
#include "api/bench_network.h"
#include "api/command.h"
#include "engine/attribution.h"
#include "engine/optimiser.h"
#include "kernels/devices.h"
#include "kernels/gpu/counter.h"
#include "math/statistics.h"

#include <math.h>
#include <string.h>
#include <sys/resource.h>

typedef enum { TRAIN, SHAP, INFER, LATENCY, TASKS } task;
static const char *const task_names[] = {"train", "shap", "infer", "latency", NULL};
static const char *const keys[] = {"train_trials_per_s", "shap_draws_per_s", "infer_trials_per_s",
                                   "latency_ms"};
static const char *const lines[] = {"training   %8.1f trials/s", "SHAP       %8.1f draws/s",
                                    "inference  %8.1f trials/s", "one trial  %8.2f ms"};

/* Adam's, as in the thesis. They have no bearing on the time. */
static const double LEARNING_RATE = 1e-4;
static const double RATE_DECAY = 1e-5;

typedef struct {
    const vg_bench_config *options;
    vg_backend *backend;
    vg_bench_network planned;
    float *weights, *x;
    float *out; /* a step's result, on the host */
    int *index, *labels;
    int *crop_starts;
    float *crop_signs;
    vg_random random;
    json_t *results;
    /* For the current task. */
    vg_network *network;
    vg_feed feed;
    vg_optimiser optimiser;
    vg_attributor attributor;
    vg_scores scores;
} bench;

static void draw_crops(bench *b) {
    int latest_start = b->options->samples - b->planned.crop;
    for (int i = 0; i < b->options->batch; i++) {
        b->crop_starts[i] = vg_random_below(&b->random, latest_start + 1);
        b->crop_signs[i] = vg_random_below(&b->random, 2) ? 1.0f : -1.0f;
    }
}

/* It ends with a download, and so waits for the device. */
static vg_status step(vg_scope *scope, bench *b, task what) {
    vg_backend *backend = b->backend;
    vg_batch batch = {.feed = &b->feed, .index = b->index, .count = what == LATENCY ? 1 : b->options->batch};
    if (what == SHAP) {
        vg_attribution_request request = {
            .feed = &b->feed, .background = &batch, .draws = batch.count, .random = &b->random};
        return vg_attribute(scope, &b->attributor, &request, b->out);
    }
    if (what == TRAIN) {
        batch.labels = b->labels;
        if (b->feed.crop)
            draw_crops(b);
        vg_train_step(&b->optimiser, b->network, &batch, vg_random_bits(&b->random), b->scores);
    } else {
        vg_network_score(b->network, &batch, b->scores);
    }
    backend->op.download(backend, b->out, b->scores.probabilities, (size_t)batch.count * VG_BENCH_CLASSES);
    return backend->op.status(backend, scope);
}

typedef struct {
    int steps;
    double median, total; /* seconds */
} timing;

static vg_status time_steps(vg_scope *scope, bench *b, task what, timing *timed) {
    enum { FEWEST_STEPS = 3 };
    double *times = NULL;
    *timed = (timing){0};
    while (timed->steps < FEWEST_STEPS || timed->total < b->options->seconds) {
        double start = vg_clock();
        VG_TRY(step(scope, b, what));
        double taken = vg_clock() - start;
        VG_APPEND(scope, times, timed->steps, taken);
        timed->total += taken;
    }
    timed->median = vg_quantile(times, (size_t)timed->steps, 0.5);
    return VG_OK;
}

static vg_status add_to_profile(vg_scope *scope, const bench *b, json_t *profile, const char *name,
                                double forward_ms, double backward_ms) {
    if (!b->options->json)
        vg_result(scope, "  %7.2f ms forward %7.2f ms backward  %s", forward_ms, backward_ms, name);
    return vg_json_append(
        scope, profile,
        json_pack("{s:s, s:f, s:f}", "layer", name, "forward_ms", forward_ms, "backward_ms", backward_ms));
}

/* Amdahl's law, with each loop as long as its tasks allow. It ignores memory, which the cores share. */
static vg_status estimate_scaling(vg_scope *scope, bench *b, const vg_loop_tally *tally, timing timed) {
    const double seconds_a_loop = 5e-6; /* assumed, to hand a loop to many cores and see it end */
    double serial = timed.total - tally->seconds;
    double on_one_core = serial + tally->seconds_on_cores[0];
    double loops = (double)tally->loops / timed.steps;
    if (!b->options->json)
        vg_result(scope, "  %.0f parallel loops; %.1f %% of one core's step lies outside them", loops,
                  100 * serial / on_one_core);
    json_t *estimates = NULL;
    VG_SET(estimates, vg_json_own(scope, json_array()));
    for (int i = 1; i < VG_TALLIED_CORE_COUNTS; i++) {
        int cores = 1 << i;
        double speed =
            on_one_core / (serial + tally->seconds_on_cores[i] + seconds_a_loop * (double)tally->loops);
        if (!b->options->json)
            vg_result(scope, "  estimate for %2d cores: at most %.1f times one core's speed", cores, speed);
        VG_TRY(vg_json_append(scope, estimates, json_pack("{s:i, s:f}", "cores", cores, "speed", speed)));
    }
    return vg_json_set(scope, b->results, "scaling",
                       json_pack("{s:f, s:f, s:O}", "parallel_loops", loops, "serial_share",
                                 serial / on_one_core, "estimates", estimates));
}

/* Each layer's mean time in a training step, and then what is left of the step. */
static vg_status profile(vg_scope *scope, bench *b) {
    const vg_architecture *architecture = b->network->architecture;
    double seconds[VG_MAX_LAYERS][2] = {{0}};
    timing timed;
    vg_loop_tally tally = {0};
    b->network->seconds = seconds;
    b->backend->loop_tally = &tally;
    vg_status status = time_steps(scope, b, TRAIN, &timed);
    b->network->seconds = NULL;
    b->backend->loop_tally = NULL;
    VG_TRY(status);

    json_t *layers = NULL;
    VG_SET(layers, vg_json_own(scope, json_array()));
    double to_ms = 1e3 / timed.steps;
    double rest = timed.total * to_ms;
    for (int i = 0; i < architecture->layer_count; i++) {
        double forward = seconds[i][0] * to_ms;
        double backward = seconds[i][1] * to_ms;
        VG_TRY(add_to_profile(scope, b, layers, architecture->layers[i].name, forward, backward));
        rest -= forward + backward;
    }
    VG_TRY(add_to_profile(scope, b, layers, "gathering, loss, Adam, weight spectra", 0, rest));
    VG_TRY(vg_json_set(scope, b->results, "training_step", json_incref(layers)));
    return tally.loops ? estimate_scaling(scope, b, &tally, timed) : VG_OK;
}

static vg_status open_task(vg_scope *scope, bench *b, task what) {
    const vg_bench_config *options = b->options;
    vg_backend *backend = b->backend;
    const vg_architecture *architecture = what == TRAIN ? &b->planned.for_training : &b->planned.for_trials;
    vg_passes passes = {.input_gradient = what == SHAP, .weight_gradient = what == TRAIN};
    VG_TRY(vg_network_open(scope, backend, architecture, passes, what == LATENCY ? 1 : options->batch,
                           &b->network));
    vg_network_set_weights(b->network, b->weights);
    if (what == TRAIN)
        VG_TRY(vg_optimiser_open(scope, b->network, LEARNING_RATE, RATE_DECAY, &b->optimiser));
    if (what == SHAP)
        VG_TRY(vg_attributor_open(scope, b->network, &b->attributor));
    VG_TRY(backend->op.allocate(backend, scope, (size_t)options->batch * VG_BENCH_CLASSES,
                                &b->scores.probabilities));
    if (what == TRAIN) {
        VG_TRY(vg_json_set(scope, b->results, "planned_memory_mb",
                           json_real((double)backend->planned_bytes / 1e6)));
        VG_TRY(vg_json_set(scope, b->results, "micro_batch", json_integer(b->network->micro_batch)));
    }

    vg_store trials = {
        .host_x = b->x, .count = options->batch, .rows = options->rows, .samples = options->samples};
    VG_TRY(vg_feed_open(scope, backend, &trials, NULL, NULL, b->planned.samples_first, &b->feed));
    if (what == TRAIN && b->planned.crop) {
        b->feed.crop = b->planned.crop;
        b->feed.host_start = b->crop_starts;
        b->feed.host_gain = b->crop_signs;
    }
    return VG_OK;
}

static vg_status measure(vg_scope *parent, bench *b, task what) {
    VG_SCOPE(scope, parent);
    const vg_bench_config *options = b->options;
    timing timed;
    VG_TRY(vg_progress(scope, "timing", task_names[what], (double)what / TASKS));
    VG_TRY(open_task(scope, b, what));
    VG_TRY(step(scope, b, what)); /* to warm up */
    VG_TRY(time_steps(scope, b, what, &timed));
    double figure = what == LATENCY ? 1e3 * timed.median : options->batch / timed.median;
    if (!options->json)
        vg_result(scope, lines[what], figure);
    VG_TRY(vg_json_set(scope, b->results, keys[what], json_real(figure)));
    return what == TRAIN && options->profile ? profile(scope, b) : VG_OK;
}

static vg_status prepare(vg_scope *scope, bench *b) {
    const vg_bench_config *options = b->options;
    const vg_bench_network *planned = &b->planned;
    size_t size = (size_t)options->rows * options->samples;
    size_t trials = (size_t)options->batch;
    VG_TRY(vg_initial_weights(scope, &planned->for_trials, 1, &b->weights));
    VG_NEW(scope, b->x, trials * size);
    VG_NEW(scope, b->out, VG_MAX(size, trials * VG_BENCH_CLASSES));
    VG_NEW(scope, b->index, trials);
    VG_NEW(scope, b->labels, trials);
    VG_NEW(scope, b->crop_starts, trials);
    VG_NEW(scope, b->crop_signs, trials);
    vg_random_seed(&b->random, 1);
    vg_random_fill_normal(&b->random, b->x, trials * size, 1);
    for (int i = 0; i < options->batch; i++) {
        b->index[i] = i;
        b->labels[i] = i % VG_BENCH_CLASSES;
    }

    json_int_t parameters = (json_int_t)vg_parameter_count(&planned->for_trials);
    int training_samples = planned->crop ? planned->crop : options->samples;
    VG_SET(b->results,
           vg_json_own(scope, json_pack("{s:s, s:i, s:i, s:i, s:I}", "device", b->backend->description,
                                        "rows", options->rows, "samples", options->samples, "batch",
                                        options->batch, "n_parameters", parameters)));
    VG_TRY(vg_json_set(scope, b->results, "model", vg_json_text(planned->name)));
    VG_TRY(vg_json_set(scope, b->results, "recipe", vg_json_text(options->recipe)));
    if (training_samples < options->samples)
        vg_note(scope, "a training trial is a crop of %d samples", training_samples);
    return vg_json_set(scope, b->results, "training_samples", json_integer(training_samples));
}

static vg_status open_counter(vg_scope *scope, const vg_bench_config *options,
                              const vg_compute_config *compute, vg_backend **backend) {
    vg_device_request request;
    VG_TRY(vg_read_device_request(scope, compute, &request));
    bool on_host = request.kind != VG_ANY_DEVICE && request.kind != VG_CUDA_DEVICE;
    if (on_host || options->profile || compute->nondeterministic || compute->threads)
        return vg_bad_usage(scope, "--plan counts a GPU's work and runs nothing, so it does not go with "
                                   "--device cpu, --profile, --nondeterministic or --threads");
    VG_TRY(vg_gpu_open_counter(scope, request.any_precision ? VG_TF32 : request.precision, backend));
    if (!compute->algorithms || strcmp(compute->algorithms, "auto") == 0)
        return VG_OK;
    int chosen = 0;
    VG_TRY(vg_choose(scope, "with --plan, --algorithms", compute->algorithms, (*backend)->conv_algorithms,
                     &chosen));
    (*backend)->conv_algorithm = (*backend)->conv_algorithms[chosen];
    return VG_OK;
}

static vg_status count_step(vg_scope *scope, bench *b, task what) {
    vg_backend *backend = b->backend;
    VG_TRY(open_task(scope, b, what));
    double megabytes = (double)backend->planned_bytes / 1e6;
    backend->work = (vg_work){0};
    VG_TRY(step(scope, b, what));
    double gflop = backend->work.flops / 1e9;
    double gbytes = backend->work.bytes / 1e9;
    const char *precision = vg_precision_name(backend->precision);
    if (!b->options->json) {
        vg_result(scope,
                  "one step of %s on a GPU, in %s with %s convolutions (counted, not run):", task_names[what],
                  precision, backend->conv_algorithm);
        vg_result(scope, "arithmetic     %8.1f GFLOP", gflop);
        vg_result(scope, "memory traffic %8.2f GB", gbytes);
        vg_result(scope, "launches       %8ld", backend->work.launches);
        vg_result(scope, "device memory  %8.0f MB", megabytes);
        return VG_OK;
    }
    VG_TRY(vg_json_set(scope, b->results, "task", json_string(task_names[what])));
    VG_TRY(vg_json_set(scope, b->results, "precision", json_string(precision)));
    VG_TRY(vg_json_set(scope, b->results, "algorithms", json_string(backend->conv_algorithm)));
    VG_TRY(vg_json_set(scope, b->results, "planned_memory_mb", json_real(megabytes)));
    VG_TRY(vg_json_set(scope, b->results, "gflop", json_real(gflop)));
    VG_TRY(vg_json_set(scope, b->results, "gbytes", json_real(gbytes)));
    VG_TRY(vg_json_set(scope, b->results, "launches", json_integer(backend->work.launches)));
    return vg_json_say(scope, b->results);
}

static vg_status benchmark(vg_scope *scope, const vg_job *job) {
    const vg_bench_config *options = &job->config.bench;
    const vg_compute_config *compute = &job->config.compute;
    bench *b = NULL;
    int only = -1;
    if (options->rows < 8 || options->samples < 8 || options->batch < 1 || !(options->seconds >= 0))
        return vg_bad_usage(
            scope, "--rows and --samples must be at least 8, --batch at least 1, and --seconds not negative");
    if (options->only)
        VG_TRY(vg_choose(scope, "--only", options->only, task_names, &only));
    VG_NEW(scope, b, 1);
    b->options = options;
    VG_TRY(vg_plan_bench_network(scope, options, vg_was_given(job, "model"), &b->planned));
    VG_TRY(options->plan ? open_counter(scope, options, compute, &b->backend)
                         : vg_backend_open(scope, compute, &b->backend));
    VG_TRY(prepare(scope, b));
    if (options->plan)
        return count_step(scope, b, only < 0 ? TRAIN : (task)only);
    for (task what = TRAIN; what < TASKS; what++)
        if (only < 0 || only == (int)what)
            VG_TRY(measure(scope, b, what));
    struct rusage usage;
    double peak = getrusage(RUSAGE_SELF, &usage) == 0 ? (double)usage.ru_maxrss * 1024 / 1e6 : NAN;
    VG_TRY(vg_json_set(scope, b->results, "peak_memory_mb", vg_json_number(peak)));
    if (options->json)
        return vg_json_say(scope, b->results);
    vg_result(scope, "peak memory %7.0f MB", peak);
    return VG_OK;
}

static const vg_option_group bench_groups[] = {
    VG_GROUP(vg_bench_option_table, bench),
    VG_GROUP(vg_device_option_table, compute),
    VG_GROUP(vg_thread_option_table, compute),
    {0},
};

const vg_command vg_bench_command = {
    .name = "bench",
    .groups = bench_groups,
    .run = benchmark,
};
