/* Training, feeding and attribution. The gradients themselves are in test_gradients.c. */
#include "tests/support.h"

#include "engine/attribution.h"
#include "engine/calibration.h"
#include "engine/layer_text.h"
#include "engine/training.h"
#include "kernels/check.h"
#include "kernels/cpu/cpu.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { TRIALS = 5 };
static const int all_trials[TRIALS] = {0, 1, 2, 3, 4};
static const int labels[TRIALS] = {0, 1, 1, 0, 1};

/* Wide enough for several vectors and tasks in each kernel. */
static const vg_shape WIDE_TRIAL = {24, 300, 1};
static const char WIDE[] = "conv_pool filters=20 kernel=3 activation=tanh\n"
                           "conv_pool filters=33 kernel=5 activation=tanh\n"
                           "conv_pool filters=64 kernel=7 activation=tanh\n"
                           "dropout rate=0.3\n"
                           "dense units=40 activation=relu\n"
                           "bilstm units=16 all_steps=true\n"
                           "bilstm units=16\n"
                           "dense units=130 activation=relu\n"
                           "dropout rate=0.3\n"
                           "dense units=20 activation=relu\n"
                           "dense units=3";

static const vg_shape SMALL_TRIAL = {9, 14, 1};
static const char SMALL[] = "conv_pool filters=3 kernel=3 activation=tanh\n"
                            "conv_pool filters=4 kernel=5 activation=tanh\n"
                            "dropout rate=0.3\n"
                            "bilstm units=3\n"
                            "dense units=2";

typedef struct {
    vg_architecture architecture;
    float *weights, *x;
    vg_network *network;
    vg_feed feed;
    vg_batch batch;
} problem;

static problem *open_problem(vg_scope *scope, vg_backend *backend, const char *layers, vg_shape shape,
                             int micro_batch) {
    problem *p = zeros(scope, 1, sizeof *p);
    OK(vg_architecture_parse(scope, layers, NULL, shape, &p->architecture));
    vg_random random;
    vg_random_seed(&random, 5);
    p->x = zeros(scope, TRIALS * vg_shape_size(shape), sizeof(float));
    vg_random_fill_normal(&random, p->x, TRIALS * vg_shape_size(shape), 1);
    OK(vg_initial_weights(scope, &p->architecture, 9, &p->weights));
    OK(vg_network_open(scope, backend, &p->architecture, (vg_passes){true, true}, micro_batch, &p->network));
    vg_store store = {p->x, TRIALS, shape.rows, shape.columns * shape.channels};
    OK(vg_feed_open(scope, backend, &store, NULL, NULL, false, &p->feed));
    vg_network_set_weights(p->network, p->weights);
    p->batch = (vg_batch){&p->feed, all_trials, labels, TRIALS};
    return p;
}

static vg_backend *open_cpu(vg_scope *scope, vg_precision precision, int threads) {
    vg_backend *backend = NULL;
    OK(vg_cpu_open(scope, NULL, precision, threads, &backend));
    return backend;
}

static float *copy_of(vg_scope *scope, const float *values, size_t count) {
    return memcpy(zeros(scope, count, sizeof(float)), values, sizeof(float) * count);
}

static const problem *trained(vg_scope *scope, vg_precision precision, int threads) {
    problem *p = open_problem(scope, open_cpu(scope, precision, threads), WIDE, WIDE_TRIAL, TRIALS - 1);
    const float *untrained = copy_of(scope, p->weights, p->architecture.size);
    vg_training training = {.epochs = 2, .batch = TRIALS, .rate = 1e-3, .task = "", .label = ""};
    vg_history history;
    OK(vg_fit(scope, p->network, &p->batch, &(vg_batch){0}, &training, p->weights, &history));
    AT_MOST(1e-2, vg_relative_error(p->weights, untrained, p->architecture.size), "the weights must move");
    return p;
}

TEST(results_do_not_depend_on_threads) {
    static const int threads[] = {2, 3, 48};
    for (int bf16 = 0; bf16 <= vg_cpu_has_bf16(); bf16++) {
        vg_precision precision = bf16 ? VG_BF16 : VG_FP32;
        const problem *alone = trained(scope, precision, 1);
        for (size_t i = 0; i < VG_COUNT(threads); i++)
            assert_memory_equal(trained(scope, precision, threads[i])->weights, alone->weights,
                                sizeof(float) * alone->architecture.size);
    }
}

/* The gradients are compared, since Adam would hide a wrong scale. */
TEST(micro_batches_change_only_rounding) {
    vg_backend *backend = open_cpu(scope, VG_FP32, 2);
    const problem *whole = open_problem(scope, backend, WIDE, WIDE_TRIAL, TRIALS);
    const problem *pieces = open_problem(scope, backend, WIDE, WIDE_TRIAL, 2);
    const uint32_t dropout_key = 7;
    vg_network_weight_gradients(whole->network, &whole->batch, &dropout_key, (vg_scores){0});
    vg_network_weight_gradients(pieces->network, &pieces->batch, &dropout_key, (vg_scores){0});
    for (int i = 0; i < whole->architecture.tensor_count; i++) {
        const vg_tensor *tensor = &whole->architecture.tensors[i];
        const float *wanted =
            download(scope, backend, whole->network->gradients + tensor->offset, tensor->count);
        const float *got =
            download(scope, backend, pieces->network->gradients + tensor->offset, tensor->count);
        assert_memory_not_equal(wanted, zeros(scope, tensor->count, sizeof(float)),
                                sizeof(float) * tensor->count);
        AT_MOST(vg_relative_error(got, wanted, tensor->count), 1e-4, tensor->layer);
    }
}

/* Training's own forward pass measures a whole batch in one piece. */
TEST(calibration_in_pieces_gives_the_whole_batchs_statistics) {
    static const char layers[] = "conv_pool filters=3 kernel=3\n"
                                 "normalise activation=tanh\n"
                                 "pointwise filters=9\n"
                                 "normalise activation=elu\n"
                                 "average window=0\n"
                                 "normalise each_value=true\n"
                                 "flatten\n"
                                 "dense units=2";
    vg_backend *backend = open_cpu(scope, VG_FP32, 2);
    const problem *whole = open_problem(scope, backend, layers, SMALL_TRIAL, TRIALS);
    size_t size = whole->architecture.size;
    vg_network_weight_gradients(whole->network, &whole->batch, NULL, (vg_scores){0});
    const float *wanted = download(scope, backend, whole->network->weights, size);
    AT_MOST(0.1, vg_relative_error(wanted, whole->weights, size), "the statistics must move");
    for (int keeps_inputs = 0; keeps_inputs < 2; keeps_inputs++) {
        vg_network *pieces = NULL;
        backend->small_memory = !keeps_inputs;
        OK(vg_network_open(scope, backend, &whole->architecture, (vg_passes){0}, 2, &pieces));
        vg_network_set_weights(pieces, whole->weights);
        OK(vg_network_calibrate(scope, pieces, &whole->batch));
        AT_MOST(vg_relative_error(download(scope, backend, pieces->weights, size), wanted, size), 1e-6,
                "statistics");
    }
}

static double logistic(double x) {
    return 1 / (1 + exp(-x));
}

/* For softmax(w x) the attributions are w (x - b) times the mean slope along the path, which is known. */
TEST(shap_meets_its_closed_form) {
    enum { SIZE = 6, DRAWS = 100000 };
    problem *p =
        open_problem(scope, open_cpu(scope, VG_FP32, 1), "dense units=2", (vg_shape){1, SIZE, 1}, 64);
    vg_attributor attributor;
    vg_random random;
    float values[SIZE], wanted[SIZE];
    OK(vg_attributor_open(scope, p->network, &attributor));
    vg_random_seed(&random, 1);
    vg_batch baseline = {&p->feed, all_trials + 1, NULL, 1};
    vg_attribution_request request = {
        .feed = &p->feed, .background = &baseline, .draws = DRAWS, .random = &random};
    OK(vg_attribute(scope, &attributor, &request, values));

    double at_trial = 0, at_baseline = 0; /* logits */
    for (ptrdiff_t i = 0; i < SIZE; i++) {
        float w = p->weights[2 * i] - p->weights[2 * i + 1];
        wanted[i] = w * (p->x[i] - p->x[SIZE + i]);
        at_trial += w * p->x[i];
        at_baseline += w * p->x[SIZE + i];
    }
    for (int i = 0; i < SIZE; i++)
        wanted[i] *= (float)((logistic(at_trial) - logistic(at_baseline)) / (at_trial - at_baseline));
    AT_MOST(vg_relative_error(values, wanted, SIZE), 1e-2, "attributions");
}

enum { EXPLAINED = 12, BASIS_VECTORS = 5 };

typedef struct {
    int micro_batch, together, draws;
    double tolerance;
    bool draws_ahead, samples_first;
} filling;

/* Explains the same trials, `together` at a time, and returns how many micro-batches that took. */
static long explain(vg_scope *scope, filling how, vg_attribution *results) {
    problem *p = open_problem(scope, open_cpu(scope, VG_FP32, 1), SMALL, SMALL_TRIAL, how.micro_batch);
    p->feed.samples_first = how.samples_first;
    vg_attributor attributor;
    OK(vg_attributor_open(scope, p->network, &attributor));
    OK(vg_attributor_set_basis(scope, &attributor, BASIS_VECTORS, SMALL_TRIAL.columns, p->x));
    attributor.draws_ahead = how.draws_ahead;

    vg_attribution_request requests[EXPLAINED];
    for (int i = 0; i < EXPLAINED; i++) {
        requests[i] = (vg_attribution_request){
            .feed = &p->feed,
            .trial = i % TRIALS,
            .background = &p->batch,
            .draws = how.draws,
            .random = zeros(scope, 1, sizeof(vg_random)),
        };
        vg_random_seed(requests[i].random, (uint32_t)i);
        results[i].values = zeros(scope, vg_shape_size(SMALL_TRIAL), sizeof(float));
        results[i].by_basis = zeros(scope, (size_t)SMALL_TRIAL.rows * BASIS_VECTORS, sizeof(float));
    }
    for (int first = 0; first < EXPLAINED; first += how.together) {
        vg_attribution_job job = {.count = how.together,
                                  .requests = requests + first,
                                  .results = results + first,
                                  .tolerance = how.tolerance};
        OK(vg_attribute_all(scope, &attributor, &job));
    }
    return attributor.micro_batches;
}

static void assert_same_attributions(const vg_attribution *got, const vg_attribution *wanted) {
    for (int i = 0; i < EXPLAINED; i++) {
        assert_true(wanted[i].values[0] != 0 && wanted[i].by_basis[0] != 0);
        assert_int_equal(got[i].draws, wanted[i].draws);
        assert_memory_equal(&got[i].error, &wanted[i].error, sizeof(double));
        assert_memory_equal(got[i].values, wanted[i].values, sizeof(float) * vg_shape_size(SMALL_TRIAL));
        assert_memory_equal(got[i].by_basis, wanted[i].by_basis,
                            sizeof(float) * SMALL_TRIAL.rows * BASIS_VECTORS);
    }
}

TEST(shap_fills_its_batches_across_trials) {
    enum { DRAWS = 20 };
    static const int micro_batches[] = {1, 7, 64};
    vg_attribution alone[EXPLAINED], together[EXPLAINED];
    for (int samples_first = 0; samples_first <= 1; samples_first++) {
        filling how = {.micro_batch = 8, .together = 1, .draws = DRAWS, .samples_first = samples_first};
        explain(scope, how, alone);
        how.together = EXPLAINED;
        for (size_t i = 0; i < VG_COUNT(micro_batches); i++) {
            how.micro_batch = micro_batches[i];
            assert_int_equal(explain(scope, how, together), VG_CEIL_DIV(EXPLAINED * DRAWS, how.micro_batch));
            assert_same_attributions(together, alone);
        }
    }
}

TEST(a_tolerance_stops_each_trial_as_if_it_were_alone) {
    static const int micro_batches[] = {3, 20, 64};
    vg_attribution alone[EXPLAINED], together[EXPLAINED];
    filling how = {.micro_batch = VG_BLOCK_DRAWS, .together = 1, .draws = 64, .tolerance = 1e-9};
    explain(scope, how, alone);
    for (int i = 0; i < EXPLAINED; i++) /* what a trial reaches in 64 draws, on average */
        how.tolerance += alone[i].error / EXPLAINED;
    how.draws = 125;
    explain(scope, how, alone);
    int total = 0, stopped_early = 0;
    for (int i = 0; i < EXPLAINED; i++) {
        total += alone[i].draws;
        stopped_early += alone[i].draws < how.draws;
        assert_true(alone[i].draws == how.draws || alone[i].error <= how.tolerance);
    }
    assert_in_range(stopped_early, 2, EXPLAINED);

    how.together = EXPLAINED;
    for (size_t i = 0; i < 2 * VG_COUNT(micro_batches); i++) {
        how.micro_batch = micro_batches[i / 2];
        how.draws_ahead = i % 2;
        long used = explain(scope, how, together);
        assert_same_attributions(together, alone);
        if (how.draws_ahead) /* at least three quarters of the places go to draws that count */
            AT_MOST(0.75 * (double)used * how.micro_batch, total, "places in the micro-batches");
    }
}

TEST(initialisers_are_those_of_keras) {
    enum { UNITS = 128, GATES = 4 * UNITS };
    vg_architecture *a = zeros(scope, 1, sizeof *a);
    float *weights = NULL;
    OK(vg_architecture_parse(scope, "conv_pool filters=128 kernel=7\nbilstm units=128", NULL,
                             (vg_shape){2, 2, 64}, a));
    OK(vg_initial_weights(scope, a, 1, &weights));
    const vg_tensor *conv = &a->tensors[0];
    const float *recurrent = weights + a->tensors[3].offset;
    const float *bias = weights + a->tensors[4].offset;

    double limit = sqrt(6.0 / (49 * (64 + 128))), largest = 0, squares = 0;
    for (size_t i = 0; i < conv->count; i++) {
        largest = fmax(largest, fabsf(weights[i]));
        squares += pow(weights[i], 2) / (double)conv->count;
    }
    AT_MOST(fabs(largest / limit - 1), 1e-4, "Glorot's limit");
    AT_MOST(fabs(3 * squares / (limit * limit) - 1), 1e-2, "uniform variance");
    for (int i = 0; i < UNITS; i++)
        for (int j = 0; j < UNITS; j++) {
            double dot = 0;
            for (int k = 0; k < GATES; k++)
                dot += recurrent[i * GATES + k] * recurrent[j * GATES + k];
            AT_MOST(fabs(dot - (i == j)), 1e-6, "orthonormal rows");
        }
    for (int i = 0; i < GATES; i++) {
        bool forget_gate = i / UNITS == 1;
        assert_true(bias[i] == forget_gate);
    }
}

static int last_epoch(const double *losses, int patience, int first_counted) {
    vg_stopping stopping = {0};
    int epoch = 1;
    while (epoch < 20 &&
           !vg_should_stop(&stopping, epoch, losses[epoch - 1], patience, epoch >= first_counted))
        epoch++;
    return epoch;
}

TEST(early_stopping_follows_keras) {
    /* Ties and NaN do not improve. */
    const double losses[20] = {9, 8, 7, 6, 5, 4, 3, 3, NAN, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4};
    assert_int_equal(last_epoch(losses, 5, 1), 12);
    assert_int_equal(last_epoch(losses, 5, 11), 15);
    assert_int_equal(last_epoch(losses, 0, 1), 20);
}

static vg_status read_trial(vg_scope *scope, const void *user, int trial, float *x) {
    size_t size = vg_shape_size(SMALL_TRIAL);
    if (trial >= TRIALS)
        return vg_fail(scope, "there is no such trial");
    memcpy(x, (const float *)user + trial * size, sizeof(float) * size);
    return VG_OK;
}

/* A back end that notes what it is asked, and passes it on. */
static struct {
    vg_operations passed_on;
    int uploads, steps, unbracketed_updates;
    bool in_step;
} seen;

static void note_upload(vg_backend *backend, vg_uploader *uploader, float *device, size_t count) {
    seen.uploads++;
    seen.passed_on.end_upload(backend, uploader, device, count);
}

static void note_begin(vg_backend *backend) {
    assert_false(seen.in_step);
    seen.in_step = true;
}

static void note_end(vg_backend *backend) {
    assert_true(seen.in_step);
    seen.in_step = false;
    seen.steps++;
}

static void note_update(vg_backend *backend, const vg_adam *update) {
    seen.unbracketed_updates += !seen.in_step;
    seen.passed_on.adam(backend, update);
}

static vg_backend *open_watched_cpu(vg_scope *scope) {
    vg_backend *backend = open_cpu(scope, VG_FP32, 1);
    memset(&seen, 0, sizeof seen);
    seen.passed_on = backend->op;
    backend->op.end_upload = note_upload;
    backend->op.begin_step = note_begin;
    backend->op.end_step = note_end;
    backend->op.adam = note_update;
    return backend;
}

TEST(paged_trials_are_uploaded_by_the_batch) {
    enum { CROP = 10, ASKED = 4 };
    static const int index[] = {4, 0, 3, 3, 1, TRIALS};
    static const int starts[] = {0, 4, 1, 2, 3};
    static const float gains[] = {1, -1, 1, -1, -1};
    vg_backend *backend = open_watched_cpu(scope);
    problem *p = open_problem(scope, backend, SMALL, SMALL_TRIAL, ASKED);
    size_t room = ASKED * vg_shape_size(SMALL_TRIAL);
    for (int uploads = 1; uploads <= 2; uploads++)
        for (int crop = 0; crop <= CROP; crop += CROP) {
            vg_feed feeds[2] = {p->feed};
            float *gathered[2];
            backend->micro_batch_values = room / uploads;
            OK(vg_paged_feed_open(scope, backend, p->feed.store, read_trial, p->x, false, &feeds[1]));
            seen.uploads = 0;
            for (int i = 0; i < 2; i++) {
                feeds[i].crop = crop;
                feeds[i].host_start = starts;
                feeds[i].host_gain = gains;
                OK(backend->op.allocate(backend, scope, room, &gathered[i]));
                vg_gather(backend, &feeds[i], index, 1, ASKED, gathered[i]);
            }
            OK(vg_feed_status(scope, backend, &feeds[1]));
            assert_int_equal(seen.uploads, uploads);
            assert_memory_equal(gathered[1], gathered[0], sizeof(float) * room);
            feeds[1].crop = 0;
            vg_gather(backend, &feeds[1], index, 2, ASKED, gathered[1]);
            REFUSED(vg_feed_status(scope, backend, &feeds[1]), "no such trial");
        }
}

TEST(each_training_step_and_scored_batch_can_be_replayed) {
    problem *p = open_problem(scope, open_watched_cpu(scope), SMALL, SMALL_TRIAL, 2);
    vg_training training = {.epochs = 2, .batch = 3, .rate = 1e-2, .task = "", .label = ""};
    vg_history history;
    OK(vg_fit(scope, p->network, &p->batch, &p->batch, &training, p->weights, &history));
    int steps = VG_CEIL_DIV(TRIALS, training.batch);
    int scored = VG_CEIL_DIV(TRIALS, p->network->micro_batch);
    assert_int_equal(seen.steps, training.epochs * (steps + scored));
    assert_int_equal(seen.unbracketed_updates, 0);
}

enum { EPOCHS = 6, STEPS_AN_EPOCH = 3, NEVER = -1 };

/* A checkpoint in memory, and a user who interrupts. */
typedef struct {
    vg_scope *scope;
    vg_snapshot kept;
    int writes, steps_left;
} disk;

static vg_status keep_snapshot(vg_scope *scope, const void *user, const vg_snapshot *snapshot) {
    disk *d = (disk *)user;
    d->kept = *snapshot;
    d->kept.history = (vg_history){0}; /* only its length matters here */
    d->kept.history.count = snapshot->history.count;
    d->kept.weights = copy_of(d->scope, snapshot->weights, snapshot->size);
    d->kept.m = copy_of(d->scope, snapshot->m, snapshot->size);
    d->kept.v = copy_of(d->scope, snapshot->v, snapshot->size);
    d->writes++;
    return VG_OK;
}

static vg_status restore_snapshot(vg_scope *scope, const void *user, vg_snapshot *snapshot) {
    const vg_snapshot *kept = &((const disk *)user)->kept;
    if (!kept->size)
        return VG_OK;
    memcpy(snapshot->weights, kept->weights, sizeof(float) * kept->size);
    memcpy(snapshot->m, kept->m, sizeof(float) * kept->size);
    memcpy(snapshot->v, kept->v, sizeof(float) * kept->size);
    snapshot->steps = kept->steps;
    while (snapshot->history.count < kept->history.count)
        VG_APPEND(scope, snapshot->history.epochs, snapshot->history.count, (vg_epoch){0});
    return VG_OK;
}

static bool goes_on(void *user, const char *task, const char *detail, double fraction) {
    disk *d = user;
    return d->steps_left-- != 0;
}

static void free_context(void *context) {
    vg_context_free(context);
}

/* Returns NULL if it was interrupted. */
static const problem *train_for(vg_scope *scope, disk *d, double seconds, int steps) {
    problem *p = open_problem(scope, open_cpu(scope, VG_FP32, 1), SMALL, SMALL_TRIAL, 2);
    vg_training training = {
        .epochs = EPOCHS,
        .batch = 2,
        .rate = 1e-2,
        .task = "training",
        .label = "",
        .checkpoints = {.restore = restore_snapshot, .keep = keep_snapshot, .user = d},
        .checkpoint_seconds = seconds,
    };
    d->scope = scope;
    d->steps_left = steps;
    vg_context *context = vg_context_create(NULL, goes_on, d);
    assert_non_null(context);
    OK(vg_defer(scope, free_context, context));
    VG_ROOT_SCOPE(watched, context);
    vg_history history;
    if (vg_fit(watched, p->network, &p->batch, &(vg_batch){0}, &training, p->weights, &history) == VG_OK)
        return p;
    assert_string_equal(vg_context_error(context), "interrupted while training");
    return NULL;
}

TEST(checkpoints_go_by_the_clock_and_follow_an_interrupt) {
    const double hour = 3600;
    disk each_epoch = {0}, hourly = {0};
    const problem *whole = train_for(scope, &each_epoch, 0, NEVER);
    assert_int_equal(each_epoch.writes, EPOCHS - 1);
    train_for(scope, &hourly, hour, NEVER);
    assert_int_equal(hourly.writes, 1);
    for (int steps = 0; steps < EPOCHS * STEPS_AN_EPOCH; steps++) {
        disk d = {0};
        assert_null(train_for(scope, &d, hour, steps));
        assert_int_equal(d.kept.history.count, steps / STEPS_AN_EPOCH);
        const problem *resumed = train_for(scope, &d, hour, NEVER);
        assert_memory_equal(resumed->weights, whole->weights, sizeof(float) * whole->architecture.size);
    }
}

TEST(the_time_between_checkpoints_can_be_set) {
    double seconds = 0;
    assert_int_equal(setenv("VIGIL_CHECKPOINT_SECONDS", "2.5", true), 0);
    OK(vg_checkpoint_seconds(scope, &seconds));
    assert_true(seconds == 2.5);
    assert_int_equal(setenv("VIGIL_CHECKPOINT_SECONDS", "often", true), 0);
    REFUSED(vg_checkpoint_seconds(scope, &seconds), "not 'often'");
    assert_int_equal(unsetenv("VIGIL_CHECKPOINT_SECONDS"), 0);
    OK(vg_checkpoint_seconds(scope, &seconds));
    assert_true(seconds == 60);
}

RUN(CASE(results_do_not_depend_on_threads), CASE(micro_batches_change_only_rounding),
    CASE(calibration_in_pieces_gives_the_whole_batchs_statistics), CASE(shap_meets_its_closed_form),
    CASE(shap_fills_its_batches_across_trials), CASE(a_tolerance_stops_each_trial_as_if_it_were_alone),
    CASE(initialisers_are_those_of_keras), CASE(early_stopping_follows_keras),
    CASE(paged_trials_are_uploaded_by_the_batch), CASE(each_training_step_and_scored_batch_can_be_replayed),
    CASE(checkpoints_go_by_the_clock_and_follow_an_interrupt), CASE(the_time_between_checkpoints_can_be_set))
