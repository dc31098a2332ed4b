"""All that is measured of a person in one second."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from vagus.analysis.beats.stage import Beats
from vagus.analysis.channels.stage import Signals
from vagus.analysis.imputation.stage import NnUpdate
from vagus.analysis.measures.breathing.derived import DerivedRespiration
from vagus.analysis.measures.eeg_bands import BandPowerMeter, BandPowers
from vagus.analysis.measures.heart import Heart, HeartMeter
from vagus.analysis.measures.hlac.method import HlacMethod
from vagus.analysis.measures.motion.meter import Motion, MotionMeter
from vagus.analysis.measures.pulse.morphology import Morphology, MorphologyMeter
from vagus.chunks import Channel


class Measures(NamedTuple):
    """Absolute values in the second that ends at `t`. None of them knows the person's rest."""

    t: int
    heart: Heart
    breathing_rate_bpm: float | None
    motion: Motion | None
    pulses: Mapping[Channel, Morphology]  # Of each PPG.
    leading_ppg: Channel | None
    eeg: BandPowers | None


class MeasureStage:
    """A meter for each thing that a person's channels can show."""

    def __init__(self, channels: Sequence[Channel], hlac_method: HlacMethod, *, spectral_inputs: bool) -> None:
        self._heart = HeartMeter(spectral_inputs=spectral_inputs)
        self._respiration = DerivedRespiration(channels)
        self._motion = MotionMeter(channels)
        self._pulses = {
            each: MorphologyMeter(each.rate_hz or 0, hlac_method) for each in channels if each.kind == "ppg"
        }
        self._eeg = BandPowerMeter(sum(channel.kind == "eeg" for channel in channels))

    def advance(self, signals: Signals, beats: Beats, update: NnUpdate) -> Measures:
        t, seconds = signals.t, signals.seconds
        sensed_bpm = signals.breaths.rate_bpm if signals.breaths else None
        derived_bpm = self._respiration.advance(t, seconds, beats, wanted=sensed_bpm is None)
        return Measures(
            t,
            self._heart.advance(signals, beats, update),
            sensed_bpm or derived_bpm,
            self._motion.advance(t, seconds),
            {channel: meter.advance(t, seconds[channel]) for channel, meter in self._pulses.items()},
            signals.ppg.leader if signals.ppg else None,
            self._eeg.advance(t, signals.eeg) if signals.eeg else None,
        )
