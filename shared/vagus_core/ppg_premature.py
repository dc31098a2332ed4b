"""Finds premature pulses that are too weak or too early for the picker, by what they add to the pulse before."""

from array import array

from vagus_core import const, fixed_point
from vagus_core.ppg_filter import UpstrokeFilter

# Times after an upstroke, in steps of 8 ms. Empirical, unless they say otherwise.
_TAIL_START = const(24)  # The tail of a pulse is kept from here,
_TAIL_POINTS = const(56)  # at every other step.
_MIN_COUPLING = const(36)  # Physiology: a beat sooner than 0.29 s finds the ventricle empty.
_FOOT_LEAD = const(22)  # The next pulse shows this long before its upstroke.
_FLANK_POINTS = const(7)  # A pulse stands out from the points this far to either side.
_FALL_LAG = const(20)  # A pulse is falling this long after its upstroke.
_DIASTOLE = const(58)  # From here on, a clear upstroke is no dicrotic wave,
_MIN_PAUSE = const(66)  # if at least this is left of the interval.
_COUPLING_TOLERANCE = const(6)  # Physiology: beats from one focus keep their coupling within about 50 ms.
_NEWEST_RISE = const(6)  # The age of the newest whole rise. Arithmetic: half its length.

# Intervals, in 1/16 of the sinus period. Empirical.
_STEADY_SIXTEENTHS = const(2)  # A steady interval is within this of the one before.
_MIN_PAUSE_SIXTEENTHS = const(23)  # From here an interval may hide a beat,
_MIN_DOUBLED_SIXTEENTHS = const(28)  # and from here
_MAX_DOUBLED_SIXTEENTHS = const(37)  # to here it does. Physiology: a compensatory pause makes it 32.
_MAX_COUPLING_SIXTEENTHS = const(14)  # A later beat is not premature.

# Counts of intervals. Empirical.
_MIN_STEADY = const(4)  # In a row, to give the sinus period.
_MAX_PATTERN = const(5)  # Premature beats further apart than this are not taken for a pattern.
_MAX_UNCLEAR = const(6)  # In a row. After these the period is forgotten: the rate may have changed unseen.
_MAX_UNEXPLAINED = const(250)  # Doubled ones in a row with no pulse in them. After these they are the rhythm.

# Rises, in 1/1024 of the rise of the pulse before. Empirical.
_UNIT = const(1024)
_MAX_RISE = const(4 * _UNIT)
_MIN_DOUBLED_EXCESS = const(40)  # Over the usual tail, where the interval says that a beat is missing,
_MIN_PAUSE_EXCESS = const(160)  # and where it only may be.
_MIN_DIASTOLIC_RISE = const(150)  # Where the usual tail is not known.
_NOISE_QUARTERS = const(10)  # An excess is also over this many quarters of the tail's mean deviation.
_MIN_EARLY_EXCESS = const(400)  # For a peak to be picked where a dicrotic wave might be, before any pause is seen.
_EARLY_NOISE_FACTOR = const(14)  # That excess is also over this many times the deviation.
_FALL_DECAY = const(15)  # In 1/16: what is left of a fall at each further point.
_LEARNING_SHIFT = const(2)  # Of the running means of the tail, its deviation and the period.


class PrematurePulseFinder:
    """The sinus period and the usual tail of a pulse, and a search of long intervals against the two.

    A weak pulse rides on the fall of the one before, and may never turn it upwards. It shows once that fall is taken
    away, and so is the dicrotic wave, which is why the two are not confused.
    """

    def __init__(self, upstrokes: UpstrokeFilter) -> None:
        self.upstrokes = upstrokes
        self.usual = array("h", [0] * _TAIL_POINTS)
        self.tail = array("h", [0] * _TAIL_POINTS)  # Of the last pulse read.
        self.usual_points = 0  # How much of `usual` is known.
        self.deviation = 0
        self.period = 0  # Of the sinus rhythm, or 0.
        self.last_interval = 0
        self.steady = 0
        self.unclear = 0
        self.unexplained = 0
        self.candidate = 0  # The coupling of the last upstroke seen in a diastole,
        self.since_candidate = _MAX_PATTERN  # and the intervals since.

    def reset(self) -> None:
        self.period = self.usual_points = self.steady = self.unexplained = 0

    def is_doubled(self, interval: int) -> bool:
        """Whether a beat is missing from an interval, seen or not. No sinus rhythm halves its rate in one beat."""
        return _MIN_DOUBLED_SIXTEENTHS * self.period <= 16 * interval <= _MAX_DOUBLED_SIXTEENTHS * self.period

    def learn(self, age: int, interval: int, clear: bool, explained: bool) -> None:
        """Takes each interval, and the age of the pulse that began it.

        `clear` says that both its pulses were, and `explained` that a premature one was found between them.
        """
        steady = 16 * abs(interval - self.last_interval) <= _STEADY_SIXTEENTHS * interval
        after_short = 16 * self.last_interval < _MAX_COUPLING_SIXTEENTHS * self.period
        self.last_interval = interval
        self.since_candidate = min(self.since_candidate + 1, _MAX_PATTERN)
        self.unclear = 0 if clear else min(self.unclear + 1, _MAX_UNCLEAR)
        doubled = self.is_doubled(interval)
        self.unexplained = self.unexplained + 1 if doubled and not explained else 0
        if self.unclear == _MAX_UNCLEAR or self.unexplained == _MAX_UNEXPLAINED:
            self.reset()
        elif doubled and steady:
            self.period += fixed_point.scale((interval >> 1) - self.period, -_LEARNING_SHIFT)
        self.steady = min(self.steady + 1, _MIN_STEADY) if clear and steady and not doubled and not explained else 0
        if self.steady:
            self.learn_tail(age, interval)
        slowing = self.period < interval and 16 * interval < _MIN_PAUSE_SIXTEENTHS * self.period and not after_short
        if self.steady == _MIN_STEADY or (slowing and not explained):
            self.period = interval

    def learn_tail(self, age: int, interval: int) -> None:
        points = self.read_tail(age, interval)
        total = 0
        for point in range(points):
            if point < self.usual_points:
                change = self.tail[point] - self.usual[point]
                total += abs(change)
                self.usual[point] += fixed_point.scale(change, -_LEARNING_SHIFT)
            else:
                self.usual[point] = self.tail[point]
        mean = total // max(1, min(points, self.usual_points))
        self.deviation += fixed_point.scale(mean - self.deviation, -_LEARNING_SHIFT)
        self.usual_points = points

    def read_tail(self, age: int, interval: int) -> int:
        """Fills `tail` for the pulse at an age, up to the next one's foot. Returns the number of points."""
        upstrokes = self.upstrokes
        unit = upstrokes.plain_rise(age) // _UNIT
        if unit <= 0:
            return 0
        points = max(0, min((interval - _FOOT_LEAD - _TAIL_START) >> 1, _TAIL_POINTS))
        for point in range(points):
            rise = upstrokes.plain_rise(age - _TAIL_START - 2 * point) // unit
            self.tail[point] = max(-_MAX_RISE, min(rise, _MAX_RISE))
        return points

    def exceeds_tail(self, age: int, offset: int) -> bool:
        """Whether the rise at an offset from the pulse at an age is far higher than in the usual tail."""
        point = (offset - _TAIL_START) >> 1
        if not self.period or offset < _MIN_COUPLING or point >= self.usual_points:
            return False
        unit = self.upstrokes.plain_rise(age) // _UNIT
        if unit <= 0:
            return False
        excess = self.upstrokes.plain_rise(age - offset) // unit - self.usual[point]
        return excess > max(_MIN_EARLY_EXCESS, _EARLY_NOISE_FACTOR * self.deviation)

    def search(self, age: int, interval: int, ended: bool) -> int:
        """How long after the pulse at an age a premature one came, or 0.

        None was picked within `interval`. Unless that has `ended`, the next pulse is still to come.
        """
        coupling = 0
        if self.period and (not ended or 16 * interval >= _MIN_PAUSE_SIXTEENTHS * self.period):
            coupling = self.search_tail(age, interval, ended)
        if coupling:
            return coupling
        coupling = self.search_diastole(age, min(interval - _MIN_PAUSE, interval >> 1 if ended else interval))
        # Movement makes such upstrokes too, but not twice at the same place.
        repeated = self.since_candidate < _MAX_PATTERN and abs(coupling - self.candidate) <= _COUPLING_TOLERANCE
        if coupling and ended:
            self.candidate = coupling
            self.since_candidate = 0
        return coupling if repeated else 0

    def next_pulse(self, age: int, oldest: int) -> int:
        """The age of an upstroke since `oldest` as high as that at an age, or 0: the sensor may have come off."""
        highest = found = 0
        for newer in range(_NEWEST_RISE, oldest):
            rise = self.upstrokes.plain_rise(newer)
            if rise > highest:
                highest = rise
                found = newer
        last = self.upstrokes.plain_rise(age)
        return found if last < 2 * highest < 4 * last else 0

    def search_tail(self, age: int, interval: int, ended: bool) -> int:
        """The highest peak of the tail's excess over the usual one."""
        points = self.read_tail(age, interval)
        known = min(self.usual_points, points)
        if not known:
            return 0
        expected = 0
        for point in range(points):
            # Past what is known, a fall flattens.
            expected = self.usual[point] if point < known else min(expected, 0) * _FALL_DECAY >> 4
            self.tail[point] -= expected
        doubled = not ended or 16 * interval >= _MIN_DOUBLED_SIXTEENTHS * self.period
        best = _MIN_DOUBLED_EXCESS if doubled else _MIN_PAUSE_EXCESS
        best = max(best, _NOISE_QUARTERS * self.deviation >> 2)
        last = min(((_MAX_COUPLING_SIXTEENTHS * self.period >> 4) - _TAIL_START) >> 1, points - 2)
        coupling = 0
        for point in range((_MIN_COUPLING - _TAIL_START) >> 1, last + 1):
            excess = self.tail[point]
            if excess > best and excess >= self.tail[point - 1] and excess > self.tail[point + 1]:
                # A drifting baseline raises the whole tail.
                flanks = self.tail[max(point - _FLANK_POINTS, 0)] + self.tail[min(point + _FLANK_POINTS, points - 1)]
                excess = min(excess, excess - (flanks >> 1))
                if point + 1 < known:  # What a step of misalignment would add.
                    excess -= abs(self.usual[point + 1] - self.usual[point - 1]) >> 2
                # Where the heart may only have slowed, it takes a real rise. Some sensors stretch the fall.
                if excess > best and (doubled or self.upstrokes.plain_rise(age - _TAIL_START - 2 * point) > 0):
                    best = excess
                    coupling = _TAIL_START + 2 * point
        return coupling

    def search_diastole(self, age: int, latest: int) -> int:
        """The highest upstroke after the dicrotic wave. It needs no sinus beats to have been seen."""
        upstrokes = self.upstrokes
        best = (upstrokes.rise(age) // _UNIT + 1) * _MIN_DIASTOLIC_RISE
        coupling = 0
        for offset in range(_DIASTOLE, latest):
            rise = upstrokes.rise(age - offset)
            if rise > best and upstrokes.is_peak(age - offset):
                # A fall that only flattens makes a peak too, once the trend is taken off. A pulse falls again.
                drop = upstrokes.plain_rise(age - offset) - upstrokes.plain_rise(age - offset - _FALL_LAG)
                if 2 * drop > rise:
                    best = rise
                    coupling = offset
        return coupling
