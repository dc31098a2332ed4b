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
_USUAL_DEVIATION = const(3)  # About a seventh.
_MIN_PREMATURE_DEFICIT = const(3)  # A premature pulse is this much smaller than the one before.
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
_MIN_PUNCTUAL_QUALITY = const(76)  # Between two of these an interval is valid if it is within 1/8 of the period,
_MIN_TIMELY_QUALITY = const(100)  # between two of these within 1/4,
_MIN_IRREGULAR_QUALITY = const(190)  # and between two of these even if it is irregular.

# Clarity, on the scale of quality. Empirical.
_UPSTROKE_HANDICAP = const(10)  # In log units: a part of a pulse fits by chance more easily than the whole.
_RECENT_HANDICAP = const(24)  # The same, where it is to show that the signal is clean.
_MIN_WHOLE_LIKENESS = const(120)  # Under this a clear pulse must be smaller than the last, and a pause must follow.
_MIN_CLARITY = const(130)  # Of a clear pulse,
_MIN_RECENT_CLARITY = const(225)  # and of those before it.
_MIN_ALIKE_CLARITY = const(200)  # Of those before an irregular interval between pulses of high quality.
_NOISY_CLARITY = const(170)  # Under this, an early peak is more likely noise than a premature pulse.
_CLARITY_SHIFT = const(2)  # Of that running mean.

# The outline of a pulse: its shape below 6 Hz. In log units. Empirical.
_MAX_MEAN_ROUGHNESS = const(305)  # It counts if the template is smoother than this, which a hum's is not.
_HISS_ROUGHNESS = const(295)  # If single pulses are usually rougher than this, it also gives their quality.
_OUTLINE_MARGIN = const(24)  # Otherwise the pulse must be within this of the usual roughness.
_SMOOTHED_HANDICAP = const(6)  # Smoothed noise fits by chance more easily.
_MIN_SMOOTHED_FIT = const(-20)  # From here a jagged pulse is no artefact.
_MAX_SMOOTHED_FIT = const(29)  # Noise blurs a pulse's time, so its quality stays under 190.
_NO_FIT = const(-100)  # Arithmetic: worse than any fit.

# Intervals. Empirical.
_MIN_SUSTAINED_INTERVAL = const(33)  # In steps of 8 ms: 227 bpm. Sampled at 64 Hz, a 60 Hz hum looks like 240 bpm.
_DOUBLED_QUARTERS = const(7)  # Of the period. A longer interval is more often a missed pulse than a pause.
_PREMATURE_EIGHTHS = const(6)  # Of the interval before: a premature pulse comes sooner than this.
_MIN_PAUSE_SIXTEENTHS = const(18)  # Of the interval before: a pause is longer than this.
_MAX_PAUSE_RATIO = const(4)  # Of the pause after a premature pulse to the interval before it.

# How far a pulse moves the template, in 1/32. Empirical.
_FIRST_WEIGHT = const(32)
_UNLOCKED_WEIGHT = const(12)
_CONFIDENT_WEIGHT = const(5)
_DOUBTFUL_WEIGHT = const(1)


def _fit(correlation: int) -> int:
    return _NEUTRAL_MISFIT - fixed_point.coarse_log2(_MISFIT_ORIGIN - correlation)


def _quality(fit: int) -> int:
    return max(0, min(_NEUTRAL_QUALITY + _QUALITY_GAIN * fit, MAX_QUALITY))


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
        self.recent_clarity = 0  # A running mean of the better quality of each two pulses.
        # Of the last pulse:
        self.in_rhythm = False  # Whether it was timely, and not much rougher than usual.
        self.likeness = 0  # What it adds to that mean.
        self.premature = False  # Whether it was both earlier and smaller than the one before.
        self.clear = False  # Whether it is surely a pulse, whenever it came,
        self.provisional = False  # whether only its upstroke says so,
        self.clear_interval = False  # whether the one before was clear too,
        self.clear_follows = False  # and whether that is reason to trust the interval.
        self.quality = 0
        self.interval = ppg_picker.NO_INTERVAL
        self.delay_us = 0
        self.follows = False
        self.confident = False  # Whether it may be reported without waiting for a better one.
        self.artefact = False  # Whether it is never to be reported: a spike, a step, or a pulse's tail in a dropout.

    def reset(self) -> None:
        self.evidence = self.quality = self.likeness = self.recent_clarity = 0
        self.locked = self.premature = self.clear = self.clear_interval = False
        self.untrained = True

    def assess(self, age: int, contiguous: bool) -> None:
        """Rates the picker's last pulse. `contiguous` says that the signal was never flat since the one before."""
        picker = self.picker
        template = self.template
        correlation = template.correlate(picker.upstrokes, age)
        if self.untrained:
            template.update(_FIRST_WEIGHT)
            self.delay_us = 0
            self.untrained = self.follows = self.confident = self.artefact = self.clear_follows = False
            self.quality = _MIN_TIMELY_QUALITY
            self.interval = ppg_picker.NO_INTERVAL
            return
        roughness = template.roughness
        error = abs(picker.interval - picker.period)
        timely = 4 * error < picker.period
        # Noise and tremor hide a pulse's detail long before its outline, so the outline counts as evidence too.
        # But only a sensor's hiss leaves the pulse's time as good as the outline suggests. Movement does not.
        hissing = template.usual_roughness > _HISS_ROUGHNESS
        own_fit = _fit(correlation)
        outline_fit = self.assess_outline(own_fit, timely, hissing)
        fit = max(own_fit, outline_fit)
        if hissing:
            own_fit = fit
        jagged = roughness > _JAGGED_ROUGHNESS and outline_fit < _MIN_SMOOTHED_FIT
        oversize = max(0, picker.size_deviation - _SIZE_TOLERANCE)
        quality = _quality(own_fit - oversize)
        fit -= oversize
        outlined = _quality(fit) >= CONFIDENT_QUALITY
        smooth = self.wide_band and roughness <= max(template.usual_roughness + _SMOOTH_MARGIN, _SMOOTH_ROUGHNESS)
        too_fast = picker.interval < _MIN_SUSTAINED_INTERVAL and (
            not self.locked or min(self.interval, picker.period) < _MIN_SUSTAINED_INTERVAL
        )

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

        self.assess_clarity(_quality(own_fit), contiguous and not jagged and not too_fast)
        self.assess_interval(quality, timely, contiguous)
        familiar = smooth and roughness <= template.usual_roughness + _FAMILIAR_MARGIN
        expected = familiar and timely and picker.size_deviation < _MAX_EXPECTED_DEVIATION and self.is_established()
        good = quality >= CONFIDENT_QUALITY
        whole = self.clear_interval and not self.provisional
        self.confident = self.locked and (outlined or expected or whole) and not self.is_on_trial()
        unanchored = picker.interval == ppg_picker.NO_INTERVAL or (
            self.artefact and picker.size_deviation > _SIZE_TOLERANCE
        )
        self.artefact = too_fast or (not outlined and (jagged or unanchored))
        self.quality = quality
        self.delay_us = template.delay_us() if good else 0
        early = 8 * picker.interval < _PREMATURE_EIGHTHS * self.interval
        self.premature = self.clear_interval and early and picker.size_change < -_MIN_PREMATURE_DEFICIT
        self.interval = picker.interval
        typical = good and not self.premature
        template.update(_UNLOCKED_WEIGHT if not self.locked else _CONFIDENT_WEIGHT if typical else _DOUBTFUL_WEIGHT)

    def assess_outline(self, fit: int, timely: bool, hissing: bool) -> int:
        """The fit of the last pulse below 6 Hz, or `_NO_FIT` where that is not needed or would mislead."""
        template = self.template
        # A sensor that comes off gives noise with an outline too, but it is suddenly far rougher.
        in_rhythm = timely and template.roughness <= template.usual_roughness + _OUTLINE_MARGIN
        plausible = hissing or (in_rhythm and self.in_rhythm)
        self.in_rhythm = in_rhythm
        if self.wide_band and plausible and fit < _MAX_SMOOTHED_FIT and template.mean_roughness < _MAX_MEAN_ROUGHNESS:
            return min(_fit(template.correlate_smoothed()) - _SMOOTHED_HANDICAP, _MAX_SMOOTHED_FIT)
        return _NO_FIT

    def assess_interval(self, quality: int, timely: bool, contiguous: bool) -> None:
        """Sets `follows` and `clear_follows`, for a pulse of this quality."""
        picker = self.picker
        self.clear_follows = self.clear_interval
        worse = min(quality, self.quality)
        if picker.interval > ppg_picker.MAX_INTERVAL:
            self.follows = False
        elif timely:
            punctual = 8 * abs(picker.interval - picker.period) < picker.period and self.is_established()
            self.follows = worse >= (_MIN_PUNCTUAL_QUALITY if punctual else _MIN_TIMELY_QUALITY)
        else:
            doubled = 4 * picker.interval > _DOUBLED_QUARTERS * picker.period and picker.periods.count > 1
            if self.premature and picker.interval < _MAX_PAUSE_RATIO * self.interval:
                doubled = False
            alike = worse >= _MIN_IRREGULAR_QUALITY and contiguous and self.recent_clarity >= _MIN_ALIKE_CLARITY
            self.follows = alike and not doubled
            self.clear_follows = self.clear_follows and not doubled
        if picker.guessed:  # The picker went by the rhythm, so being on time shows nothing.
            self.follows = self.clear_follows = False

    def is_on_trial(self) -> bool:
        """Whether the last interval is to be trusted only if the next pulse is clear, and comes after a pause."""
        return self.provisional and self.clear_follows and not self.follows

    def assess_clarity(self, likeness: int, intact: bool) -> None:
        """Sets `clear`, `provisional` and `clear_interval`. `likeness` is the quality, whatever the size.

        A premature pulse is small and overlaps the one before, so its quality is low. Its upstroke is still the usual
        one. Movement can make one such upstroke too, but not in a signal whose other pulses are all clear.
        """
        clarity = likeness
        whole = likeness >= _MIN_WHOLE_LIKENESS
        if likeness < MAX_QUALITY:
            fit = _fit(self.template.correlate_upstroke())
            clarity = max(likeness, _quality(fit - _UPSTROKE_HANDICAP))
            likeness = max(likeness, _quality(fit - _RECENT_HANDICAP))
        # Of two neighbours, one may be premature.
        self.recent_clarity += (max(likeness, self.likeness) - self.recent_clarity) >> _CLARITY_SHIFT
        self.likeness = likeness
        picker = self.picker
        picker.noisy = self.locked and self.recent_clarity < _NOISY_CLARITY
        clear = intact and self.locked and clarity >= _MIN_CLARITY and self.recent_clarity >= _MIN_RECENT_CLARITY
        # The pulse before a very early one is bent by it, but comes on time and in its usual size.
        usual = 8 * abs(picker.interval - picker.period) < picker.period and picker.size_deviation <= _USUAL_DEVIATION
        whole = whole or (usual and clarity == MAX_QUALITY)
        clear = clear and (whole or picker.size_change < 0)
        paused = whole and 16 * picker.interval > _MIN_PAUSE_SIXTEENTHS * self.interval
        self.clear_interval = clear and self.clear and picker.interval <= ppg_picker.MAX_INTERVAL
        self.clear_interval = self.clear_interval and (paused or not self.provisional)
        self.clear = clear
        self.provisional = clear and not whole

    def is_established(self) -> bool:
        return self.evidence >= _ESTABLISHED_EVIDENCE
