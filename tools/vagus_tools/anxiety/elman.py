"""Elman networks, trained by SGD. Many are trained at once, which is what makes a permutation test affordable.

The first axis of every array counts the networks. The flat network is the same one, given all epochs in one step.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats32 = NDArray[np.float32]

ARCHITECTURES = ("flat", "rnn")
HIDDEN_UNITS = 30
TRAINING_STEPS = 300
BATCH_SIZE = 8
LEARNING_RATE = 0.1
MAX_GRADIENT_NORM = 2.0  # A recurrent network's gradient can explode.


class ElmanWeights(NamedTuple):
    """The parameters of many Elman networks. A row of values multiplies each matrix from the left. A bias is a row."""

    input_weights: Floats32
    recurrent_weights: Floats32
    bias: Floats32
    output_weights: Floats32
    output_bias: Floats32


def arrange(sequences: Floats32, architecture: str) -> Floats32:
    """Sequences whose last axes are (epoch, measure), as the steps that this architecture takes."""
    return sequences if architecture == "rnn" else sequences.reshape(*sequences.shape[:-2], 1, -1)


def probabilities(networks: ElmanWeights, inputs: Floats32) -> Floats32:
    """From (network, example, step, input) to (network, example)."""
    return _output(networks, _states(networks, inputs)[-1])[..., 0]


def fit(inputs: Floats32, labels: NDArray[np.bool_], shares: Floats32, random: np.random.Generator) -> ElmanWeights:
    """Each network draws its batches by its own `shares` of the examples, and never sees one whose share is 0."""
    count, examples, _, width = inputs.shape
    networks = ElmanWeights(
        _glorot_uniform(random, count, width, HIDDEN_UNITS),
        _glorot_uniform(random, count, HIDDEN_UNITS, HIDDEN_UNITS),
        np.zeros((count, 1, HIDDEN_UNITS), np.float32),
        _glorot_uniform(random, count, HIDDEN_UNITS, 1),
        np.zeros((count, 1, 1), np.float32),
    )
    draws = np.stack(
        [random.choice(examples, (TRAINING_STEPS, BATCH_SIZE), p=row / row.sum()) for row in shares], axis=1
    )
    each = np.arange(count)[:, None]
    for batch in draws:
        grads = gradients(networks, inputs[each, batch], labels[each, batch])
        length = np.sqrt(sum(np.einsum("nij,nij->n", grad, grad) for grad in grads))
        rate = (LEARNING_RATE * MAX_GRADIENT_NORM / np.maximum(length, MAX_GRADIENT_NORM))[:, None, None]
        for weights, grad in zip(networks, grads, strict=False):
            weights -= rate * grad
    return networks


def gradients(networks: ElmanWeights, inputs: Floats32, labels: NDArray[np.bool_]) -> ElmanWeights:
    """Of the mean cross-entropy, by propagation back through time."""
    states = _states(networks, inputs)
    miss = (_output(networks, states[-1]) - labels[..., None]) / labels.shape[1]
    errors = [miss * _transposed(networks.output_weights) * (1 - states[-1] ** 2)]
    for state in reversed(states[:-1]):
        errors.insert(0, errors[0] @ _transposed(networks.recurrent_weights) * (1 - state**2))
    error, batch = np.concatenate(errors, axis=1), labels.shape[1]
    by_step = inputs.swapaxes(1, 2).reshape(len(inputs), -1, inputs.shape[-1])
    if len(states) > 1:
        recurrent = _transposed(np.concatenate(states[:-1], axis=1)) @ error[:, batch:]
    else:
        recurrent = np.zeros_like(networks.bias[..., :1])  # One step never uses the recurrence.
    return ElmanWeights(
        _transposed(by_step) @ error,
        recurrent,
        error.sum(axis=1, keepdims=True),
        _transposed(states[-1]) @ miss,
        miss.sum(axis=1, keepdims=True),
    )


def _states(networks: ElmanWeights, inputs: Floats32) -> list[Floats32]:
    states: list[Floats32] = []
    for step in range(inputs.shape[2]):
        drive = inputs[:, :, step] @ networks.input_weights + networks.bias
        states.append(np.tanh(drive + states[-1] @ networks.recurrent_weights if states else drive))
    return states


def _output(networks: ElmanWeights, state: Floats32) -> Floats32:
    logit = state @ networks.output_weights + networks.output_bias
    logistic: Floats32 = (1 + np.tanh(logit / 2)) / 2  # It cannot overflow.
    return logistic


def _glorot_uniform(random: np.random.Generator, count: int, rows: int, columns: int) -> Floats32:
    """Glorot's starting weights."""
    reach = np.sqrt(6 / (rows + columns))
    return random.uniform(-reach, reach, (count, rows, columns)).astype(np.float32)


def _transposed(matrices: Floats32) -> Floats32:
    return matrices.swapaxes(1, 2)
