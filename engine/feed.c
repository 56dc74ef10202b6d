#include "engine/feed.h"

#include "kernels/reference/reference.h"

struct vg_pager {
    vg_scope *scope;
    vg_store trials;
    vg_trial_reader *read;
    const void *user;
    float *stored, *gathered, *scaling;
    vg_status status;
};

static vg_status make_scaling(vg_scope *scope, size_t rows, const float *mean, const float *deviation,
                              float **scaling) {
    VG_NEW(scope, *scaling, 2 * rows);
    for (size_t row = 0; row < rows; row++) {
        (*scaling)[row] = mean ? mean[row] : 0;
        (*scaling)[rows + row] = mean ? 1 / deviation[row] : 1;
    }
    return VG_OK;
}

vg_status vg_feed_open(vg_scope *scope, vg_backend *backend, const vg_store *trials, const float *mean,
                       const float *deviation, bool samples_first, vg_feed *feed) {
    size_t rows = (size_t)trials->rows;
    float *host = NULL, *device = NULL;
    VG_TRY(make_scaling(scope, rows, mean, deviation, &host));
    VG_TRY(backend->op.allocate(backend, scope, 2 * rows, &device));
    backend->op.upload(backend, device, host, 2 * rows);
    *feed = (vg_feed){.mean = device, .inverse_deviation = device + rows, .samples_first = samples_first};
    return backend->op.open_store(backend, scope, trials, &feed->store);
}

vg_status vg_feed_open_paged(vg_scope *scope, const vg_store *trials, vg_trial_reader *read, const void *user,
                             bool samples_first, vg_feed *feed) {
    struct vg_pager *pager = NULL;
    size_t rows = (size_t)trials->rows;
    VG_NEW(scope, pager, 1);
    *pager = (struct vg_pager){.scope = scope, .trials = *trials, .read = read, .user = user};
    VG_NEW(scope, pager->stored, rows * trials->samples);
    VG_NEW(scope, pager->gathered, rows * trials->samples);
    VG_TRY(make_scaling(scope, rows, NULL, NULL, &pager->scaling));
    pager->trials.host_x = pager->stored;
    *feed = (vg_feed){&pager->trials, pager->scaling, pager->scaling + rows, samples_first, .pager = pager};
    return VG_OK;
}

static vg_feed from_trial(const vg_feed *feed, int first) {
    vg_feed rest = *feed;
    if (rest.crop) {
        rest.host_start += first;
        rest.host_gain += first;
    }
    return rest;
}

void vg_gather(vg_backend *backend, const vg_feed *feed, const int *index, int first, int trials,
               float *out) {
    struct vg_pager *pager = feed->pager;
    vg_feed rest = from_trial(feed, first);
    if (!pager) {
        backend->op.gather(backend, &rest, index + first, trials, out);
        return;
    }
    size_t size = (size_t)pager->trials.rows * (feed->crop ? feed->crop : pager->trials.samples);
    for (int i = 0; i < trials && pager->status == VG_OK; i++) {
        rest = from_trial(feed, first + i);
        pager->status = pager->read(pager->scope, pager->user, index[first + i], pager->stored);
        vg_reference_operations().gather(NULL, &rest, &(int){0}, 1, pager->gathered);
        backend->op.upload(backend, out + i * size, pager->gathered, size);
    }
}

vg_status vg_feed_status(vg_scope *scope, vg_backend *backend, const vg_feed *feed) {
    VG_TRY(feed->pager ? feed->pager->status : VG_OK);
    return backend->op.status(backend, scope);
}
