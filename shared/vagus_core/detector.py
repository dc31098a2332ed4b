"""What all detectors share: samples at any rate in, slopes at one working rate out to `step`."""

from array import array

from vagus_core import const
from vagus_core.beats import Beat, BeatQueue

# Values of `Detector.condition`.
GOOD = 0
LEARNING = 1
FLAT = 2
CLIPPED = 3
NOISE = 4

_MAX_FLAT_COUNTS = const(2)  # A converter's own dither spans this much. Empirical.
_RANGE_WINDOW_S = const(2)  # For flat and clipped input. Physiology: long enough to hold a beat at 30 bpm.
_MIN_RAIL_FRACTION = const(8)  # Clipping starts with over one step in this many on each rail. Empirical.


class Detector:
    """The base of the detectors: a resampler, and a monitor of flat and clipped input.

    It resamples by a moving sum, which stops aliasing, and linear interpolation. Samples lie within +-2**24, and the
    input rate is at most 20 times the working rate.

    Subclasses read `flat` and `clipped` to set `condition`. Both are judged every 2 s. `flat` also starts as soon as
    one value has lasted that long, and ends as soon as the signal moves. `clipped` ends half a second off the rails.
    """

    def __init__(self, rate_mhz: int, work_hz: int) -> None:
        self.beats = BeatQueue()
        self.condition = LEARNING
        self.quality = 0  # Of the last few seconds: from 0 (useless) to 255 (clean).
        self.rate_mhz = rate_mhz
        self.work_mhz = work_hz * 1000
        self.work_us = 1_000_000 // work_hz
        self.sample_us = 1_000_000_000 // rate_mhz
        self.width = max(1, (rate_mhz + self.work_mhz // 2) // self.work_mhz)
        self.window = array("i", [0] * self.width)
        self.reciprocal = (1 << 28) // self.work_mhz
        self.started = False
        self.slot = 0
        self.total = 0
        self.level = 0
        self.phase = 0
        self.lag = 0  # Of the working sample behind the newest sample, in 1/256 of a sample.
        self.index = 0
        self.previous = 0
        self.repeats = 0  # Samples in a row that repeat the one before.
        self.flat = False
        self.clipped = False  # Whether the signal spends most of its time on two rails. Clipped peaks do not count.
        self.flat_samples = rate_mhz * _RANGE_WINDOW_S // 1000
        self.range_steps = work_hz * _RANGE_WINDOW_S
        self.range_count = 0
        self.off_rail_steps = 0  # Working samples since the signal last rested on an extreme, up to half a second.
        self.high = self.low = 0  # The extremes of the working samples in this window,
        self.at_high = self.at_low = 0  # and how many lay on each.

    def feed(self, samples: "array[int]", start: int, stop: int) -> int:
        """Takes `samples[start:stop]` and returns how far it got: short of `stop` only when `beats` needs emptying."""
        if not self.started and start < stop:
            self.begin(samples[start])
        if self.beats.count > self.beats.max_count_to_feed:
            return start
        # In locals, a compiler can keep these in registers.
        slot = self.slot
        total = self.total
        phase = self.phase
        repeats = self.repeats
        previous = self.previous
        while start < stop:
            sample = samples[start]
            # No branch on whether the sample repeats, because a processor cannot predict that.
            repeats = (repeats + 1) * (sample == previous)
            previous = sample
            change = sample - self.window[slot]
            self.window[slot] = sample
            slot = slot + 1 if slot + 1 < self.width else 0
            total += change
            phase += self.work_mhz
            while phase >= self.rate_mhz:
                phase -= self.rate_mhz
                self.repeats = repeats = repeats if repeats < 1 << 29 else 1 << 29
                self.index = start
                self.lag = lag = phase * self.reciprocal >> 20
                level = total - (change >> 8) * lag - ((change & 255) * lag >> 8)
                self.check_range(sample)
                self.step(level - self.level)
                self.level = level
                if self.beats.count > self.beats.max_count_to_feed:
                    stop = start
            start += 1
        self.slot = slot
        self.total = total
        self.phase = phase
        self.repeats = repeats
        self.previous = previous
        return start

    def check_range(self, sample: int) -> None:
        """Keeps `flat` and `clipped` up to date."""
        if sample >= self.high or sample <= self.low or not self.range_count:
            if sample > self.high or not self.range_count:
                self.high = sample
                self.at_high = 0
            if sample < self.low or not self.range_count:
                self.low = sample
                self.at_low = 0
            self.at_high += sample == self.high
            self.at_low += sample == self.low
            if self.repeats:
                self.off_rail_steps = 0
            if self.repeats >= self.flat_samples:
                self.flat = True
                self.clipped = False
            elif self.high - self.low > _MAX_FLAT_COUNTS:
                self.flat = False
        self.range_count += 1
        if self.off_rail_steps < self.range_steps >> 2:
            self.off_rail_steps += 1
        else:
            self.clipped = False
        if self.range_count == self.range_steps:
            self.flat = self.high - self.low <= _MAX_FLAT_COUNTS or self.repeats >= self.flat_samples
            # The baseline of a faint, clean signal can look like one rail, so it takes both to start.
            both = _MIN_RAIL_FRACTION * min(self.at_high, self.at_low) > self.range_count
            mostly = 2 * (self.at_high + self.at_low) > self.range_count
            lately = self.off_rail_steps < self.range_count >> 2
            self.clipped = mostly and (both or self.clipped) and not self.flat and lately
            self.range_count = 0

    def interrupt(self) -> None:
        """Says that samples are missing. The next ones may resume at any level; what was learnt is kept."""
        self.started = False

    def begin(self, sample: int) -> None:
        for slot in range(self.width):
            self.window[slot] = sample
        self.total = self.level = sample * self.width
        self.previous = sample
        self.started = True

    def step(self, slope: int) -> None:
        """Takes the change since the last working sample, in input counts times `width`."""
        raise NotImplementedError

    def report(self, age_us: int, quality: int, follows: bool) -> Beat:
        """Queues a beat that lies `age_us` before the current working sample."""
        beat = self.beats.add()
        beat.index = self.index
        beat.age_us = age_us + ((self.lag + (self.width - 1) * 128) * self.sample_us >> 8)
        beat.quality = quality
        beat.follows = follows
        return beat
