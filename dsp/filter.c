/* FIR design, and filtering by overlap-save; declared in signal.h. */
#include "dsp/fft.h"
#include "dsp/signal.h"

#include <math.h>
#include <omp.h>

/* A Hamming window's transition is this many cycles of the filter's length. */
static const double HAMMING_CYCLES = 3.3;
enum { MOST_TAPS = 1 << 21 };

static vg_status new_fir(vg_scope *scope, double rate, double narrowest, vg_fir *fir) {
    double length = ceil(HAMMING_CYCLES / narrowest * rate);
    if (!(length < MOST_TAPS))
        return vg_fail(scope,
                       "a filter edge %g Hz wide at %g Hz needs over %d taps; move the edge, or lower --rate",
                       narrowest, rate, MOST_TAPS);
    fir->length = (int)length | 1;
    VG_NEW(scope, fir->taps, fir->length);
    return VG_OK;
}

static double windowed_sinc(int i, int half, double cutoff) {
    double angle = 2 * VG_PI * cutoff * i;
    return (i ? sin(angle) / angle : 1) * (0.54 + 0.46 * cos(VG_PI * i / VG_MAX(half, 1)));
}

/* Adds `gain` times a low-pass that falls between the two frequencies. */
static void add_low_pass(vg_fir *fir, double rate, double from, double to, double gain) {
    int half = VG_MIN((int)rint(HAMMING_CYCLES * rate / (to - from)), fir->length) / 2;
    double sum = 0, cutoff = (from + to) / 2 / rate;
    for (int i = -half; i <= half; i++)
        sum += windowed_sinc(i, half, cutoff);
    for (int i = -half; i <= half; i++)
        fir->taps[fir->length / 2 + i] += gain * windowed_sinc(i, half, cutoff) / sum;
}

vg_status vg_fir_band_pass(vg_scope *scope, double rate, double low, double high, vg_fir *fir) {
    if (!(VG_MAX(low, high) < rate / 2))
        return vg_fail(
            scope, "the band must lie under half the sampling rate, %g Hz, but reaches %g Hz; lower --band",
            rate / 2, VG_MAX(low, high));
    double below = low > 0 ? fmin(fmax(low / 4, 2), low) : INFINITY;
    double above = high > 0 ? fmin(fmax(high / 4, 2), rate / 2 - high) : INFINITY;
    VG_TRY(new_fir(scope, rate, fmin(below, above), fir));
    if (high > 0)
        add_low_pass(fir, rate, high, high + above, 1);
    else
        fir->taps[fir->length / 2] = 1;
    if (low > 0)
        add_low_pass(fir, rate, low - below, low, -1);
    return VG_OK;
}

vg_status vg_fir_notch(vg_scope *scope, double rate, const double *frequencies, int count, vg_fir *fir) {
    const double transition = 0.5;
    VG_TRY(new_fir(scope, rate, transition, fir));
    fir->taps[fir->length / 2] = 1;
    for (int i = 0; i < count; i++) {
        double low = frequencies[i] * (1 - 1 / 400.0), high = frequencies[i] * (1 + 1 / 400.0);
        if (!(low > transition && high + transition < rate / 2))
            return vg_fail(scope, "a notch at %g Hz does not fit between 0 and half the sampling rate, %g Hz",
                           frequencies[i], rate / 2);
        add_low_pass(fir, rate, high, high + transition, -1);
        add_low_pass(fir, rate, low - transition, low, 1);
    }
    return VG_OK;
}

typedef struct {
    vg_signal signal;
    const vg_signal *source;
    int half;
    vg_fft fft;
    double *gains; /* real, since the filter is symmetric; over the FFT's length */
} filtered;

/* Two stretches of one channel ride a transform as its real and imaginary parts. */
VG_WIDE static void filter_channel(const filtered *f, const float *in, int count, float *out, double *work) {
    int length = f->fft.length, step = length - 2 * f->half;
    for (int first = 0; first < count; first += 2 * step) {
        for (int part = 0; part < 2; part++) {
            int start = first + part * step, filled = VG_MAX(0, VG_MIN(length, count + 2 * f->half - start));
            for (int i = 0; i < filled; i++)
                work[part * length + i] = in[start + i];
            for (int i = filled; i < length; i++)
                work[part * length + i] = 0;
        }
        vg_fft_forward(&f->fft, work, work + length);
        for (int i = 0; i < length; i++) {
            work[i] *= f->gains[i];
            work[length + i] *= f->gains[i];
        }
        vg_fft_inverse(&f->fft, work, work + length);
        for (int part = 0; part < 2; part++)
            for (int i = 0, start = first + part * step; i < VG_MIN(step, count - start); i++)
                out[start + i] = (float)work[part * length + f->half + i];
    }
}

static vg_status read_filtered(vg_scope *parent, const vg_signal *self, int64_t first, int count, float *out,
                               size_t stride) {
    VG_SCOPE(scope, parent);
    const filtered *f = (const filtered *)self;
    size_t padded = (size_t)count + 2 * (size_t)f->half, each = 2 * (size_t)f->fft.length;
    int threads = VG_MIN(self->channels, omp_get_max_threads());
    float *in = NULL;
    double *work = NULL;
    VG_TRY(vg_signal_read_padded(scope, f->source, first - f->half, (int)padded, &in));
    VG_NEW(scope, work, each * threads);
#pragma omp parallel for num_threads(threads)
    for (int channel = 0; channel < self->channels; channel++)
        filter_channel(f, in + channel * padded, count, out + channel * stride,
                       work + each * omp_get_thread_num());
    return VG_OK;
}

vg_status vg_signal_filtered(vg_scope *scope, const vg_signal *source, const vg_fir *fir,
                             const vg_signal **signal) {
    filtered *f = NULL;
    VG_NEW(scope, f, 1);
    *f = (filtered){
        {source->channels, source->samples, source->rate, read_filtered}, source, .half = fir->length / 2};
    VG_TRY(vg_fft_plan(scope, fir->length + (int)VG_MIN(3 * (int64_t)fir->length, source->samples), &f->fft));
    int length = f->fft.length;
    VG_NEW(scope, f->gains, 2 * (size_t)length);
    for (int i = 0; i < fir->length; i++)
        f->gains[(i - f->half + length) % length] = fir->taps[i] / length;
    vg_fft_forward(&f->fft, f->gains, f->gains + length);
    *signal = &f->signal;
    return VG_OK;
}
