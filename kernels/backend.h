/* The seam between the engine and the hardware: one table of coarse operations.
 *
 * - `float *` arguments are device addresses from allocate(). The engine adds offsets to them and never
 *   reads or writes through them. Arguments named host_* are host memory, and may be reused on return.
 * - Operations are queued in order and return nothing. The first failure sticks, and status() reports it.
 *   Only upload(), download() and wait() block, and a training step calls none of them.
 * - Whatever takes a scope belongs to planning; nothing else allocates.
 * - Images are [trial, row, column, channel]; matrices are row-major; weights are laid out as in Keras. */
#ifndef VG_KERNELS_BACKEND_H
#define VG_KERNELS_BACKEND_H

#include "base/scope.h"
#include "kernels/pooling.h"

/* Trials in one call. Indices and labels this few travel to a GPU as kernel arguments. */
enum { VG_MAX_MICRO_BATCH = 64, VG_MAX_KERNEL = 11 };

typedef enum { VG_FP32, VG_TF32, VG_BF16 } vg_precision;
typedef enum { VG_LINEAR, VG_RELU, VG_TANH, VG_ELU /* after a normalisation only */ } vg_activation;

/* What a plan must be able to do besides the forward pass. */
typedef struct {
    bool input_gradient, weight_gradient;
} vg_passes;

/* Convolution with "same" padding, 2 x 2 max-pooling, bias, activation. Bias and activation are monotonic,
 * so they follow the pooling. VG_LINEAR leaves room for a normalisation layer before the tanh. */
typedef struct {
    int trials; /* the most in one call */
    int rows, columns, inputs, outputs;
    int kernel;               /* odd, from 3 to VG_MAX_KERNEL */
    vg_activation activation; /* VG_TANH or VG_LINEAR */
    vg_passes passes;
} vg_conv_shape;

/* Every back end's plan starts with this. A plan keeps what its last forward call leaves for the backward
 * call: the pooling choices, and perhaps spectra, which one backward call uses up. */
typedef struct {
    vg_conv_shape shape;
    const float *kernel; /* [row, column, input, output] */
    const float *bias;
} vg_conv;

typedef struct {
    int trials;
    const float *x, *y, *dy;
    float *dx;                /* overwritten; NULL skips the input gradient */
    float *d_kernel, *d_bias; /* added to; NULL skips the weight gradient */
    bool more_follow;         /* the batch goes on, so d_kernel need not be brought up to date yet */
} vg_conv_gradients;

/* c [m, n] = a [m, k] b [k, n], added to c if `accumulate`. A transposed operand is stored the other way. */
typedef struct {
    int m, n, k;
    const float *a, *b;
    float *c;
    int lda, ldb, ldc;
    bool transpose_a, transpose_b, accumulate;
    bool exact; /* in fp32, whatever the back end's precision */
} vg_gemm;

/* `count` products of one shape. The steps lead from one product's matrix to the next one's, and a step of 0
 * shares a matrix. Products that share c are summed into it. */
typedef struct {
    int count;
    ptrdiff_t step_a, step_b, step_c;
    float *partial; /* where step_c is 0: room for [count, m, n] */
} vg_gemm_batch;

/* Batch normalisation of each column of x [rows, columns], then gain, bias and activation. */
enum { VG_NORM_SLICES = 128 };
#define VG_NORM_EPSILON 1e-5f

typedef struct {
    int rows, columns;
    vg_activation activation;
    bool measure; /* mean and variance (divisor n) are taken from x and stored; otherwise they are read */
    const float *x, *gain, *bias;
    float *y, *mean, *variance;
    float *partial; /* room for [VG_NORM_SLICES + 1, 2, columns] */
} vg_norm;

/* dx is overwritten, and the others are added to. NULL skips dx, or both d_kernel and d_bias. */
typedef struct {
    const float *dy;
    float *dx, *d_kernel, *d_bias;
} vg_gradients;

/* Sequences [line, column, channel], and a window that moves along the columns. */
typedef struct {
    int lines, columns, channels, window;
} vg_sequences;

/* Each channel is correlated with filter number channel % filters, with "same" padding as in Keras. */
typedef struct {
    vg_sequences shape;
    int filters;
    const float *x, *kernel; /* [window, filter] */
    float *partial;          /* for the weight gradient: room for [line, window, channel] */
} vg_depthwise;

/* One direction of an LSTM. Gates are in Keras's order: input, forget, candidate, output. */
enum { VG_LSTM_GATES = 4, VG_DIRECTIONS = 2 };

typedef struct {
    float *kernel;    /* [input, gate, unit] */
    float *recurrent; /* [unit, gate, unit] */
    float *bias;      /* [gate, unit] */
} vg_lstm_weights;

/* Keras's Bidirectional(LSTM) of x [trial, step, input]. Every back end's plan starts with this, and keeps
 * what its last forward call leaves for one backward call. */
typedef struct {
    int trials; /* the most in one call */
    int steps, inputs, units;
    bool all_steps; /* y is [trial, step, direction, unit]; otherwise the final states, without `step` */
    vg_passes passes;
    vg_lstm_weights weights[VG_DIRECTIONS]; /* forward in time, then backward */
} vg_bilstm;

typedef struct {
    int trials;
    const float *x, *y;
    float *dy;                        /* may be changed */
    float *dx;                        /* overwritten; NULL skips the input gradient */
    const vg_lstm_weights *d_weights; /* for each direction, added to; NULL skips the weight gradient */
} vg_bilstm_gradients;

/* One time step of one direction. Rows are trials, and each array has its own distance between them. */
typedef struct {
    int trials, units;
    int gate_stride, cell_stride, h_stride;
    float *gates;      /* input, forget, candidate, output: sums in, activations out, then gradients */
    const float *bias; /* forward only */
    const float *previous_cell; /* NULL at the first step */
    float *cell;
    float *h;      /* forward: written. backward: its gradient, read */
    float *d_cell; /* backward only: [trial, unit], carried from step to step */
} vg_lstm_step;

/* y = x / (1 - rate) where dropout_mask.h keeps position first + i, else 0. Also its own gradient. */
typedef struct {
    size_t count;
    uint32_t key, first;
    float rate;
} vg_dropout;

/* Softmax of logits [trial, class], then whichever outputs are not NULL. */
typedef struct {
    int trials, classes;
    const float *logits;
    float *probabilities;
    const int *host_labels; /* NULL when only probabilities are wanted */
    float *losses;          /* [trial]: cross-entropy */
    float *d_logits;        /* gradient of scale x cross-entropy, or of the label's probability */
    float scale;
    bool of_probability;
} vg_softmax;

/* Keras's update. It also zeroes the gradients for the next step. */
typedef struct {
    size_t count;
    float *weights, *gradients, *m, *v;
    float step_size; /* with decay and bias correction */
    float beta1, beta2, epsilon;
} vg_adam;

/* Trials [count, rows, samples] in host memory, which a back end may copy or stream to its device.
 * Every back end's store starts with this. */
typedef struct {
    const float *host_x;
    int count, rows, samples;
} vg_store;

/* out[i] = (trial host_index[i] - mean) * inverse_deviation, row by row. */
typedef struct {
    vg_store *store;
    const float *mean, *inverse_deviation;
    bool samples_first; /* write each trial as [sample, row] */
    /* If not 0, out[i] is a crop: this many samples from host_start[i], times host_gain[i]. */
    int crop;
    const int *host_start;
    const float *host_gain;
    struct vg_pager *pager; /* the engine's, for trials that are not in memory */
} vg_feed;

/* GradientSHAP's draws for one trial x [size] against baselines [draws, size]. */
typedef struct {
    int draws;
    size_t size;
    const float *x, *baselines;
} vg_shap_draws;

/* What has been asked of a GPU. Bytes are those that each launch must read or write at least once. */
typedef struct {
    double flops, bytes;
    long launches;
} vg_work;

/* The parallel loops that a CPU has run. */
enum { VG_TALLIED_CORE_COUNTS = 7 };
typedef struct {
    long loops;
    double seconds;
    double seconds_on_cores[VG_TALLIED_CORE_COUNTS]; /* estimated for 1, 2, 4 and so on, from their tasks */
} vg_loop_tally;

typedef struct vg_backend vg_backend;
typedef struct vg_uploader vg_uploader;

typedef struct {
    /* Zeroed. The scope must end before the back end's. */
    vg_status (*allocate)(vg_backend *, vg_scope *, size_t count, float **device);
    void (*upload)(vg_backend *, float *device, const float *host_values, size_t count);
    void (*download)(vg_backend *, float *host_values, const float *device, size_t count);
    void (*wait)(vg_backend *);
    vg_status (*status)(vg_backend *, vg_scope *);
    void (*zero)(vg_backend *, float *x, size_t count);
    void (*copy)(vg_backend *, float *to, int to_stride, const float *from, int from_stride, int rows,
                 int columns);

    /* Bracket work that recurs, such as a training step; they do not nest. A GPU holds the operations back,
     * and replays them as one graph when they repeat an earlier step's. These may differ in a repeat: host_*
     * arrays, dropout keys, Adam's step size, and the addresses of softmax's scores and of SHAP's arrays. */
    void (*begin_step)(vg_backend *);
    void (*end_step)(vg_backend *);

    /* Uploads that do not wait for the device. begin_upload() returns host memory, which the caller fills
     * with the values for `device`, and end_upload() sends them. */
    vg_status (*open_uploader)(vg_backend *, vg_scope *, size_t most_values, vg_uploader **);
    float *(*begin_upload)(vg_backend *, vg_uploader *, float *device);
    void (*end_upload)(vg_backend *, vg_uploader *, float *device, size_t count);

    vg_status (*open_store)(vg_backend *, vg_scope *, const vg_store *trials, vg_store **store);
    void (*gather)(vg_backend *, const vg_feed *, const int *host_index, int trials, float *out);

    vg_status (*plan_conv)(vg_backend *, vg_scope *, const vg_conv *wanted, vg_conv **plan);
    /* Call whenever the kernel's values have changed, before the next forward pass. */
    void (*conv_refresh)(vg_backend *, vg_conv *);
    void (*conv_forward)(vg_backend *, vg_conv *, int trials, const float *x, float *y);
    void (*conv_backward)(vg_backend *, vg_conv *, const vg_conv_gradients *);

    vg_status (*plan_bilstm)(vg_backend *, vg_scope *, const vg_bilstm *wanted, vg_bilstm **plan);
    void (*bilstm_forward)(vg_backend *, vg_bilstm *, int trials, const float *x, float *y);
    void (*bilstm_backward)(vg_backend *, vg_bilstm *, const vg_bilstm_gradients *);

    void (*gemm)(vg_backend *, const vg_gemm *);
    void (*gemm_batch)(vg_backend *, const vg_gemm *first, const vg_gemm_batch *);
    /* In place on y [rows, columns]. */
    void (*bias_activate)(vg_backend *, float *y, const float *bias, int rows, int columns, vg_activation);
    /* In place on dy. Its column sums are then added to d_bias, unless that is NULL. */
    void (*bias_activate_backward)(vg_backend *, float *dy, const float *y, float *d_bias, int rows,
                                   int columns, vg_activation);
    void (*normalise)(vg_backend *, const vg_norm *);
    /* d_kernel is the gain's gradient. */
    void (*normalise_backward)(vg_backend *, const vg_norm *, const vg_gradients *);
    void (*depthwise)(vg_backend *, const vg_depthwise *, float *y);
    void (*depthwise_backward)(vg_backend *, const vg_depthwise *, const vg_gradients *);
    /* Means over whole windows, side by side; columns past the last are left out. */
    void (*average)(vg_backend *, const vg_sequences *, const float *x, float *y);
    void (*average_backward)(vg_backend *, const vg_sequences *, const float *dy, float *dx);
    void (*pool)(vg_backend *, const vg_pooling *, const float *x, float *y);
    void (*pool_backward)(vg_backend *, const vg_pooling *, const float *x, const float *dy, float *dx);
    void (*apply)(vg_backend *, vg_function, size_t count, const float *x, float *y);
    void (*apply_backward)(vg_backend *, vg_function, size_t count, const float *x, const float *dy,
                           float *dx);
    void (*lstm_forward)(vg_backend *, const vg_lstm_step *);
    void (*lstm_backward)(vg_backend *, const vg_lstm_step *);
    void (*dropout)(vg_backend *, const vg_dropout *, const float *x, float *y);
    void (*softmax)(vg_backend *, const vg_softmax *);
    void (*adam)(vg_backend *, const vg_adam *);

    /* points[d] = baselines[d] + host_alpha[d] (x - baselines[d]) */
    void (*shap_blend)(vg_backend *, const vg_shap_draws *, const float *host_alpha, float *points);
    /* sum += gradients[d] (x - baselines[d]), draw after draw */
    void (*shap_accumulate)(vg_backend *, const vg_shap_draws *, const float *gradients, float *sum);
} vg_operations;

/* Every back end's state starts with this. */
struct vg_backend {
    vg_operations op;
    char description[192]; /* device, precision, threads */
    vg_precision precision;
    int threads; /* for work on the host; 0 is OpenMP's default */
    /* The micro-batch that suits the device, as input values: trials x rows x samples. */
    size_t micro_batch_values;
    bool small_memory;         /* the device has memory of its own, which may run out */
    size_t planned_bytes;      /* device memory now held */
    bool out_of_memory;        /* set when planning fails for that reason: a smaller plan may fit */
    vg_loop_tally *loop_tally; /* if the caller sets this, a CPU adds its loops to it */

    /* The rest is for GPUs, which have several ways to convolve and time them to choose. */
    const char *const *conv_algorithms; /* their names, ending in NULL; NULL where there is no choice */
    const char *conv_algorithm;         /* the one that new plans must take; NULL leaves it to the timing */
    /* If the caller sets this, choices are repeated from that folder, and new ones are recorded there. */
    const char *choices_folder;
    vg_work work; /* so far; the caller may reset it */
};

/* The choices_folder of a run, inside its run folder. */
#define VG_CHOICES_FOLDER "gpu-choices"

/* Which of the four values in a pooling window wins: the first of the largest, in reading order. */
enum { VG_POOL_WINDOW = 4 };

#endif
