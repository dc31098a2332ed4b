"""Tracks the heart rate in a PPG whose single pulses are lost in movement."""

from collections import defaultdict, deque
from math import inf, log
from statistics import fmean

import numpy as np

from vagus.analysis.channels.base import ChannelSecond, Seconds
from vagus.analysis.measures.pulse.rate_likelihood import LOG_BPM, RATES, SlopeBuffer, blur, log_likelihood
from vagus.arrays import Floats
from vagus.chunks import Channel

# Widths and distances are in the logarithm of the rate, so 0.02 is 2%.
SPECTRUM_WEIGHT = 0.3  # Windows overlap, so each one says only a little that is new.
BEAT_WEIGHT, BEAT_WIDTH = 1.5, 0.07
NEAR = 0.08  # The confidence is the belief within this of the estimate.
ENTER, LEAVE = 0.75, 0.55
LOCK_TIMEOUT_S = 180  # Noise has spectral peaks too, so there must have been a lock this recently:
LOCK_S = 3  # this long of usable pulses,
CERTAIN = 0.88  # or of a belief that noise does not reach.
USUAL_RISE_S, USUAL_FALL_S = 900, 60  # Of usable pulses. The usual rate keeps near that of rest.
FALL, FALL_WEIGHT = 0.12, 1.0  # A moving person's heart is seldom further than this below its usual rate.
MIN_ACC_RATE_HZ = 10
RHYTHM_BEATS = 6  # Whole cycles of both bigeminy and trigeminy.
UNEVEN = 1.4  # The ratio of the longest of those intervals to the shortest.
# If the detector refuses this many intervals in a row between pulses this good, they hide beats.
MAX_REFUSED, CLEAR_QUALITY = 4, 0.8

_DRIFT = (0.95 * blur(LOG_BPM, 0.022) + 0.05 * blur(LOG_BPM, 0.07)) * (1 - 1e-4) + 1e-4 / RATES
_NEAR = (abs(np.subtract.outer(LOG_BPM, LOG_BPM)) < NEAR).astype(float)
_PLAUSIBLE = -0.08 * (LOG_BPM - log(85)) ** 2


class RateTracker:
    """A Bayesian filter over a grid of rates."""

    def __init__(self) -> None:
        self.log_bpm: float | None = None  # While it is confident.
        self.confidence = 0.0
        self._belief: Floats = np.full(RATES, 1 / RATES)
        self._slopes: dict[Channel, SlopeBuffer] = defaultdict(SlopeBuffer)
        self._last_beat_t = -inf
        self._intervals: deque[float] = deque(maxlen=RHYTHM_BEATS)  # Trusted ones in a row.
        self._refused = 0  # Untrusted ones in a row, between clear pulses.
        self._locked_s = 0
        self._since_lock_s = inf
        self._usual = 0.0
        self._usual_s = 0

    def advance(self, pulse: Channel, seconds: Seconds) -> None:
        """Takes each second of the PPG `pulse`, and of any accelerometer among the other channels."""
        second = seconds[pulse]
        slope, axes = self._read(pulse, seconds)
        score = _PLAUSIBLE + self._beat_likelihood(second)
        if second.fault == "implausible" or self._refused >= MAX_REFUSED:
            self._let_go()
            return
        if slope is not None:
            score += SPECTRUM_WEIGHT * log_likelihood(slope, axes)
        if self._usual_s and not second.quality:
            score -= FALL_WEIGHT * np.clip(self._usual - FALL - LOG_BPM, 0, 0.15)
        belief = self._belief @ _DRIFT * np.exp(score - score.max())
        self._belief = belief / belief.sum()
        self._estimate(usable=second.quality > 0, live=slope is not None)
        if self.log_bpm is not None and second.quality:
            self._usual_s = min(self._usual_s + 1, USUAL_RISE_S)
            memory_s = self._usual_s if self.log_bpm > self._usual else min(self._usual_s, USUAL_FALL_S)
            self._usual += (self.log_bpm - self._usual) / memory_s

    def _let_go(self) -> None:
        """Forgets the rate and the lock. The spectrum is clear, but its peak is not the heart's rate."""
        self.log_bpm, self.confidence = None, 0.0
        self._belief = np.full(RATES, 1 / RATES)
        self._locked_s, self._since_lock_s = 0, inf

    def _read(self, pulse: Channel, seconds: Seconds) -> tuple[Floats | None, list[Floats]]:
        """The slopes of the PPG and of each axis. Other PPGs are kept up too, since one may take the lead."""
        axes = []
        for channel, second in seconds.items():
            kind, rate_hz = channel.kind, channel.rate_hz or 0
            if kind == "ppg" and second.fault == "implausible":
                self._slopes.pop(channel, None)
            elif kind == "ppg":
                self._slopes[channel].add(second, rate_hz)
            elif kind == "acc" and rate_hz >= MIN_ACC_RATE_HZ:
                self._slopes[channel].add(second, rate_hz, may_rest=True)
                if (slope := self._slopes[channel].values) is not None:
                    axes.append(slope)
        return self._slopes[pulse].values, axes

    def _beat_likelihood(self, second: ChannelSecond) -> Floats:
        score = np.zeros(RATES)
        for beat in second.beats:
            interval_s, self._last_beat_t = beat.t - self._last_beat_t, beat.t
            if beat.follows and 0 < interval_s < inf:
                self._refused = 0
                self._intervals.append(interval_s)
                score += np.exp(-0.5 * ((LOG_BPM - log(60 / self._typical_interval_s())) / BEAT_WIDTH) ** 2)
            else:
                self._refused += 1
                self._intervals.clear()
        if second.quality < CLEAR_QUALITY:
            self._refused = 0
        return BEAT_WEIGHT * second.quality * score

    def _typical_interval_s(self) -> float:
        """The last one, or in an uneven rhythm the mean, which no single interval need be near."""
        intervals = self._intervals
        return fmean(intervals) if max(intervals) > UNEVEN * min(intervals) else intervals[-1]

    def _estimate(self, *, usable: bool, live: bool) -> None:
        masses = _NEAR @ self._belief
        best = masses.argmax()
        self._locked_s = self._locked_s + 1 if usable or (live and masses[best] > CERTAIN) else 0
        self._since_lock_s = 0 if self._locked_s >= LOCK_S else self._since_lock_s + 1
        self.confidence = float(masses[best]) if live and self._since_lock_s < LOCK_TIMEOUT_S else 0.0
        confident = self.confidence > (ENTER if self.log_bpm is None else LEAVE)
        self.log_bpm = float(_NEAR[best] * self._belief @ LOG_BPM / masses[best]) if confident else None
