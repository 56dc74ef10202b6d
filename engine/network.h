/* An architecture planned on a back end. All memory is set aside when it opens; a batch then goes through
 * in micro-batches that suit the device. */
#ifndef VG_ENGINE_NETWORK_H
#define VG_ENGINE_NETWORK_H

#include "engine/architecture.h"
#include "engine/feed.h"

typedef struct {
    vg_scope owner;
    vg_backend *backend;
    const vg_architecture *architecture;
    int micro_batch;
    int first_weighted; /* the layer at which training's backward pass ends */
    vg_layer layers[VG_MAX_LAYERS];
    float *weights, *gradients; /* flat and parallel */
    float *input;               /* [micro-batch, rows, columns] */
    float *flowing;             /* the gradients that pass between layers, at its two ends in turn */
    size_t flowing_size;
    double (*seconds)[2]; /* if set, each layer's forward and backward time is added here */
} vg_network;

/* Some trials of a feed. */
typedef struct {
    const vg_feed *feed;
    const int *index;  /* into the feed's store */
    const int *labels; /* by that same index; NULL where no loss is wanted */
    int count;
} vg_batch;

/* Device arrays, a row for each trial of a batch. Either may be NULL. */
typedef struct {
    float *probabilities, *losses;
} vg_scores;

/* `most_trials` caps the micro-batch, which shrinks further if the device's memory is short. A normalised
 * network trains on whole batches of up to VG_MAX_MICRO_BATCH, whatever the device. */
vg_status vg_network_open(vg_scope *scope, vg_backend *backend, const vg_architecture *architecture,
                          vg_passes passes, int most_trials, vg_network **network);
void vg_network_set_weights(vg_network *network, const float *host_weights);
/* Call after changing network->weights on the device. */
void vg_network_refresh(vg_network *network);

/* Forward only, with dropout off. */
void vg_network_score(vg_network *network, const vg_batch *batch, vg_scores scores);
/* Adds the gradient of the batch's mean cross-entropy to network->gradients. NULL turns dropout off. */
void vg_network_weight_gradients(vg_network *network, const vg_batch *batch, const uint32_t *dropout_key,
                                 vg_scores scores);
/* The gradient of one class's probability at the first `trials` of network->input, with dropout off.
 * The result lasts until the next call. */
const float *vg_network_input_gradient(vg_network *network, int trials, int class_index);

/* Scores a batch of any size into host arrays; `host_losses` may be NULL. */
vg_status vg_network_predict(vg_scope *scope, vg_network *network, const vg_batch *batch,
                             float *host_probabilities, float *host_losses);

/* The probabilities of the first `trials` of network->input, to a device array. */
void vg_network_forward(vg_network *network, int trials, float *probabilities);

/* Takes x, the input of layer `first`, as far as one layer that keeps statistics, which stores the trials'.
 */
void vg_network_measure(vg_network *network, int trials, int first, const float *x, int layer);

#endif
