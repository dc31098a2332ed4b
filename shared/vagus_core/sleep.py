"""Sleep, from a heart rate that stays low and steady, and from stillness where movement is known.

Each epoch gives evidence for or against, in points, and a bounded sum of it decides. All rates are log rates.
"""

from vagus_core import const, fixed_point

_PERCENT = const(167772)  # Arithmetic.
_EPOCH_S = const(30)  # As sleep is scored.
_MIN_RATE_S = const(10)  # An epoch with less of a heart rate is a gap. Empirical.
_MAX_GAP_EPOCHS = const(120)  # A strap often loses contact in bed, so sleep lasts through an hour of those. Days.

# The heart: 2 points for each percent that the rate lies more than `_FALL` under the usual rest. Days.
_FALL = const(11 * _PERCENT)
_MAX_FOR = const(10)
_MAX_AGAINST = const(30)
_STEADY = const(3 * _PERCENT)  # From one epoch to the next.
_STEADY_POINTS = const(4)
# A rest that is young and high may be a bad guess. So it is drawn down to a typical one, which counts for an hour.
_TYPICAL_REST = const(71750551)  # 72 bpm. Physiology.
_TYPICAL_S = const(3600)
_MIN_LEARNT_S = const(1500)  # With less quiet time, there is no waking rate to compare with. Empirical.

# Movement. Stillness counts as far as this sensor shows movement by day: a step counter is still at a desk too. Days.
_STILL_POINTS = const(20)
_STIRRED_POINTS = const(20)
_SHARE_ONE = const(1 << 20)
_SHARE_EPOCHS = const(960)
_LYING_POINTS = const(5)  # Empirical.

# The sum. Days.
_ASLEEP_POINTS = const(300)
_MAX_POINTS = const(1200)
# An epoch with this much against it is plainly awake. A few end sleep whatever the sum, which is kept: so a sleeper
# who gets up at night is soon awake, and soon asleep again. Days.
_PLAINLY_AWAKE = const(15)
_WAKING_EPOCHS = const(12)
_UP_EPOCHS = const(4)  # What an epoch counts for if the person is up and about. Empirical.


class SleepDetector:
    """The sums of the present epoch, and of the evidence so far."""

    def __init__(self) -> None:
        self.asleep = False
        self.points = 0
        self.waking = 0
        self.gaps = 0
        self.last_rate = 0
        self.stirred_share = 0  # Of the waking epochs.
        self.waking_epochs = 0
        self.start_epoch()

    def start_epoch(self) -> None:
        self.seconds = self.rate = self.rate_s = self.sensed_s = self.up_s = self.lying_s = 0
        self.stirred = False

    def add_rate(self, rate: int) -> None:
        self.rate_s += 1
        self.rate = fixed_point.approach(self.rate, rate, self.rate_s)

    def add_movement(self, stirred: bool) -> None:
        """For a second in which movement is known."""
        self.sensed_s += 1
        self.stirred = self.stirred or stirred

    def advance(self, usual: int, learnt_s: int, up: bool, lying: bool) -> None:
        """Ends each second. The first two are the `RestTracker`'s, and `up` says that no sleeper does as this one."""
        self.seconds += 1
        self.up_s += up
        self.lying_s += lying
        if self.seconds < _EPOCH_S:
            return
        up = 3 * self.up_s > 2 * _EPOCH_S
        self.gaps = 0 if self.rate_s >= _MIN_RATE_S else min(self.gaps + 1, _MAX_GAP_EPOCHS)
        if learnt_s < _MIN_LEARNT_S or self.gaps == _MAX_GAP_EPOCHS:
            self.asleep = False
            self.points = 0
            self.movement_points()
        elif up:
            self.weigh(-_MAX_AGAINST, _UP_EPOCHS)
        elif not self.gaps:
            points = self.heart_points(usual, learnt_s) + self.movement_points()
            points += _LYING_POINTS if 2 * self.lying_s > _EPOCH_S else 0
            self.weigh(points, 1 if points < -_PLAINLY_AWAKE else -1 if points > 0 else 0)
        self.start_epoch()

    def heart_points(self, usual: int, learnt_s: int) -> int:
        reference = usual - max(usual - _TYPICAL_REST, 0) // (learnt_s + _TYPICAL_S) * _TYPICAL_S
        points = max(-_MAX_AGAINST, min((reference - _FALL - self.rate + _PERCENT // 4) // (_PERCENT // 2), _MAX_FOR))
        steady = abs(self.rate - self.last_rate) < _STEADY
        self.last_rate = self.rate
        return points + (_STEADY_POINTS if steady else -_STEADY_POINTS)

    def movement_points(self) -> int:
        if not self.sensed_s:
            return 0
        if not self.asleep:
            self.waking_epochs = min(self.waking_epochs + 1, _SHARE_EPOCHS)
            target = _SHARE_ONE if self.stirred else 0
            self.stirred_share = fixed_point.approach(self.stirred_share, target, self.waking_epochs)
        return -_STIRRED_POINTS if self.stirred else _STILL_POINTS * self.stirred_share // _SHARE_ONE

    def weigh(self, points: int, waking: int) -> None:
        self.points = max(0, min(self.points + points, _MAX_POINTS))
        self.waking = max(0, min(self.waking + waking, _WAKING_EPOCHS))
        if self.asleep:
            self.asleep = self.points > 0 and self.waking < _WAKING_EPOCHS
        else:
            self.asleep = self.points >= _ASLEEP_POINTS and self.waking == 0
