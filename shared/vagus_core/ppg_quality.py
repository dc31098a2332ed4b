"""The signal quality index of each pulse, and whether the pulses add up to a heartbeat."""

from vagus_core import const, fixed_point, ppg_picker
from vagus_core.beats import MAX_QUALITY
from vagus_core.ppg_picker import PeakPicker
from vagus_core.ppg_template import PulseTemplate

# Evidence, in log units of the misfit to the template, 1 - correlation. Empirical.
_MISFIT_ORIGIN = const(1024 + 8)  # A little past a correlation of 1, so that a perfect fit has a logarithm.
_NEUTRAL_MISFIT = const(120)  # No evidence either way: a correlation of 0.82.
_LOCK_EVIDENCE = const(36)  # Two pulses that correlate at 0.97 are enough.
_ESTABLISHED_EVIDENCE = const(100)
_MAX_EVIDENCE = const(250)
_MAX_SMOOTH_BONUS = const(12)
_REGULAR_BONUS = const(16)  # For an interval that is just as expected,
_IRREGULARITY_WEIGHT = const(128)  # less this for each period by which it is off,
_MAX_IRREGULAR_PENALTY = const(24)  # down to minus this.
_MIN_ARTEFACT_PENALTY = const(20)  # For a pulse that is jagged or too fast.
_MAX_SMOOTH_PENALTY = const(20)  # The most that one smooth pulse takes away,
_MAX_ROUGH_PENALTY = const(60)  # and any other.

# A pulse's size against recent ones, in log units. Empirical.
_SIZE_TOLERANCE = const(16)  # Breathing alone may double or halve a pulse.
_MAX_EXPECTED_DEVIATION = const(32)  # For a poor pulse to be reported at once.

# Roughness, in log units. Empirical.
_SMOOTH_ROUGHNESS = const(295)  # Most pulses are below this, and noise in the wide band is above.
_JAGGED_ROUGHNESS = const(312)  # Spikes and aliased hum are above this, and even the fastest pulses below.
_SMOOTH_MARGIN = const(12)  # A pulse within this of the usual roughness is smooth too.
_FAMILIAR_MARGIN = const(18)  # A poor pulse must be within this of it to be reported at once.

# Qualities, from 0 to 255. Empirical.
_NEUTRAL_QUALITY = const(100)  # At the neutral misfit. Each log unit of better fit adds
_QUALITY_GAIN = const(3)  # this much.
CONFIDENT_QUALITY = const(95)  # From here a pulse is reported at once.
_MIN_PUNCTUAL_QUALITY = const(70)  # Between two of these an interval is valid if it is within 1/8 of the period,
_MIN_TIMELY_QUALITY = const(100)  # between two of these within 1/4,
_MIN_IRREGULAR_QUALITY = const(190)  # and between two of these even if it is irregular.

# Intervals. Empirical.
_MIN_SUSTAINED_INTERVAL = const(33)  # In steps of 8 ms: 227 bpm. Sampled at 64 Hz, a 60 Hz hum looks like 240 bpm.
_DOUBLED_QUARTERS = const(7)  # Of the period. A longer interval is more often a missed pulse than a pause.

# How far a pulse moves the template, in 1/32. Empirical.
_FIRST_WEIGHT = const(32)
_UNLOCKED_WEIGHT = const(12)
_CONFIDENT_WEIGHT = const(5)
_DOUBTFUL_WEIGHT = const(1)


class SignalQuality:
    """A template-matching quality index for pulses, and a sequential test for a heartbeat.

    Like pulses at like intervals add evidence, and others take it away.
    """

    def __init__(self, picker: PeakPicker, wide_band: bool) -> None:
        self.picker = picker
        self.wide_band = wide_band
        self.template = PulseTemplate()
        self.evidence = 0
        self.locked = False
        self.untrained = True  # Whether there is no template yet.
        # Of the last pulse:
        self.quality = 0
        self.interval = ppg_picker.NO_INTERVAL
        self.delay_us = 0
        self.follows = False
        self.confident = False  # Whether it may be reported without waiting for a better one.
        self.artefact = False  # Whether it is never to be reported: a spike, a step, or a pulse's tail in a dropout.

    def reset(self) -> None:
        self.evidence = self.quality = 0
        self.locked = False
        self.untrained = True

    def assess(self, age: int, contiguous: bool) -> None:
        """Rates the picker's last pulse. `contiguous` says that the signal was never flat since the one before."""
        picker = self.picker
        template = self.template
        correlation = template.correlate(picker.upstrokes, age)
        if self.untrained:
            template.update(_FIRST_WEIGHT)
            self.delay_us = 0
            self.untrained = self.follows = self.confident = self.artefact = False
            self.quality = _MIN_TIMELY_QUALITY
            self.interval = ppg_picker.NO_INTERVAL
            return
        fit = _NEUTRAL_MISFIT - fixed_point.coarse_log2(_MISFIT_ORIGIN - correlation)
        fit -= max(0, picker.size_deviation - _SIZE_TOLERANCE)
        quality = max(0, min(_NEUTRAL_QUALITY + _QUALITY_GAIN * fit, MAX_QUALITY))
        roughness = template.roughness
        smooth = self.wide_band and roughness <= max(template.usual_roughness + _SMOOTH_MARGIN, _SMOOTH_ROUGHNESS)
        jagged = roughness > _JAGGED_ROUGHNESS
        too_fast = picker.interval < _MIN_SUSTAINED_INTERVAL and (
            not self.locked or min(self.interval, picker.period) < _MIN_SUSTAINED_INTERVAL
        )
        error = abs(picker.interval - picker.period)
        timely = 4 * error < picker.period

        if self.wide_band:
            fit += max(0, min(_SMOOTH_ROUGHNESS - roughness, _MAX_SMOOTH_BONUS))
        if picker.interval <= ppg_picker.MAX_INTERVAL and self.interval <= ppg_picker.MAX_INTERVAL:
            irregularity = _IRREGULARITY_WEIGHT * min(error, abs(picker.interval - self.interval)) // picker.period
            fit += max(-_MAX_IRREGULAR_PENALTY, _REGULAR_BONUS - irregularity)
        if jagged or too_fast:
            fit = min(fit, -_MIN_ARTEFACT_PENALTY)
        # Movement bends pulses but leaves them smooth, and soon passes. Roughness means that the sensor is off.
        fit = max(fit, -_MAX_SMOOTH_PENALTY if smooth else -_MAX_ROUGH_PENALTY)
        self.evidence = max(0, min(self.evidence + fit, _MAX_EVIDENCE))
        self.locked = self.evidence >= (1 if self.locked else _LOCK_EVIDENCE)

        worse = min(quality, self.quality)
        if picker.interval > ppg_picker.MAX_INTERVAL:
            self.follows = False
        elif timely:
            punctual = 8 * error < picker.period and self.is_established()
            self.follows = worse >= (_MIN_PUNCTUAL_QUALITY if punctual else _MIN_TIMELY_QUALITY)
        else:
            doubled = 4 * picker.interval > _DOUBLED_QUARTERS * picker.period and picker.periods.count > 1
            self.follows = worse >= _MIN_IRREGULAR_QUALITY and contiguous and not doubled
        familiar = smooth and roughness <= template.usual_roughness + _FAMILIAR_MARGIN
        expected = familiar and timely and picker.size_deviation < _MAX_EXPECTED_DEVIATION and self.is_established()
        good = quality >= CONFIDENT_QUALITY
        self.confident = self.locked and (good or expected)
        unanchored = picker.interval == ppg_picker.NO_INTERVAL or (
            self.artefact and picker.size_deviation > _SIZE_TOLERANCE
        )
        self.artefact = too_fast or (not good and (jagged or unanchored))
        self.quality = quality
        self.delay_us = template.delay_us() if good else 0
        self.interval = picker.interval
        template.update(_UNLOCKED_WEIGHT if not self.locked else _CONFIDENT_WEIGHT if good else _DOUBTFUL_WEIGHT)

    def is_established(self) -> bool:
        return self.evidence >= _ESTABLISHED_EVIDENCE
