"""The stress models, and which of them judges a second."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from vagus.analysis.baseline import rise
from vagus.analysis.channels import ppg_selector as lights
from vagus.analysis.group import share
from vagus.analysis.measures import eeg_bands as bands
from vagus.analysis.measures.hrv import oscillation as rhythm
from vagus.analysis.measures.hrv import series as hrv
from vagus.analysis.measures.motion import meter as motion
from vagus.analysis.models import anxiety
from vagus.analysis.models.card import INPUT_LIMIT, read_card
from vagus.analysis.models.runtime import Int8Model, clipped
from vagus.analysis.state.machine import Features, Prediction
from vagus.chunks import HEART_KINDS
from vagus.errors import VagusError

# Each feature that a model may ask for, with the kinds of signal that can give it.
FEATURES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*hrv.MEASURES, *rhythm.MEASURES, *rise.FEATURES, "log_breathing_rate"), HEART_KINDS),
    **dict.fromkeys(lights.MEASURES, ("ppg",)),
    **dict.fromkeys(motion.MEASURES, ("acc",)),
    **dict.fromkeys(hrv.SHORT_SPECTRUM, HEART_KINDS),
    **dict.fromkeys(bands.FEATURES, ("eeg",)),
}


class Classifier:
    """An int8 network with its card. It keeps no state, so all people can share it."""

    def __init__(self, path: Path, features: Collection[str] = FEATURES) -> None:
        self.path = path
        self._network = Int8Model(path)
        self.card = card = read_card(path)
        known = {"person": features, "group": share.FEATURES, "anxiety": anxiety.FEATURES}[card.kind]
        for entry in card.inputs:
            if entry.name not in known:
                raise VagusError(f"model {path} asks for the input {entry.name!r}, which vagus lacks: train it again")
        if len(card.inputs) != self._network.inputs:
            raise VagusError(
                f"model {path} takes {self._network.inputs} inputs, but its card lists {len(card.inputs)}: "
                "train it again"
            )

    def predict(self, features: Mapping[str, float]) -> float | None:
        """A probability, or `None` if an input is not known."""
        try:
            scaled = [(features[entry.name] - entry.centre) / entry.scale for entry in self.card.inputs]
        except KeyError:
            return None
        return self._network.predict(clipped(scaled, -INPUT_LIMIT, INPUT_LIMIT))

    def lacks(self, kinds: Collection[str]) -> str | None:
        """What these kinds of signal can never give it."""
        needs = [self.card.signals, *(FEATURES[entry.name] for entry in self.card.inputs)]
        return next((" or ".join(need) for need in needs if need and not set(need) & set(kinds)), None)


class ModelCascade:
    """Asked in turn, until one has all that it needs."""

    def __init__(self, models: Iterable[Classifier]) -> None:
        self._models = list(models)
        self.inputs = {entry.name for model in self._models for entry in model.card.inputs}

    def ask(self, reading: Features) -> Prediction | None:
        for model in self._models:
            suited = not model.card.signals or reading.kind in model.card.signals
            if suited and (stress := model.predict(reading.features)) is not None:
                return stress, model.card.name
        return None
