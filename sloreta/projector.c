#include "sloreta/projector.h"

#include <math.h>
#include <string.h>

enum { SOURCES_AT_ONCE = 128 };

vg_status vg_projector_open(vg_scope *scope, vg_backend *backend, const vg_projection *projection,
                            int regions, int samples, vg_projector *p) {
    size_t channels = (size_t)projection->channels.count,
           product = (size_t)samples * (projection->region ? 3 * SOURCES_AT_ONCE : regions);
    *p = (vg_projector){backend, projection, regions, .samples = samples};
    VG_TRY(backend->op.allocate(backend, scope, projection->rows * channels, &p->matrix));
    VG_TRY(backend->op.allocate(backend, scope, channels * samples, &p->x));
    VG_TRY(backend->op.allocate(backend, scope, product, &p->product));
    backend->op.upload(backend, p->matrix, projection->matrix, projection->rows * channels);
    if (!projection->region)
        return VG_OK;
    VG_NEW(scope, p->currents, product);
    VG_NEW(scope, p->members, regions);
    for (int i = 0; i < projection->rows / 3; i++)
        p->members[projection->region[i]]++;
    return VG_OK;
}

static void multiply_rows(const vg_projector *p, int first, int rows, float *out) {
    vg_backend *backend = p->backend;
    int channels = p->projection->channels.count;
    backend->op.gemm(backend, &(vg_gemm){rows, p->samples, channels, p->matrix + (size_t)first * channels,
                                         p->x, p->product, channels, p->samples, p->samples, .exact = true});
    backend->op.download(backend, out, p->product, (size_t)rows * p->samples);
}

VG_WIDE static void add_magnitudes(const float *currents, size_t samples, float weight, float *out) {
    const float *x = currents, *y = x + samples, *z = y + samples;
#pragma omp simd
    for (size_t t = 0; t < samples; t++)
        out[t] += weight * sqrtf(x[t] * x[t] + y[t] * y[t] + z[t] * z[t]);
}

vg_status vg_project_trial(vg_scope *scope, const vg_projector *p, const float *x, float *out) {
    const int *region = p->projection->region, sources = region ? p->projection->rows / 3 : 0;
    size_t samples = (size_t)p->samples;
    p->backend->op.upload(p->backend, p->x, x, p->projection->channels.count * samples);
    if (region)
        memset(out, 0, sizeof(float) * p->regions * samples);
    else
        multiply_rows(p, 0, p->regions, out);
    for (int first = 0; first < sources; first += SOURCES_AT_ONCE) {
        int count = VG_MIN(SOURCES_AT_ONCE, sources - first);
        multiply_rows(p, 3 * first, 3 * count, p->currents);
        for (int i = 0; i < count; i++)
            add_magnitudes(p->currents + 3 * samples * i, samples, 1 / p->members[region[first + i]],
                           out + region[first + i] * samples);
    }
    return p->backend->op.status(p->backend, scope);
}
