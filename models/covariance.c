/* Shrunk covariances in five bands, mapped to the tangent space at their mean, and logistic regression.
 * Shrinkage drowns the weakest directions, in which ICA and interpolation leave a recording's signature.
 * A symmetric matrix is kept as its upper triangle, with the values off the diagonal times root 2. */
#include "base/parallel.h"
#include "dsp/spectrum.h"
#include "models/feature_model.h"

#include <math.h>
#include <string.h>

static const double SHORTEST_SECONDS = 0.25, RANK_FLOOR = 1e-10;
enum { MOST_CENTRED = 384 };

typedef struct {
    int rows, samples, size, triangle, band_count; /* the matrices are size x size */
    vg_matrix basis; /* [size, rows], where the rows are projected from fewer electrodes */
    vg_welch welch;
    vg_bins bands[VG_BANDS];
    double shrinkage;
} covariances;

static void pack(int n, const double *matrix, double *triangle) {
    for (size_t i = 0; i < (size_t)n; i++)
        for (size_t j = i; j < (size_t)n; j++)
            *triangle++ = matrix[i * n + j] * (i == j ? 1 : sqrt(2));
}

static void unpack(int n, const double *triangle, double *matrix) {
    for (size_t i = 0; i < (size_t)n; i++)
        for (size_t j = i; j < (size_t)n; j++)
            matrix[i * n + j] = matrix[j * n + i] = *triangle++ / (i == j ? 1 : sqrt(2));
}

static vg_status extract(vg_scope *scope, const void *state, const float *x, double *features) {
    const covariances *c = state;
    size_t samples = (size_t)c->samples;
    double *work = NULL, *matrix = NULL;
    vg_matrix spectra[VG_BANDS];
    if (c->basis.values) {
        float *reduced = NULL;
        VG_NEW(scope, reduced, c->size * samples);
        VG_TRY(vg_mix(scope, c->size, c->rows, c->samples, c->basis.values, x, samples, reduced, samples));
        x = reduced;
    }
    VG_TRY(vg_dft_work(scope, &c->welch.dft, &work));
    for (int b = 0; b < c->band_count; b++)
        VG_TRY(vg_matrix_new(scope, c->size, 2 * (c->bands[b].end - c->bands[b].first), &spectra[b]));
    for (int row = 0; row < c->size; row++) {
        vg_welch_segment(&c->welch, x + row * samples, work);
        for (int b = 0; b < c->band_count; b++)
            for (int i = 0; i < spectra[b].columns; i++)
                vg_row(spectra[b], row)[i] = work[i % 2 * samples + c->bands[b].first + i / 2];
    }
    for (int b = 0; b < c->band_count; b++, features += c->triangle) {
        VG_NEW(scope, matrix, (size_t)c->size * c->size);
        vg_add_gram(spectra[b], c->welch.rate / c->samples, matrix);
        vg_shrink(c->size, matrix, c->shrinkage);
        pack(c->size, matrix, features);
    }
    return VG_OK;
}

/* Back from the regions to as many signals as the electrodes gave, at the electrodes' own scale. */
static vg_status undo_projection(vg_scope *scope, const vg_projection *projection, covariances *c) {
    vg_matrix forward, vectors;
    double *values = NULL;
    VG_TRY(vg_matrix_new(scope, c->rows, projection->channels.count, &forward));
    VG_TRY(vg_matrix_new(scope, c->rows, c->rows, &vectors));
    VG_NEW(scope, values, c->rows);
    for (size_t i = 0; i < (size_t)forward.rows * forward.columns; i++)
        forward.values[i] = projection->matrix[i];
    vg_multiply("NT", c->rows, c->rows, forward.columns, forward.values, forward.values, vectors.values);
    VG_TRY(vg_eigen(scope, c->rows, vectors.values, values));
    for (c->size = 0; c->size < c->rows && values[c->size] > RANK_FLOOR * values[0]; c->size++) {
        double *vector = vg_row(vectors, c->size),
               scale = vg_leading_sign(c->rows, vector) / sqrt(values[c->size]);
        for (int j = 0; j < c->rows; j++)
            vector[j] *= scale;
    }
    c->basis = (vg_matrix){c->size, c->rows, vectors.values};
    return VG_OK;
}

static vg_status plan(vg_scope *parent, const vg_model *model, vg_extractor *extractor) {
    VG_SCOPE(scope, parent);
    covariances *c = NULL;
    VG_TRY(vg_need_seconds(scope, model, SHORTEST_SECONDS));
    VG_TRY(vg_serial_algebra(scope));
    VG_NEW(parent, c, 1);
    *c = (covariances){model->rows, model->samples, .size = model->rows};
    VG_TRY(vg_setting_number(scope, model->settings, "shrinkage", 1e-9, 1e3, &c->shrinkage));
    if (model->about.projection.rows == model->rows && !model->about.projection.region)
        VG_TRY(undo_projection(parent, &model->about.projection, c));
    if (c->size < 1 || c->size > 512)
        return vg_fail(scope, "covariance takes 1 to 512 channels, not %d; pick some with --channels",
                       c->size);
    VG_TRY(vg_welch_plan(parent, model->about.sfreq, model->samples, VG_TUKEY, &c->welch));
    for (int b = 0; b < VG_BANDS; b++) {
        vg_bins bins = c->bands[c->band_count] = vg_band_bins(&c->welch, vg_eeg_bands[b]);
        c->band_count += bins.end > bins.first;
    }
    if (!c->band_count)
        return vg_fail(
            scope, "covariance needs trials that resolve some of 1-40 Hz; import them with a higher --rate");
    c->triangle = c->size * (c->size + 1) / 2;
    *extractor = (vg_extractor){c->band_count * c->triangle, c, .extract = extract};
    return VG_OK;
}

static const covariances *state_of(const vg_model *model) {
    return ((const vg_extractor *)model->state)->state;
}

/* The reference's first row holds each band's whitening, and its second the mean of the tangent vectors. */
typedef struct {
    const covariances *c;
    vg_matrix reference, x;
} mapping;

static vg_status map_trial(vg_scope *scope, const void *job, int trial) {
    const mapping *m = job;
    int n = m->c->size;
    vg_matrix work;
    VG_TRY(vg_matrix_new(scope, 3, n * n, &work));
    double *matrix = vg_row(work, 0), *whitening = vg_row(work, 1), *half = vg_row(work, 2),
           *x = vg_row(m->x, trial);
    for (int at = 0; at < m->x.columns; at += m->c->triangle) {
        unpack(n, x + at, matrix);
        unpack(n, m->reference.values + at, whitening);
        vg_multiply("NN", n, n, n, whitening, matrix, half);
        vg_multiply("NN", n, n, n, half, whitening, matrix);
        VG_TRY(vg_matrix_log(scope, n, matrix));
        pack(n, matrix, x + at);
    }
    for (int i = 0; i < m->x.columns; i++)
        x[i] -= vg_row(m->reference, 1)[i];
    return VG_OK;
}

static vg_status to_tangent_space(vg_scope *scope, const vg_model *model, vg_matrix reference, int threads,
                                  vg_matrix x) {
    return vg_parallel(scope, threads, NULL, map_trial, &(mapping){state_of(model), reference, x}, x.rows);
}

/* Centring the tangent vectors is one step from the arithmetic mean towards the Riemannian. */
static vg_status fit_reference(vg_scope *parent, const vg_model *model, vg_matrix x, int threads,
                               vg_matrix *reference) {
    VG_TRY(vg_matrix_new(parent, 2, x.columns, reference));
    VG_SCOPE(scope, parent);
    const covariances *c = state_of(model);
    double *matrix = NULL;
    int *spread = NULL, count = VG_MIN(x.rows, MOST_CENTRED);
    VG_NEW(scope, matrix, (size_t)c->size * c->size);
    vg_column_means(x, reference->values);
    for (int at = 0; at < x.columns; at += c->triangle) {
        unpack(c->size, reference->values + at, matrix);
        VG_TRY(vg_matrix_power(scope, c->size, matrix, -0.5, 0));
        pack(c->size, matrix, reference->values + at);
    }
    VG_NEW(scope, spread, count);
    for (int64_t i = 0; i < count; i++)
        spread[i] = (int)(i * x.rows / count);
    VG_TRY(vg_pick_rows(scope, x, spread, count, &x));
    VG_TRY(to_tangent_space(scope, model, *reference, threads, x));
    vg_column_means(x, vg_row(*reference, 1));
    return VG_OK;
}

const vg_model_type vg_band_covariance = {
    "covariance",
    "L2 logistic regression on shrunk covariances in five bands, in the tangent space at their mean",
    &vg_feature_family, (const vg_setting[]){{"shrinkage", "0.01"}, {"c", "1"}, {0}},
    .features = &(vg_feature_method){plan, &(vg_referencing){fit_reference, to_tangent_space},
                                     vg_learn_logistic, vg_apply_weights}};
