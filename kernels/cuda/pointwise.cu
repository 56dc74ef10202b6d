/* Activations, LSTM cells, dropout, loss, Adam, gathering and SHAP: one thread for each value. */
#include "kernels/cuda/device.cuh"

#include "kernels/dropout_mask.h"

static __global__ void bias_activate(size_t count, float *y, const float *bias, int columns,
                                     vg_activation activation) {
    size_t i = thread_index();
    if (i < count)
        y[i] = activate(y[i] + bias[i % columns], activation);
}

cudaError_t vg_launch_bias_activate(cudaStream_t stream, float *y, const float *bias, int rows, int columns,
                                    vg_activation activation) {
    return LAUNCH_EACH(bias_activate, (size_t)rows * columns, stream, y, bias, columns, activation);
}

static __global__ void deactivate(size_t count, float *dy, const float *y, vg_activation activation) {
    size_t i = thread_index();
    if (i < count)
        dy[i] *= slope(y[i], activation);
}

cudaError_t vg_launch_deactivate(cudaStream_t stream, float *dy, const float *y, size_t count,
                                 vg_activation activation) {
    return LAUNCH_EACH(deactivate, count, stream, dy, y, activation);
}

static __global__ void column_sums(const float *dy, const float *y, vg_activation activation, size_t rows,
                                   int columns, int stride, bool add, float *sums) {
    size_t column = blockIdx.x * WARP + threadIdx.x;
    bool inside = column < (size_t)columns;
    float sum = 0;
    for (size_t row = blockIdx.y * WARPS + threadIdx.y; inside && row < rows;
         row += (size_t)gridDim.y * WARPS)
        sum += dy[row * stride + column] *
               (activation == VG_LINEAR ? 1 : slope(y[row * stride + column], activation));
    sum = sum_over_warps(sum);
    size_t at = (size_t)blockIdx.y * columns + column;
    if (inside && threadIdx.y == 0)
        sums[at] = add ? sums[at] + sum : sum;
}

cudaError_t vg_launch_column_sums(cudaStream_t stream, const float *dy, const float *y,
                                  vg_activation activation, size_t rows, int columns, int stride, int slices,
                                  bool add, float *sums) {
    return LAUNCH(column_sums, dim3(VG_CEIL_DIV(columns, WARP), slices), dim3(WARP, WARPS), stream, dy, y,
                  activation, rows, columns, stride, add, sums);
}

static __global__ void lstm_forward(size_t count, vg_lstm_step s) {
    size_t i = thread_index(), units = s.units, trial = i / units, unit = i % units;
    if (i >= count)
        return;
    float *sums = s.gates + trial * s.gate_stride + unit, gate[4];
    for (int g = 0; g < 4; g++) {
        float sum = sums[g * units] + s.bias[g * units + unit];
        sums[g * units] = gate[g] = g == 2 ? tanhf(sum) : 1 / (1 + expf(-sum));
    }
    size_t at = trial * s.cell_stride + unit;
    float cell = gate[0] * gate[2] + (s.previous_cell ? gate[1] * s.previous_cell[at] : 0);
    s.cell[at] = cell;
    s.h[trial * s.h_stride + unit] = gate[3] * tanhf(cell);
}

cudaError_t vg_launch_lstm_forward(cudaStream_t stream, vg_lstm_step s) {
    return LAUNCH_EACH(lstm_forward, (size_t)s.trials * s.units, stream, s);
}

static __global__ void lstm_backward(size_t count, vg_lstm_step s) {
    size_t i = thread_index(), units = s.units, trial = i / units, unit = i % units,
           at = trial * s.cell_stride + unit;
    if (i >= count)
        return;
    float *gates = s.gates + trial * s.gate_stride + unit;
    const float gate[4] = {gates[0], gates[units], gates[2 * units], gates[3 * units]};
    float squashed = tanhf(s.cell[at]), dh = s.h[trial * s.h_stride + unit];
    float dc = s.d_cell[i] + dh * gate[3] * slope(squashed, VG_TANH);
    const float d_gate[4] = {dc * gate[2], s.previous_cell ? dc * s.previous_cell[at] : 0, dc * gate[0],
                             dh * squashed};
    for (int g = 0; g < 4; g++)
        gates[g * units] = d_gate[g] * (g == 2 ? slope(gate[g], VG_TANH) : gate[g] * (1 - gate[g]));
    s.d_cell[i] = dc * gate[1];
}

cudaError_t vg_launch_lstm_backward(cudaStream_t stream, vg_lstm_step s) {
    return LAUNCH_EACH(lstm_backward, (size_t)s.trials * s.units, stream, s);
}

static __global__ void dropout(size_t count, vg_dropout mask, const float *x, float *y) {
    size_t i = thread_index();
    uint32_t bits = mask.first + (uint32_t)i;
    VG_DROPOUT_HASH(bits, mask.key);
    if (i < count)
        y[i] = bits >= VG_DROPOUT_THRESHOLD(mask.rate) ? x[i] / (1 - mask.rate) : 0;
}

cudaError_t vg_launch_dropout(cudaStream_t stream, vg_dropout mask, const float *x, float *y) {
    return LAUNCH_EACH(dropout, mask.count, stream, mask, x, y);
}

/* A thread takes a trial: there are few classes. */
static __global__ void softmax(size_t count, vg_softmax p, vg_ints labels) {
    size_t trial = thread_index(), row = trial * p.classes;
    if (trial >= count)
        return;
    int label = labels.at[trial];
    float top = p.logits[row], others = 0;
    for (int c = 1; c < p.classes; c++)
        top = fmaxf(top, p.logits[row + c]);
    for (int c = 0; c < p.classes; c++)
        others += c == label ? 0 : expf(p.logits[row + c] - top);
    float own = expf(p.logits[row + label] - top), total = own + others;
    if (p.losses)
        p.losses[trial] = logf(total) + (top - p.logits[row + label]);
    for (int c = 0; c < p.classes; c++) {
        float probability = expf(p.logits[row + c] - top) / total;
        if (p.probabilities)
            p.probabilities[row + c] = probability;
        /* For the label, p - 1 would cancel in fp32 just where the network is sure. */
        if (p.d_logits)
            p.d_logits[row + c] =
                (p.of_probability ? -own / total : p.scale) * (c == label ? -others / total : probability);
    }
}

cudaError_t vg_launch_softmax(cudaStream_t stream, vg_softmax p, vg_ints labels) {
    return LAUNCH_EACH(softmax, p.trials, stream, p, labels);
}

static __global__ void adam(size_t count, vg_adam p) {
    size_t i = thread_index();
    if (i >= count)
        return;
    float g = p.gradients[i], m = p.beta1 * p.m[i] + (1 - p.beta1) * g,
          v = p.beta2 * p.v[i] + (1 - p.beta2) * g * g;
    p.weights[i] -= p.step_size * m / (sqrtf(v) + p.epsilon);
    p.m[i] = m;
    p.v[i] = v;
    p.gradients[i] = 0;
}

cudaError_t vg_launch_adam(cudaStream_t stream, vg_adam p) {
    return LAUNCH_EACH(adam, p.count, stream, p);
}

static __global__ void gather(size_t count, const float *x, vg_picks picks, size_t rows, size_t stored,
                              vg_feed feed, float *out) {
    size_t samples = feed.crop ? feed.crop : stored;
    size_t i = thread_index(), trial = i / (rows * samples), within = i % (rows * samples);
    if (i >= count)
        return;
    size_t row = feed.samples_first ? within % rows : within / samples,
           sample = feed.samples_first ? within / rows : within % samples;
    out[i] = (x[(picks.index[trial] * rows + row) * stored + picks.start[trial] + sample] - feed.mean[row]) *
             (picks.gain[trial] * feed.inverse_deviation[row]);
}

cudaError_t vg_launch_gather(cudaStream_t stream, const float *x, vg_picks picks, int trials, int rows,
                             int samples, vg_feed feed, float *out) {
    return LAUNCH_EACH(gather, (size_t)trials * rows * (feed.crop ? feed.crop : samples), stream, x, picks,
                       (size_t)rows, (size_t)samples, feed, out);
}

static __global__ void shap_blend(size_t count, vg_shap_draws s, vg_floats alpha, float *points) {
    size_t i = thread_index();
    if (i < count)
        points[i] = s.baselines[i] + alpha.at[i / s.size] * (s.x[i % s.size] - s.baselines[i]);
}

cudaError_t vg_launch_shap_blend(cudaStream_t stream, vg_shap_draws s, vg_floats alpha, float *points) {
    return LAUNCH_EACH(shap_blend, s.draws * s.size, stream, s, alpha, points);
}

static __global__ void shap_accumulate(size_t count, vg_shap_draws s, const float *gradients, float *sum) {
    size_t i = thread_index();
    if (i >= count)
        return;
    float total = sum[i];
    for (size_t at = i; at < s.draws * s.size; at += s.size)
        total += gradients[at] * (s.x[i] - s.baselines[at]);
    sum[i] = total;
}

cudaError_t vg_launch_shap_accumulate(cudaStream_t stream, vg_shap_draws s, const float *gradients,
                                      float *sum) {
    return LAUNCH_EACH(shap_accumulate, s.size, stream, s, gradients, sum);
}
