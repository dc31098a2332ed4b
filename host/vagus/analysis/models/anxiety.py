"""Runs a user's anxiety model on one person's latest epochs. The result is not a diagnosis."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace

from vagus.messages import Network, rounded

MEASURES = ("peak_coherence", "gamma", "lambda", "small_worldness")
MAX_EPOCHS = 5
# For each epoch, newest first: `gamma_2` is the gamma of two usable epochs ago.
NAMES = tuple(tuple(f"{measure}_{ago}" for measure in MEASURES) for ago in range(MAX_EPOCHS))
FEATURES = frozenset(name for epoch in NAMES for name in epoch)
MAX_AGE_S = 600  # An epoch from before a long break belongs to another sitting.

Predict = Callable[[Mapping[str, float]], float | None]


def measures_of(epoch: Network) -> list[float] | None:
    """`None` unless all of them are known."""
    values = (epoch.peak_coherence, epoch.gamma, epoch.lambda_, epoch.small_worldness)
    known = [value for value in values if value is not None]
    return known if len(known) == len(MEASURES) else None


class AnxietyEstimator:
    """A model with the epochs that it reads. `predict` gives `None` while one that it needs is lacking."""

    def __init__(self, predict: Predict) -> None:
        self._predict = predict
        self._epochs: deque[tuple[float, list[float]]] = deque(maxlen=MAX_EPOCHS)

    def fill(self, epoch: Network) -> Network:
        if not (measures := measures_of(epoch)):
            return epoch
        self._epochs.appendleft((epoch.t, measures))
        features: dict[str, float] = {}
        for names, (t, values) in zip(NAMES, self._epochs, strict=False):
            if epoch.t - t <= MAX_AGE_S:
                features.update(zip(names, values, strict=True))
        return replace(epoch, anxiety=rounded(self._predict(features)))
