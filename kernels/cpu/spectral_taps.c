/* Between taps and the weights' full spectrum, down the columns, for step 2 of spectral.h.
 *
 * About its centre row a kernel is an even part, which meets cosines, and an odd part, which meets sines.
 * Frequencies k, N - k, N / 2 + k and N / 2 - k (a "quartet") see the same cosines and sines but for their
 * signs, so they share all multiplications. That is less work than a transform of the padded kernel, and
 * only one quartet's weights need exist at a time.
 *
 * A channel's taps are the centre row, then for each distance from it the two rows' sum and difference. */
#include "kernels/cpu/butterflies.h"
#include "kernels/cpu/spectral.h"

enum { MOST_REACH = VG_MAX_KERNEL / 2 };

quartet ISA(quartet_of)(const spectral *plan, int k) {
    int length = plan->down.fft->length;
    bool paired = k > 0, crossed = 4 * k < length;
    return (quartet){{k, paired ? length - k : -1, crossed ? length / 2 + k : -1,
                      paired && crossed ? length / 2 - k : -1}};
}

INLINE cvec plus_scaled(cvec sum, cvec x, float factor) {
    return (cvec){sum.re + x.re * factor, sum.im + x.im * factor};
}

INLINE cvec times_i(cvec x) {
    return (cvec){-x.im, x.re};
}

typedef struct {
    float cosine[MOST_REACH + 1], sine[MOST_REACH + 1]; /* by distance from the centre */
} waves;

INLINE waves waves_of(const spectral *plan, int k, int reach) {
    waves made = {0};
    VG_UNROLL
    for (int j = 1; j <= reach; j++) {
        made.cosine[j] = plan->down_turns[j * k % plan->down.fft->length][0];
        made.sine[j] = plan->down_turns[j * k % plan->down.fft->length][1];
    }
    return made;
}

INLINE void finish(waves w, int reach, const spectrum *taps, ptrdiff_t channels, spectrum *weights,
                   ptrdiff_t step) {
    for (ptrdiff_t channel = 0; channel < channels; channel++, taps += 2 * reach + 1) {
        /* Index 0 gathers even distances, and 1 odd ones, whose sign turns at N / 2. */
        cvec even[2] = {from_spectrum(taps[0])}, odd[2] = {0};
        VG_UNROLL
        for (int j = 1; j <= reach; j++) {
            even[j % 2] = plus_scaled(even[j % 2], from_spectrum(taps[2 * j - 1]), w.cosine[j]);
            odd[j % 2] = plus_scaled(odd[j % 2], from_spectrum(taps[2 * j]), w.sine[j]);
        }
        butterfly(&even[0], &even[1]);
        butterfly(&odd[0], &odd[1]);
        VG_UNROLL
        for (int i = 0; i < 2; i++) {
            cvec turned = times_i(odd[i]);
            butterfly(&even[i], &turned);
            weights[2 * i * step + channel] = to_spectrum(even[i]);
            weights[(2 * i + 1) * step + channel] = to_spectrum(turned);
        }
    }
}

void ISA(finish_weights)(const spectral *plan, int k, const spectrum *taps, int channels, spectrum *weights,
                         ptrdiff_t step) {
    VG_UNROLL
    for (int reach = 1; reach <= MOST_REACH; reach++)
        if (reach == plan->base.conv.shape.kernel / 2)
            finish(waves_of(plan, k, reach), reach, taps, channels, weights, step);
}

INLINE void fold(waves w, int reach, const cvec *d_weights, ptrdiff_t step, ptrdiff_t channels,
                 cvec *d_taps) {
    for (ptrdiff_t channel = 0; channel < channels; channel++, d_taps += 2 * reach + 1) {
        cvec even[2], odd[2];
        VG_UNROLL
        for (int i = 0; i < 2; i++) {
            even[i] = d_weights[2 * i * step + channel];
            odd[i] = d_weights[(2 * i + 1) * step + channel];
            butterfly(&even[i], &odd[i]);
        }
        butterfly(&even[0], &even[1]);
        butterfly(&odd[0], &odd[1]);
        d_taps[0] = plus_scaled(d_taps[0], even[0], 1);
        VG_UNROLL
        for (int j = 1; j <= reach; j++) {
            d_taps[2 * j - 1] = plus_scaled(d_taps[2 * j - 1], even[j % 2], w.cosine[j]);
            d_taps[2 * j] = plus_scaled(d_taps[2 * j], times_i(odd[j % 2]), w.sine[j]);
        }
    }
}

void ISA(fold_weight_gradient)(const spectral *plan, int k, const cvec *d_weights, ptrdiff_t step,
                               int channels, cvec *d_taps) {
    VG_UNROLL
    for (int reach = 1; reach <= MOST_REACH; reach++)
        if (reach == plan->base.conv.shape.kernel / 2)
            fold(waves_of(plan, k, reach), reach, d_weights, step, channels, d_taps);
}
