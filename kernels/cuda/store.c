/* Trials on the device, or streamed to it when they do not fit.
 *
 * To stream, the host's array is pinned where it lies. A second stream copies each batch's trials into one of
 * two slots while the first computes on the other; events order the two, so the host never waits. */
#include "kernels/cuda/gpu.h"

enum { SLOTS = 2 };

typedef struct {
    vg_store trials;
    vg_gpu *gpu;
    float *x;        /* all trials, or the slots */
    int slot_trials; /* 0 when all are on the device */
    int turn;
    bool pinned;
    cudaStream_t copier;
    cudaEvent_t filled[SLOTS], emptied[SLOTS];
} store;

static size_t trial_size(const store *s) {
    return (size_t)s->trials.rows * s->trials.samples;
}

/* Trials take half of the free memory at most, so that what is planned after them still finds room. */
static bool leaves_room(const store *s, int trials) {

    return 2 * sizeof(float) * trial_size(s) * trials <= vg_gpu_available(s->gpu);
}

static void stop_streaming(void *object) {
    store *s = object;
    vg_gpu *gpu = s->gpu;
    if (s->copier) {
        vg_gpu_check(gpu, cudaStreamSynchronize(s->copier), "cudaStreamSynchronize");
        vg_gpu_check(gpu, cudaStreamDestroy(s->copier), "cudaStreamDestroy");
    }
    for (int i = 0; i < 2 * SLOTS; i++) {
        cudaEvent_t event = i < SLOTS ? s->filled[i] : s->emptied[i - SLOTS];
        if (event)
            vg_gpu_check(gpu, cudaEventDestroy(event), "cudaEventDestroy");
    }
    if (s->pinned)
        vg_gpu_check(gpu, cudaHostUnregister((void *)s->trials.host_x), "cudaHostUnregister");
}

static vg_status start_streaming(vg_scope *scope, store *s) {
    vg_gpu *gpu = s->gpu;
    vg_backend *backend = &gpu->backend;
    for (s->slot_trials = VG_MIN(VG_MAX_MICRO_BATCH, s->trials.count);; s->slot_trials /= 2) {
        if (s->slot_trials > 1 && !leaves_room(s, SLOTS * s->slot_trials))
            continue;
        vg_status status =
            backend->op.allocate(backend, scope, SLOTS * trial_size(s) * s->slot_trials, &s->x);
        if (status == VG_OK)
            break;
        if (gpu->failure[0] || s->slot_trials <= 1)
            return status;
    }
    VG_TRY(vg_defer(scope, stop_streaming, s));
    VG_CUDA(gpu, cudaStreamCreateWithFlags(&s->copier, cudaStreamNonBlocking));
    for (int slot = 0; slot < SLOTS; slot++) {
        VG_CUDA(gpu, cudaEventCreateWithFlags(&s->filled[slot], cudaEventDisableTiming));
        VG_CUDA(gpu, cudaEventCreateWithFlags(&s->emptied[slot], cudaEventDisableTiming));
        VG_CUDA(gpu, cudaEventRecord(s->emptied[slot], gpu->stream)); /* after the slots' zeroing */
    }
    VG_TRY(vg_gpu_status(backend, scope));
    s->pinned = cudaHostRegister((void *)s->trials.host_x, sizeof(float) * trial_size(s) * s->trials.count,
                                 cudaHostRegisterDefault) == cudaSuccess;
    (void)cudaGetLastError(); /* unpinned memory still copies, only with less overlap */
    vg_note(scope, "the trials do not fit on the GPU, and stream from %s memory",
            s->pinned ? "pinned" : "unpinned");
    return VG_OK;
}

static vg_status open_store(vg_backend *backend, vg_scope *scope, const vg_store *trials, vg_store **opened) {
    store *s = NULL;
    VG_NEW(scope, s, 1);
    *s = (store){.trials = *trials, .gpu = (vg_gpu *)backend};
    *opened = &s->trials;
    size_t count = trial_size(s) * trials->count;
    if (!leaves_room(s, trials->count) || backend->op.allocate(backend, scope, count, &s->x) != VG_OK)
        return start_streaming(scope, s);
    backend->op.upload(backend, s->x, trials->host_x, count);
    return vg_gpu_status(backend, scope);
}

/* Without an index, the trials lie in order. */
static vg_picks picks_of(const vg_feed *feed, const int *host_index, int first, int trials) {
    vg_picks picks = {{0}, {0}, {0}};
    for (int i = 0; i < trials; i++) {
        picks.index[i] = host_index ? host_index[first + i] : i;
        picks.start[i] = feed->crop ? feed->host_start[first + i] : 0;
        picks.gain[i] = feed->crop ? feed->host_gain[first + i] : 1;
    }
    return picks;
}

static void gather_streamed(store *s, const vg_feed *feed, const int *host_index, int first, int trials,
                            float *out) {
    vg_gpu *gpu = s->gpu;
    int slot = s->turn = (s->turn + 1) % SLOTS;
    size_t size = trial_size(s);
    float *x = s->x + size * slot * s->slot_trials;
    VG_CUDA(gpu, cudaStreamWaitEvent(s->copier, s->emptied[slot], 0));
    for (int i = 0; i < trials; i++)
        VG_CUDA(gpu, cudaMemcpyAsync(x + i * size, s->trials.host_x + host_index[first + i] * size,
                                     sizeof(float) * size, cudaMemcpyHostToDevice, s->copier));
    VG_CUDA(gpu, cudaEventRecord(s->filled[slot], s->copier));
    VG_CUDA(gpu, cudaStreamWaitEvent(gpu->stream, s->filled[slot], 0));
    VG_CUDA(gpu, vg_launch_gather(gpu->stream, x, picks_of(feed, NULL, first, trials), trials, s->trials.rows,
                                  s->trials.samples, *feed, out));
    VG_CUDA(gpu, cudaEventRecord(s->emptied[slot], gpu->stream));
}

static void gather(vg_backend *backend, const vg_feed *feed, const int *host_index, int trials, float *out) {
    store *s = (store *)feed->store;
    if (s->slot_trials) {
        for (int first = 0; first < trials; first += s->slot_trials)
            gather_streamed(s, feed, host_index, first, VG_MIN(s->slot_trials, trials - first),
                            out + (size_t)first * s->trials.rows *
                                      (feed->crop ? feed->crop : s->trials.samples));
        return;
    }
    VG_CUDA(s->gpu, vg_launch_gather(s->gpu->stream, s->x, picks_of(feed, host_index, 0, trials), trials,
                                     s->trials.rows, s->trials.samples, *feed, out));
}

void vg_gpu_fill_store(vg_operations *op) {
    op->open_store = open_store;
    op->gather = gather;
}
