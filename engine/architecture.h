/* A network as a list of layers, with the shapes and parameters that follow from its input's size.
 * No back end is involved: weights here are one flat host array. */
#ifndef VG_ENGINE_ARCHITECTURE_H
#define VG_ENGINE_ARCHITECTURE_H

#include "kernels/backend.h"

enum { VG_MAX_LAYERS = 24, VG_LAYER_TENSORS = 6, VG_MAX_RANK = 4 };

typedef enum {
    VG_CONV_POOL, /* convolution, 2 x 2 max-pooling, activation */
    VG_DROPOUT,
    VG_DENSE,     /* on each row, flattened with channels last */
    VG_BILSTM,    /* its steps run down the rows */
    VG_NORMALISE, /* batch normalisation of each channel, or of each value, then activation */
    VG_MIX_ROWS,  /* `width` rows, each a weighted sum of all, without bias */
    VG_POINTWISE, /* mixes the channels at each place, without bias */
    VG_DEPTHWISE, /* `width` filters along the columns, which the channels take in turn */
    VG_AVERAGE    /* over `width` columns at a time; 0 is all of them */
} vg_layer_kind;

typedef struct {
    vg_layer_kind kind;
    const char *name;
    int width; /* filters, outputs, or units in each direction */
    int kernel;
    vg_activation activation;
    float rate;      /* of dropout */
    bool all_steps;  /* an LSTM gives every step, not just its final states */
    bool each_value; /* a normalisation pools over the trials alone, not over rows and columns */
} vg_layer_spec;

/* Of one trial. */
typedef struct {
    int rows, columns, channels;
} vg_shape;

static inline size_t vg_shape_size(vg_shape shape) {
    return (size_t)shape.rows * shape.columns * shape.channels;
}

typedef enum { VG_ZEROS, VG_ONES, VG_GLOROT, VG_ORTHOGONAL, VG_FORGET_BIAS } vg_initialiser;

typedef struct {
    const char *layer, *role;
    int rank;
    size_t dims[VG_MAX_RANK];
    size_t offset, count; /* in the flat array */
    vg_initialiser initialiser;
} vg_tensor;

typedef struct {
    int layer_count, tensor_count;
    vg_layer_spec layers[VG_MAX_LAYERS];
    vg_shape shapes[VG_MAX_LAYERS + 1]; /* layer i turns shapes[i] into shapes[i + 1] */
    int first_tensor[VG_MAX_LAYERS];
    vg_tensor tensors[VG_MAX_LAYERS * VG_LAYER_TENSORS]; /* in Keras's order */
    size_t size;     /* of the flat array, with the zeros that align each tensor */
    int classes;     /* the last layer gives their logits */
    bool normalised; /* in training, a trial's output depends on the others in its micro-batch */
} vg_architecture;

vg_status vg_architecture_make(vg_scope *scope, const vg_layer_spec *layers, int count, int rows, int columns,
                               vg_architecture *made);
/* The same for an input that has channels. */
vg_status vg_architecture_on(vg_scope *scope, const vg_layer_spec *layers, int count, vg_shape input,
                             vg_architecture *made);
size_t vg_parameter_count(const vg_architecture *architecture);
/* Keras's default initialisers. */
vg_status vg_initial_weights(vg_scope *scope, const vg_architecture *architecture, uint32_t seed,
                             float **weights);

#endif
