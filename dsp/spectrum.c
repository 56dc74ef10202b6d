#include "dsp/spectrum.h"

#include <math.h>
#include <string.h>

const vg_band vg_eeg_bands[VG_BANDS] = {
    {"delta", 1, 4}, {"theta", 4, 8}, {"alpha", 8, 13}, {"beta", 13, 30}, {"gamma", 30, 40}};

vg_status vg_dft_plan(vg_scope *scope, int length, vg_dft *dft) {
    bool direct = length >= 4 && (length & (length - 1)) == 0;
    *dft = (vg_dft){.length = length};
    VG_TRY(vg_fft_plan(scope, direct ? length : 2 * length - 1, &dft->fft));
    int padded = dft->fft.length;
    if (direct) {
        VG_NEW(scope, dft->place, length);
        for (int bin = 0; bin < length; bin++)
            dft->place[bin] = vg_fft_place(&dft->fft, bin);
        return VG_OK;
    }
    VG_NEW(scope, dft->chirp, 2 * (size_t)length);
    VG_NEW(scope, dft->filter, 2 * (size_t)padded);
    for (int64_t i = 0; i < length; i++) {
        double angle = VG_PI * (double)(i * i % (2 * (int64_t)length)) / length;
        dft->chirp[i] = cos(angle);
        dft->chirp[length + i] = -sin(angle);
        dft->filter[i] = dft->filter[(padded - i) % padded] = cos(angle) / padded;
        dft->filter[padded + i] = dft->filter[padded + (padded - i) % padded] = sin(angle) / padded;
    }
    vg_fft_forward(&dft->fft, dft->filter, dft->filter + padded);
    return VG_OK;
}

vg_status vg_dft_work(vg_scope *scope, const vg_dft *dft, double **work) {
    VG_NEW(scope, *work, 2 * ((size_t)dft->length + dft->fft.length));
    return VG_OK;
}

/* Each array is its real parts and then, `apart` on, its imaginary parts. */
static void multiply(int count, const double *a, int a_apart, const double *b, int b_apart, double *out,
                     int apart) {
    for (int i = 0; i < count; i++) {
        double re = a[i] * b[i] - a[a_apart + i] * b[b_apart + i],
               im = a[i] * b[b_apart + i] + a[a_apart + i] * b[i];
        out[i] = re;
        out[apart + i] = im;
    }
}

void vg_dft_forward(const vg_dft *dft, double *work) {
    int n = dft->length, padded = dft->fft.length;
    double *spare = work + 2 * (size_t)n;
    if (dft->place) {
        memcpy(spare, work, 2 * sizeof(double) * n);
        vg_fft_forward(&dft->fft, spare, spare + n);
        for (int bin = 0; bin < n; bin++) {
            work[bin] = spare[dft->place[bin]];
            work[n + bin] = spare[n + dft->place[bin]];
        }
        return;
    }
    memset(spare, 0, 2 * sizeof(double) * padded);
    multiply(n, work, n, dft->chirp, n, spare, padded);
    vg_fft_forward(&dft->fft, spare, spare + padded);
    multiply(padded, spare, padded, dft->filter, padded, spare, padded);
    vg_fft_inverse(&dft->fft, spare, spare + padded);
    multiply(n, spare, padded, dft->chirp, n, work, n);
}

void vg_dft_inverse(const vg_dft *dft, double *work) {
    int n = dft->length;
    for (int i = n; i < 2 * n; i++)
        work[i] = -work[i];
    vg_dft_forward(dft, work);
    for (int i = 0; i < 2 * n; i++)
        work[i] /= i < n ? n : -n;
}

double vg_taper_at(vg_taper taper, int i, int length) {
    double at = (double)i / length;
    if (taper == VG_TUKEY)
        at = fmin(0.5, 4 * fmin(at, 1 - at));
    return taper == VG_HAMMING ? 0.54 - 0.46 * cos(2 * VG_PI * at) : 0.5 - 0.5 * cos(2 * VG_PI * at);
}

static double bessel_i0(double x) {
    double sum = 1, term = 1;
    for (int k = 1; term > 1e-12 * sum; k++)
        sum += term *= x * x / (4.0 * k * k);
    return sum;
}

double vg_kaiser_sinc(double at, double reach, double beta) {
    double edge = at / reach;
    if (fabs(edge) > 1)
        return 0;
    return (at == 0 ? 1 : sin(VG_PI * at) / (VG_PI * at)) * bessel_i0(beta * sqrt(1 - edge * edge));
}

vg_status vg_welch_plan(vg_scope *scope, double rate, int segment, vg_taper taper, vg_welch *welch) {
    *welch = (vg_welch){.rate = rate, .bins = segment / 2 + 1};
    VG_NEW(scope, welch->taper, segment);
    double energy = 0;
    for (int i = 0; i < segment; i++)
        energy += pow(welch->taper[i] = vg_taper_at(taper, i, segment), 2);
    for (int i = 0; i < segment && energy > 0; i++)
        welch->taper[i] *= sqrt(2 / (rate * energy));
    return vg_dft_plan(scope, segment, &welch->dft);
}

void vg_welch_segment(const vg_welch *welch, const float *x, double *work) {
    int n = welch->dft.length;
    double sum = 0;
    for (int i = 0; i < n; i++)
        sum += x[i];
    for (int i = 0; i < n; i++) {
        work[i] = (x[i] - sum / n) * welch->taper[i];
        work[n + i] = 0;
    }
    vg_dft_forward(&welch->dft, work);
    work[0] *= sqrt(0.5); /* these have no twin at a negative frequency */
    work[n / 2] *= n % 2 ? 1 : sqrt(0.5);
}

void vg_welch_density(const vg_welch *welch, const float *x, int samples, double *work, double *density) {
    int n = welch->dft.length, hop = n - n / 2, segments = (samples - n) / hop + 1;
    memset(density, 0, sizeof(double) * welch->bins);
    for (ptrdiff_t segment = 0; segment < segments; segment++) {
        vg_welch_segment(welch, x + segment * hop, work);
        for (int bin = 0; bin < welch->bins; bin++)
            density[bin] += (work[bin] * work[bin] + work[n + bin] * work[n + bin]) / segments;
    }
}

vg_bins vg_band_bins(const vg_welch *welch, vg_band band) {
    double apart = welch->rate / welch->dft.length;
    return (vg_bins){(int)fmin(welch->bins, ceil(band.low / apart - 1e-9)),
                     (int)fmin(welch->bins, ceil(band.high / apart - 1e-9))};
}

void vg_keep_bins(const vg_dft *dft, const double *spectrum, vg_bins bins, double *work) {
    for (int i = 0, n = dft->length; i < n; i++) {
        bool kept = VG_MIN(i, n - i) >= bins.first && VG_MIN(i, n - i) < bins.end;
        work[i] = kept ? spectrum[i] : 0;
        work[n + i] = kept ? spectrum[n + i] : 0;
    }
}
