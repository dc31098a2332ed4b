"""Gathers seconds of EEG into epochs, and turns each into a `Network`."""

from collections.abc import Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from vagus.analysis.channels.eeg.filtering import RATE_HZ
from vagus.analysis.channels.eeg.preprocessor import EegBlock
from vagus.analysis.jobs import Work, aside
from vagus.analysis.network import graphs
from vagus.analysis.network.coherence import HZ, SEGMENT, coherence, power, spectra
from vagus.messages import Network, rounded

Scalar = TypeVar("Scalar", bound=np.generic)

EPOCH_S = 29  # The whole seconds that hold the segments.
SEGMENTS = 7
MIN_SEGMENTS = 2
MIN_NODES = 8
MAX_NODES = 64  # Bounds the work, and the message.
ALPHA_1, ALPHA, BROAD = (np.flatnonzero((low <= HZ) & (high > HZ)) for low, high in ((8, 10), (8, 13), (2, 50)))


class EpochBuffer:
    """One person's epochs, which end at each multiple of `EPOCH_S`."""

    def __init__(self) -> None:
        self._blocks: list[EegBlock] = []

    def advance(self, t: int, block: EegBlock) -> Work[Network | None]:
        """Takes the second that ends at `t`, and gives the epoch that it completes."""
        self._blocks.append(block)
        if len(self._blocks) < EPOCH_S:
            return None
        blocks, self._blocks = self._blocks, []
        samples = np.hstack([each.samples[:MAX_NODES] for each in blocks])
        clean = np.stack([each.clean[:MAX_NODES] for each in blocks], axis=1)
        return (yield from aside(partial(describe, t, tuple(block.names), samples, clean)))


def describe(t: int, names: Sequence[str], samples: NDArray[np.float64], clean: NDArray[np.bool_]) -> Network:
    """The epoch that ends at `t`, from electrodes x samples and electrodes x seconds."""
    usable = np.asarray(_cut(np.repeat(clean, RATE_HZ, axis=1)).all(-1))
    kept = _choose(usable)
    if not len(kept):
        return Network(t=t, start_t=t - EPOCH_S)
    usable = usable[:, kept]
    spectrum = spectra(np.where(usable[..., None], _cut(samples[kept]), 0))
    powers = power(spectrum).sum(0)
    shares = powers / np.maximum(powers[BROAD].sum(0), np.finfo(float).tiny)
    peak = shares[ALPHA].mean(1).argmax()
    # Each segment has the same number of windows, so the bias of coherence is the same however many are left out.
    by_bin = coherence(spectrum[:, ALPHA]).sum(0) / _shared(usable)
    weights = by_bin[np.isin(ALPHA, ALPHA_1)].mean(0)
    pairs = np.triu_indices(len(kept), 1)
    measures = graphs.measure(weights) if len(kept) >= MIN_NODES else graphs.GraphMetrics()
    numbers = measures._asdict() | {"peak_hz": float(HZ[ALPHA[peak]])}
    if len(kept) > 1:
        numbers |= {"coherence": float(weights[pairs].mean()), "peak_coherence": float(by_bin[peak][pairs].mean())}
    return Network(
        t=t,
        start_t=t - EPOCH_S,
        electrodes=tuple(names[index] for index in kept),
        segments=int(usable.any(1).sum()),
        alpha1_share=tuple(shares[ALPHA_1].sum(0).round(3).tolist()),
        pair_coherence=tuple(weights[pairs].round(3).tolist()),
        **{name: rounded(value) for name, value in numbers.items()},
    )


def _cut(rows: NDArray[Scalar]) -> NDArray[Scalar]:
    """As (segments, electrodes, samples)."""
    return rows[:, : SEGMENTS * SEGMENT].reshape(len(rows), SEGMENTS, SEGMENT).swapaxes(0, 1)


def _shared(usable: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each pair, the number of segments in which both are clean."""
    counts = usable.astype(np.int64)
    return counts.T @ counts


def _choose(usable: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The electrodes that are left once the worst are dropped until every pair shares enough segments."""
    kept = np.flatnonzero(usable.sum(0) >= MIN_SEGMENTS)
    while (lacking := (_shared(usable[:, kept]) < MIN_SEGMENTS).sum(0)).any():
        kept = np.delete(kept, lacking.argmax())
    return kept
