#include "engine/architecture.h"

#include "base/random.h"

#include <math.h>

enum { ALIGNMENT = 64, MOST_WIDTH = 1 << 16, MOST_VALUES = 1 << 30 };

static void add_tensor(vg_architecture *a, const char *role, vg_initialiser initialiser, int rank,
                       const size_t *dims) {
    vg_tensor *tensor = &a->tensors[a->tensor_count++];
    *tensor = (vg_tensor){a->layers[a->layer_count].name, role, rank, .offset = a->size, .count = 1,
                          .initialiser = initialiser};
    for (int i = 0; i < rank; i++)
        tensor->count *= tensor->dims[i] = dims[i];
    a->size += VG_CEIL_DIV(tensor->count, ALIGNMENT) * ALIGNMENT;
}

static vg_shape add_layer(vg_architecture *a, const vg_layer_spec *layer, vg_shape in) {
    static const char *const lstm_roles[2][3] = {{"forward_kernel", "forward_recurrent", "forward_bias"},
                                                 {"backward_kernel", "backward_recurrent", "backward_bias"}};
    size_t width = (size_t)layer->width, kernel = (size_t)layer->kernel,
           features = (size_t)in.columns * in.channels;
    switch (layer->kind) {
    case VG_CONV_POOL:
        add_tensor(a, "kernel", VG_GLOROT, 4, (size_t[]){kernel, kernel, (size_t)in.channels, width});
        add_tensor(a, "bias", VG_ZEROS, 1, &width);
        return (vg_shape){in.rows / 2, in.columns / 2, layer->width};
    case VG_DENSE:
        add_tensor(a, "kernel", VG_GLOROT, 2, (size_t[]){features, width});
        add_tensor(a, "bias", VG_ZEROS, 1, &width);
        return (vg_shape){in.rows, 1, layer->width};
    case VG_BILSTM:
        for (int way = 0; way < 2; way++) {
            add_tensor(a, lstm_roles[way][0], VG_GLOROT, 2, (size_t[]){features, 4 * width});
            add_tensor(a, lstm_roles[way][1], VG_ORTHOGONAL, 2, (size_t[]){width, 4 * width});
            add_tensor(a, lstm_roles[way][2], VG_FORGET_BIAS, 1, (size_t[]){4 * width});
        }
        return (vg_shape){layer->all_steps ? in.rows : 1, 1, 2 * layer->width};
    case VG_NORMALISE:
        features = layer->each_value ? vg_shape_size(in) : (size_t)in.channels;
        add_tensor(a, "gain", VG_ONES, 1, &features);
        add_tensor(a, "bias", VG_ZEROS, 1, &features);
        add_tensor(a, "mean", VG_ZEROS, 1, &features);
        add_tensor(a, "variance", VG_ONES, 1, &features);
        a->normalised = true;
        break;
    case VG_MIX_ROWS:
        add_tensor(a, "kernel", VG_GLOROT, 2, (size_t[]){(size_t)in.rows, width});
        return (vg_shape){layer->width, in.columns, in.channels};
    case VG_POINTWISE:
        add_tensor(a, "kernel", VG_GLOROT, 2, (size_t[]){(size_t)in.channels, width});
        return (vg_shape){in.rows, in.columns, layer->width};
    case VG_DEPTHWISE:
        add_tensor(a, "kernel", VG_GLOROT, 2, (size_t[]){kernel, width});
        break;
    case VG_AVERAGE:
        return (vg_shape){in.rows, width ? in.columns / layer->width : 1, in.channels};
    case VG_DROPOUT:
        break;
    }
    return in;
}

vg_status vg_architecture_make(vg_scope *scope, const vg_layer_spec *layers, int count, int rows, int columns,
                               vg_architecture *made) {
    return vg_architecture_on(scope, layers, count, (vg_shape){rows, columns, 1}, made);
}

vg_status vg_architecture_on(vg_scope *scope, const vg_layer_spec *layers, int count, vg_shape input,
                             vg_architecture *made) {
    int rows = input.rows, columns = input.columns;
    if (count < 1 || count > VG_MAX_LAYERS)
        return vg_fail(scope, "a network has 1 to %d layers, not %d", VG_MAX_LAYERS, count);
    *made = (vg_architecture){.shapes = {input}};
    int smallest = 1;
    for (int i = 0; i < count; i++)
        smallest *= layers[i].kind == VG_CONV_POOL ? 2 : 1;
    if ((rows < smallest && layers[0].kind == VG_CONV_POOL) || columns < smallest)
        return vg_fail(
            scope,
            "the network needs trials of at least %d channels by %d samples, and these are %d by %d; "
            "use longer epochs, or project onto the regions first",
            smallest, smallest, rows, columns);
    for (int i = 0; i < count; i++, made->layer_count++) {
        const vg_layer_spec *layer = &layers[i];
        bool sized = layer->kind != VG_DROPOUT && layer->kind != VG_NORMALISE &&
                     (layer->kind != VG_AVERAGE || layer->width);
        if (sized && (layer->width < 1 || layer->width > MOST_WIDTH))
            return vg_fail(scope, "layer %s must be 1 to %d wide, not %d", layer->name, MOST_WIDTH,
                           layer->width);
        if (layer->kind == VG_CONV_POOL &&
            (layer->kernel < 3 || layer->kernel > VG_MAX_KERNEL || layer->kernel % 2 == 0))
            return vg_fail(scope, "layer %s needs an odd kernel from 3 to %d, not %d", layer->name,
                           VG_MAX_KERNEL, layer->kernel);
        made->layers[i] = *layer;
        made->first_tensor[i] = made->tensor_count;
        made->shapes[i + 1] = add_layer(made, layer, made->shapes[i]);
        if (!vg_shape_size(made->shapes[i + 1]))
            return vg_fail(scope, "trials of %d samples are too short for layer %s; use longer epochs",
                           columns, layer->name);
        if (vg_shape_size(made->shapes[i]) > MOST_VALUES || made->size > MOST_VALUES)
            return vg_fail(scope, "trials of %d by %d make layer %s too large; cut shorter ones with --epoch",
                           rows, columns, layer->name);
    }
    made->classes = (int)vg_shape_size(made->shapes[count]);
    return VG_OK;
}

size_t vg_parameter_count(const vg_architecture *architecture) {
    size_t count = 0;
    for (int i = 0; i < architecture->tensor_count; i++)
        count += architecture->tensors[i].count;
    return count;
}

/* Gram-Schmidt on normal rows, which is QR with a positive diagonal. */
static vg_status fill_orthogonal(vg_scope *parent, vg_random *random, size_t rows, size_t columns,
                                 float *out) {
    VG_SCOPE(scope, parent);
    double *q = NULL;
    VG_NEW(scope, q, rows * columns);
    for (double *row = q; row < q + rows * columns; row += columns) {
        for (size_t i = 0; i < columns; i++)
            row[i] = vg_random_normal(random);
        for (double *earlier = q; earlier <= row; earlier += columns) {
            double dot = 0;
            for (size_t i = 0; i < columns; i++)
                dot += row[i] * earlier[i];
            for (size_t i = 0; i < columns; i++)
                row[i] = earlier < row ? row[i] - dot * earlier[i] : row[i] / sqrt(dot);
        }
    }
    for (size_t i = 0; i < rows * columns; i++)
        out[i] = (float)q[i];
    return VG_OK;
}

static void fill_glorot(vg_random *random, const vg_tensor *tensor, float *out) {
    size_t inputs = tensor->dims[tensor->rank - 2], outputs = tensor->dims[tensor->rank - 1];
    size_t taps = tensor->count / (inputs * outputs);
    double limit = sqrt(6.0 / (double)(taps * (inputs + outputs)));
    for (size_t i = 0; i < tensor->count; i++)
        out[i] = (float)(limit * (2 * vg_random_uniform(random) - 1));
}

vg_status vg_initial_weights(vg_scope *scope, const vg_architecture *architecture, uint32_t seed,
                             float **weights) {
    VG_NEW(scope, *weights, architecture->size);
    for (int t = 0; t < architecture->tensor_count; t++) {
        const vg_tensor *tensor = &architecture->tensors[t];
        float *out = *weights + tensor->offset;
        vg_random random;
        vg_random_seed(&random, vg_derive_seed(seed, VG_SEED_WEIGHTS, (uint64_t)t));
        if (tensor->initialiser == VG_GLOROT)
            fill_glorot(&random, tensor, out);
        for (size_t i = 0; tensor->initialiser == VG_ONES && i < tensor->count; i++)
            out[i] = 1;
        if (tensor->initialiser == VG_ORTHOGONAL)
            VG_TRY(fill_orthogonal(scope, &random, tensor->dims[0], tensor->dims[1], out));
        for (size_t i = tensor->count / 4; tensor->initialiser == VG_FORGET_BIAS && i < tensor->count / 2;
             i++)
            out[i] = 1;
    }
    return VG_OK;
}
