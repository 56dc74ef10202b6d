#include "sloreta/inverse.h"

#include "dsp/algebra.h"

#include <string.h>

/* Eigenvalues under this share of the largest are rounding error. */
static const double NULL_SPACE = 1e-12;
static const double NANO_FOR_MICRO = 1e3;

/* rows [3, channels] becomes (rows field')^(-1/2) rows, for the source's own three columns of the field. */
static vg_status standardise(vg_scope *scope, size_t channels, const double *field, size_t stride,
                             double *rows) {
    double block[9] = {0};
    for (size_t c = 0; c < channels; c++)
        for (size_t i = 0; i < 9; i++)
            block[i] += rows[i / 3 * channels + c] * field[c * stride + i % 3];
    VG_TRY(vg_matrix_power(scope, 3, block, -0.5, NULL_SPACE));
    for (size_t c = 0; c < channels; c++) {
        double old[3] = {rows[c], rows[channels + c], rows[2 * channels + c]};
        for (size_t i = 0; i < 3; i++)
            rows[i * channels + c] =
                block[3 * i] * old[0] + block[3 * i + 1] * old[1] + block[3 * i + 2] * old[2];
    }
    return VG_OK;
}

vg_status vg_sloreta_kernel(vg_scope *parent, int channels, int sources, double *lead_field, double lambda2,
                            double **kernel) {
    VG_SCOPE(scope, parent);
    size_t n = (size_t)channels, columns = 3 * (size_t)sources;
    double *gram = NULL, trace = 0;
    VG_NEW(scope, gram, n * n);
    VG_NEW(parent, *kernel, columns * n);
    vg_centre_columns(channels, columns, lead_field);
    vg_multiply("NT", channels, channels, (int)columns, lead_field, lead_field, gram);
    for (size_t i = 0; i < n; i++)
        trace += gram[i * n + i];
    double alpha = lambda2 * trace / (channels - 1);
    for (size_t i = 0; i < n * n; i++)
        gram[i] += alpha * ((i / n == i % n) - 1.0 / channels);
    VG_TRY(vg_matrix_power(scope, channels, gram, -1, NULL_SPACE));
    vg_multiply("TN", (int)columns, channels, channels, lead_field, gram, *kernel);
    for (size_t first = 0; first < columns; first += 3)
        VG_TRY(standardise(scope, n, lead_field + first, columns, *kernel + first * n));
    return VG_OK;
}

/* Some regions curve round their own centroid, so this is the member nearest to it. */
static int central_source(const vg_sources *sources, int region) {
    vg_point sum = {0};
    int members = 0, best = 0;
    for (int i = 0; i < sources->count; i++)
        if (sources->region[i] == region) {
            sum = vg_along(sum, 1, sources->positions[i]);
            members++;
        }
    double least = INFINITY;
    for (int i = 0; i < sources->count; i++) {
        double distance = vg_length(vg_along(sources->positions[i], -1.0 / members, sum));
        if (sources->region[i] == region && distance < least) {
            least = distance;
            best = i;
        }
    }
    return best;
}

/* The first principal component of the currents w x, as weights on the channels x.
 * With G = w' w and R the root of x's covariance, it is G R v for the leading eigenvector v of R G R, so
 * the eigenproblem has the channels' size, not the region's. */
static vg_status principal_weights(vg_scope *parent, int n, const double *w, int members, const double *root,
                                   float *weights) {
    VG_SCOPE(scope, parent);
    size_t area = (size_t)n * n;
    double *gram = NULL;
    VG_NEW(scope, gram, 3 * area + 3 * (size_t)n);
    double *half = gram + area, *vectors = half + area, *values = vectors + area, *rooted = values + n,
           *row = rooted + n;
    vg_multiply("TN", n, n, 3 * members, w, w, gram);
    vg_multiply("NN", n, n, n, gram, root, half);
    vg_multiply("NN", n, n, n, root, half, vectors);
    VG_TRY(vg_eigen(scope, n, vectors, values));
    vg_multiply("NN", n, 1, n, half, vectors, row);
    /* The sign rule: the channel that weighs most weighs positive. */
    int largest = 0;
    for (int c = 1; c < n; c++)
        largest = fabs(row[c]) > fabs(row[largest]) ? c : largest;
    double scale = values[0] > 0 ? copysign(NANO_FOR_MICRO / sqrt(values[0] * members), row[largest]) : 0;
    for (int c = 0; c < n; c++)
        weights[c] = (float)(scale * row[c]);
    return VG_OK;
}

vg_status vg_fold_regions(vg_scope *parent, const vg_sources *sources, const double *kernel,
                          const double *covariance, vg_series series, vg_projection *projection) {
    VG_SCOPE(scope, parent);
    size_t n = (size_t)projection->channels.count;
    projection->rows = series == VG_SERIES_MAGNITUDE ? 3 * sources->count : sources->region_names.count;
    VG_NEW(parent, projection->matrix, projection->rows * n);
    if (series == VG_SERIES_MAGNITUDE) {
        for (size_t i = 0; i < projection->rows * n; i++)
            projection->matrix[i] = (float)(NANO_FOR_MICRO * kernel[i]);
        projection->region = sources->region;
        return VG_OK;
    }
    double *root = NULL, *w = NULL;
    VG_NEW(scope, root, n * n);
    VG_NEW(scope, w, 3 * n * sources->count);
    memcpy(root, covariance, sizeof(double) * n * n);
    VG_TRY(vg_matrix_power(scope, (int)n, root, 0.5, NULL_SPACE));
    for (int region = 0; region < projection->rows; region++) {
        int members = 0, only = series == VG_SERIES_CENTROID ? central_source(sources, region) : -1;
        for (int i = 0; i < sources->count; i++)
            if (only < 0 ? sources->region[i] == region : i == only)
                memcpy(w + 3 * n * members++, kernel + 3 * n * i, sizeof(double) * 3 * n);
        VG_TRY(principal_weights(scope, (int)n, w, members, root, projection->matrix + region * n));
    }
    return VG_OK;
}
