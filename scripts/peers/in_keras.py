"""The thesis's network in Keras on TensorFlow, pooling before tanh."""

from dataclasses import replace
from functools import cache
from typing import Any

import keras
import tensorflow as tf
from tasks import FILTERS, KERNELS, Setting, Step


def network(setting: Setting) -> Any:
    layers = keras.layers
    h = image = keras.Input((setting.rows, setting.samples, 1))
    for filters, kernel in zip(FILTERS, KERNELS, strict=True):
        h = layers.Activation("tanh")(layers.MaxPooling2D(2)(layers.Conv2D(filters, kernel, padding="same")(h)))
    h = layers.Dense(128, "relu")(layers.Reshape((setting.rows // 8, -1))(layers.Dropout(0.3)(h)))
    h = layers.Bidirectional(layers.LSTM(128, return_sequences=True))(h)
    h = layers.Bidirectional(layers.LSTM(128))(h)
    h = layers.Dense(128, "relu")(layers.Dropout(0.3)(layers.Dense(1024, "relu")(h)))
    return keras.Model(image, layers.Dense(2, "softmax", dtype="float32")(h))


@cache
def traced_functions(task: str, setting: Setting) -> tuple[Any, Any]:
    """The work on one micro-batch of any size, and Adam's update. Tracing them takes many seconds."""
    tf.config.threading.set_intra_op_parallelism_threads(setting.threads)
    tf.config.threading.set_inter_op_parallelism_threads(min(2, setting.threads))
    tf.config.experimental.enable_tensor_float_32_execution(setting.precision == "tf32")
    if setting.device == "cpu":
        tf.config.set_visible_devices([], "GPU")
    keras.mixed_precision.set_global_policy("mixed_bfloat16" if setting.precision == "bf16" else "float32")
    model, optimiser = network(setting), keras.optimizers.Adam(1e-4)
    optimiser.build(model.trainable_weights)
    shape = (setting.rows, setting.samples, 1)
    explained = tf.random.normal((1, *shape))

    def weight_gradients(x: Any) -> Any:
        with tf.GradientTape() as tape:
            labels = tf.range(tf.shape(x)[0]) % 2
            losses = keras.losses.sparse_categorical_crossentropy(labels, model(x, training=True))
            loss = tf.reduce_sum(losses) / setting.batch
        return tape.gradient(loss, model.trainable_weights)

    def attribution(baselines: Any) -> Any:
        difference = explained - baselines
        points = baselines + tf.random.uniform((tf.shape(baselines)[0], 1, 1, 1)) * difference
        with tf.GradientTape() as tape:
            tape.watch(points)
            probability = model(points, training=False)[:, 0]
        return [tf.reduce_sum(tape.gradient(probability, points) * difference, 0)]

    def probabilities(x: Any) -> Any:
        return [model(x, training=False)]

    def update(gradients: Any) -> None:
        optimiser.apply(gradients)

    work = {"train": weight_gradients, "shap": attribution}.get(task, probabilities)
    any_size = [tf.TensorSpec((None, *shape))]
    return tf.function(work, any_size, jit_compile=setting.compiled), tf.function(update)


def make_step(task: str, setting: Setting) -> Step:
    on_part, update = traced_functions(task, replace(setting, micro_batch=setting.batch))
    trials = tf.random.normal((1 if task == "latency" else setting.batch, setting.rows, setting.samples, 1))
    parts = tf.split(trials, max(1, len(trials) // setting.micro_batch))

    def step(count: int) -> Any:
        sums = on_part(parts[0])
        for part in parts[1:count]:
            sums = [total + more for total, more in zip(sums, on_part(part), strict=True)]
        if task == "train":
            update(sums)
        tf.test.experimental.sync_devices()
        return sums[-1].numpy()

    return step
