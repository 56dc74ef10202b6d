#include "engine/training.h"

#include "base/random.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Training has left the plateau when its loss is under this share of chance's. A network that is still on
 * it after PLATEAU_STEPS is not waited for any longer. Past DIVERGED times chance, training is given up. */
static const double PLATEAU_SHARE = 0.9, DIVERGED = 100;
enum { PLATEAU_STEPS = 1000 };

vg_status vg_optimiser_open(vg_scope *scope, const vg_network *network, double rate, double decay,
                            vg_optimiser *optimiser) {
    vg_backend *backend = network->backend;
    *optimiser = (vg_optimiser){.rate = rate, .decay = decay};
    VG_TRY(backend->op.allocate(backend, scope, network->architecture->size, &optimiser->m));
    return backend->op.allocate(backend, scope, network->architecture->size, &optimiser->v);
}

void vg_optimiser_step(vg_optimiser *optimiser, vg_network *network) {
    const double beta1 = 0.9, beta2 = 0.999, t = (double)++optimiser->steps;
    double rate = optimiser->rate / (1 + optimiser->decay * (t - 1));
    vg_adam update = {network->architecture->size,
                      network->weights,
                      network->gradients,
                      optimiser->m,
                      optimiser->v,
                      (float)(rate * sqrt(1 - pow(beta2, t)) / (1 - pow(beta1, t))),
                      (float)beta1,
                      (float)beta2,
                      1e-7f};
    network->backend->op.adam(network->backend, &update);
    vg_network_refresh(network);
}

bool vg_should_stop(vg_stopping *stopping, int epoch, double validation_loss, int patience, bool counted) {
    if (validation_loss < (stopping->best_epoch ? stopping->best : INFINITY)) {
        *stopping = (vg_stopping){validation_loss, epoch, 0};
        return false;
    }
    stopping->waited += counted;
    return patience > 0 && stopping->waited >= patience && epoch > 1;
}

int vg_most_probable(const float *probabilities, int classes) {
    int best = 0;
    for (int c = 1; c < classes; c++)
        if (probabilities[c] > probabilities[best])
            best = c;
    return best;
}

typedef struct {
    vg_network *network;
    const vg_training *settings;
    vg_optimiser optimiser;
    vg_scores scores;
    float *host_probabilities, *host_losses;
    int *order, *members, *starts;
    float *signs;
    char detail[160];
} trainer;

/* Reads back the scores that `batch` left on the device. */
static vg_status summarise(vg_scope *scope, trainer *s, const vg_batch *batch, double *loss,
                           double *accuracy) {
    vg_backend *backend = s->network->backend;
    int classes = s->network->architecture->classes, correct = 0;
    backend->op.download(backend, s->host_probabilities, s->scores.probabilities,
                         (size_t)batch->count * classes);
    backend->op.download(backend, s->host_losses, s->scores.losses, (size_t)batch->count);
    double total = 0;
    for (ptrdiff_t i = 0; i < batch->count; i++) {
        total += s->host_losses[i];
        correct +=
            vg_most_probable(s->host_probabilities + i * classes, classes) == batch->labels[batch->index[i]];
    }
    *loss = total / batch->count;
    *accuracy = (double)correct / batch->count;
    return vg_feed_status(scope, backend, batch->feed);
}

/* Fills a batch from the group of its first trial. No trial comes twice before all of the group have. */
static void draw_crops(trainer *s, const vg_batch *train, vg_random *random, int *index, int count) {
    const int *groups = s->settings->groups;
    int members = 0, slack = train->feed->store->samples - s->settings->crop;
    for (const int *trial = train->index; trial < train->index + train->count; trial++)
        if (!groups || groups[*trial] == groups[index[0]])
            s->members[members++] = *trial;
    vg_random_shuffle(random, s->members, members);
    for (int i = 0; i < count; i++) {
        index[i] = s->members[i % VG_MAX(members, 1)];
        s->starts[i] = vg_random_below(random, slack + 1);
        s->signs[i] = vg_random_below(random, 2) ? 1.0f : -1.0f;
    }
}

/* PyTorch's OneCycleLR with its default shape, as a share of the peak. */
static double one_cycle(double done) {
    const double rising = 0.3, first = 1 / 25.0;
    return done < rising ? first + (1 - first) * (1 - cos(VG_PI * done / rising)) / 2
                         : (1 + cos(VG_PI * (done - rising) / (1 - rising))) / 2;
}

static vg_status train_epoch(vg_scope *scope, trainer *s, const vg_batch *train, int epoch,
                             vg_epoch *result) {
    const vg_training *settings = s->settings;
    vg_random random;
    vg_random_seed(&random, vg_derive_seed(settings->seed, VG_SEED_ORDER, (uint64_t)epoch));
    memcpy(s->order, train->index, sizeof(int) * train->count);
    vg_random_shuffle(&random, s->order, train->count);
    vg_feed feed = *train->feed;
    feed.crop = settings->crop;
    feed.host_start = s->starts;
    feed.host_gain = s->signs;
    /* Crops come in full batches, since a short one has poor statistics. */
    int count = settings->crop ? train->count / settings->batch * settings->batch : train->count;
    for (int first = 0; first < count; first += settings->batch) {
        double done = (epoch - 1 + (double)first / count) / settings->epochs;
        VG_TRY(vg_progress(scope, settings->task, s->detail, settings->start + settings->span * done));
        vg_batch batch = {&feed, s->order + first, train->labels, VG_MIN(settings->batch, count - first)};
        if (settings->crop)
            draw_crops(s, train, &random, s->order + first, batch.count);
        if (settings->one_cycle)
            s->optimiser.rate = settings->rate * one_cycle(done);
        vg_scores scores = {s->scores.probabilities + (ptrdiff_t)first * s->network->architecture->classes,
                            s->scores.losses + first};
        uint32_t key = vg_derive_seed(settings->seed, VG_SEED_DROPOUT, (uint64_t)s->optimiser.steps);
        vg_network_weight_gradients(s->network, &batch, &key, scores);
        vg_optimiser_step(&s->optimiser, s->network);
    }
    return summarise(scope, s, &(vg_batch){train->feed, s->order, train->labels, count}, &result->loss,
                     &result->accuracy);
}

/* The loss of always answering with the classes' shares. */
static double chance_loss(const vg_batch *batch, int classes) {
    double entropy = 0;
    for (int c = 0; c < classes; c++) {
        double share = 0;
        for (int i = 0; i < batch->count; i++)
            share += (batch->labels[batch->index[i]] == c) / (double)batch->count;
        entropy -= share > 0 ? share * log(share) : 0;
    }
    return entropy;
}

static vg_status open_trainer(vg_scope *scope, trainer *s, size_t most_trials) {
    vg_backend *backend = s->network->backend;
    size_t values = most_trials * s->network->architecture->classes;
    VG_NEW(scope, s->host_probabilities, values);
    VG_NEW(scope, s->host_losses, most_trials);
    VG_NEW(scope, s->order, most_trials);
    VG_NEW(scope, s->members, most_trials);
    VG_NEW(scope, s->starts, most_trials);
    VG_NEW(scope, s->signs, most_trials);
    VG_TRY(backend->op.allocate(backend, scope, values, &s->scores.probabilities));
    VG_TRY(backend->op.allocate(backend, scope, most_trials, &s->scores.losses));
    return vg_optimiser_open(scope, s->network, s->settings->rate, s->settings->decay, &s->optimiser);
}

vg_status vg_thin_batch(vg_scope *scope, const vg_batch *batch, int most, vg_batch *thinned) {
    int *index = NULL, count = VG_MIN(most, batch->count);
    VG_TRY(vg_spread(scope, batch->count, count, &index));
    for (int i = 0; i < count; i++)
        index[i] = batch->index[index[i]];
    *thinned = (vg_batch){batch->feed, index, batch->labels, count};
    return VG_OK;
}

static vg_status validate(vg_scope *parent, trainer *s, const vg_batch *train, const vg_batch *validation,
                          vg_epoch *now) {
    VG_SCOPE(scope, parent);
    vg_batch sample;
    VG_TRY(vg_thin_batch(scope, train, VG_CALIBRATION_TRIALS, &sample));
    VG_TRY(vg_network_calibrate(scope, s->network, &sample));
    vg_network_score(s->network, validation, s->scores);
    return summarise(scope, s, validation, &now->validation_loss, &now->validation_accuracy);
}

/* Restores a snapshot to the device, or keeps one from it. Its host arrays last only for the call. */
static vg_status exchange(vg_scope *parent, trainer *s, bool restoring, vg_snapshot *state) {
    VG_SCOPE(scope, parent);
    vg_backend *backend = s->network->backend;
    const vg_checkpoints *checkpoints = &s->settings->checkpoints;
    float *device[] = {s->network->weights, s->optimiser.m, s->optimiser.v};
    float **host[] = {&state->weights, &state->m, &state->v};
    for (size_t i = 0; i < VG_COUNT(host); i++) {
        VG_NEW(scope, *host[i], state->size);
        backend->op.download(backend, *host[i], device[i], state->size);
    }
    VG_TRY(backend->op.status(backend, scope));
    state->steps = s->optimiser.steps;
    if (!restoring)
        return checkpoints->keep(scope, checkpoints->user, state);
    VG_TRY(checkpoints->restore(parent, checkpoints->user, state));
    for (size_t i = 0; i < VG_COUNT(host); i++)
        backend->op.upload(backend, device[i], *host[i], state->size);
    s->optimiser.steps = state->steps;
    vg_network_refresh(s->network);
    return VG_OK;
}

vg_status vg_fit(vg_scope *parent, vg_network *network, const vg_batch *train, const vg_batch *validation,
                 const vg_training *settings, float *host_weights, vg_history *history) {
    VG_SCOPE(scope, parent);
    vg_backend *backend = network->backend;
    trainer s = {.network = network, .settings = settings};
    bool restore_best = settings->restore_best && validation->count;
    vg_snapshot state = {.size = network->architecture->size, .best = restore_best ? host_weights : NULL};
    VG_TRY(open_trainer(scope, &s, (size_t)VG_MAX(train->count, validation->count)));
    vg_network_set_weights(network, host_weights);
    if (settings->checkpoints.restore)
        VG_TRY(exchange(parent, &s, true, &state));
    vg_history *h = &state.history;
    double chance = chance_loss(train, network->architecture->classes);
    vg_epoch now = h->count ? h->epochs[h->count - 1] : (vg_epoch){NAN, NAN, NAN, NAN};
    for (int epoch = h->count + 1, stop = false; !stop; epoch++) {
        snprintf(s.detail, sizeof s.detail, epoch > 1 ? "%sepoch %d/%d, loss %.3f" : "%sepoch %d/%d",
                 settings->label, epoch, settings->epochs, now.loss);
        VG_TRY(train_epoch(scope, &s, train, epoch, &now));
        if (validation->count)
            VG_TRY(validate(scope, &s, train, validation, &now));
        if (!(now.loss < DIVERGED * log(network->architecture->classes)) ||
            (validation->count && !isfinite(now.validation_loss)))
            return vg_fail(
                scope,
                "training diverged in epoch %d: the loss is %g, where chance is %.2f; lower --learning-rate "
                "(now %g), and look for extreme values in the trials",
                epoch, now.loss, chance, settings->rate);
        VG_APPEND(parent, h->epochs, h->count, now);
        if (!h->plateau_left_at && now.loss < PLATEAU_SHARE * chance)
            h->plateau_left_at = epoch;
        bool counted = !settings->wait_for_plateau || h->plateau_left_at || s.optimiser.steps > PLATEAU_STEPS;
        stop = (validation->count &&
                vg_should_stop(&state.stopping, epoch, now.validation_loss, settings->patience, counted)) ||
               epoch >= settings->epochs;
        if (restore_best ? state.stopping.best_epoch == epoch : stop) {
            backend->op.download(backend, host_weights, network->weights, state.size);
            h->kept = epoch;
        }
        if (!stop && settings->checkpoints.keep)
            VG_TRY(exchange(scope, &s, false, &state));
    }
    *history = *h;
    return backend->op.status(backend, scope);
}
