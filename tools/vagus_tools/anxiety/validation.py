"""Stratified subject-wise cross-validation, for the true labels or for permuted ones."""

import numpy as np
from numpy.typing import NDArray

from vagus.analysis.models.card import INPUT_LIMIT
from vagus_tools.anxiety import elman
from vagus_tools.anxiety.cohort import FOLDS, Cohort
from vagus_tools.anxiety.elman import Floats32

Flags = NDArray[np.bool_]

SEED = 0
REPEATS = 20
LABELLINGS_PER_BATCH = 20  # Labellings whose networks still fit in the processor's cache.
MIN_SCALE = 0.001  # The precision of a message.


def sample_weights(cohort: Cohort, anxious: Flags, training: Flags) -> Floats32:
    """From flags of (network, person), each recording's share. Both classes weigh the same, as do a class's people."""
    sizes = [(training & (anxious == label)).sum(axis=1, keepdims=True) for label in (True, False)]
    each = training / np.where(anxious, *sizes) / 2 / np.bincount(cohort.owners)
    shares: Floats32 = each[:, cohort.owners].astype(np.float32)
    return shares


def standardise(sequences: Floats32, shares: Floats32) -> tuple[Floats32, Floats32, Floats32]:
    """Each network's inputs, and the centre and scale of each measure among the recordings that it learns from."""
    centres = shares @ sequences.mean(axis=1)
    offsets = sequences - centres[:, None, None]
    scales = np.maximum(np.sqrt(np.einsum("nr,nrm->nm", shares, (offsets**2).mean(axis=2))), MIN_SCALE)
    return np.clip(offsets / scales[:, None, None], -INPUT_LIMIT, INPUT_LIMIT), centres, scales


def cross_val_predict(cohort: Cohort, labellings: Flags, architecture: str, epochs: int) -> Flags:
    """For each labelling, split afresh, whether each person is called anxious by a network that never saw them."""
    splitter, random = (
        np.random.default_rng(SEED),
        np.random.default_rng(SEED + 1),
    )  # All architectures get the same folds.
    means = np.eye(len(cohort.anxious))[cohort.owners] / np.bincount(cohort.owners)
    predicted = []
    for start in range(0, len(labellings), LABELLINGS_PER_BATCH):
        part = labellings[start : start + LABELLINGS_PER_BATCH]
        # People are dealt out in random order, one class after the other, so that each fold has its share of both.
        folds = (part + splitter.random(part.shape)).argsort(axis=1).argsort(axis=1) % FOLDS
        held_out = np.concatenate([folds == fold for fold in range(FOLDS)])
        anxious = np.tile(part, (FOLDS, 1))
        shares = sample_weights(cohort, anxious, ~held_out)
        inputs = elman.arrange(standardise(cohort.sequences[:, :epochs], shares)[0], architecture)
        found = elman.probabilities(elman.fit(inputs, anxious[:, cohort.owners], shares, random), inputs) @ means
        predicted.append((found * held_out).reshape(FOLDS, *part.shape).sum(axis=0) > 0.5)
    return np.concatenate(predicted)


def balanced_accuracy(truth: Flags, predicted: Flags) -> NDArray[np.float64]:
    """Of each row."""
    recalls = [((predicted == truth) & side).sum(axis=1) / side.sum(axis=1) for side in (truth, ~truth)]
    return np.asarray(np.mean(recalls, axis=0))


def permuted_labels(cohort: Cohort, permutations: int) -> Flags:
    """The true labels `REPEATS` times, then labels shuffled among people."""
    labels = np.tile(cohort.anxious, (REPEATS + permutations, 1))
    labels[REPEATS:] = np.random.default_rng(SEED + 2).permuted(labels[REPEATS:], axis=1)
    return labels


def p_value(found: float, shuffled: NDArray[np.float64]) -> float:
    return float(1 + (shuffled >= found - 1e-9).sum()) / (1 + len(shuffled))
