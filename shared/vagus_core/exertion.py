"""A heart rate that effort has raised, and its slow return afterwards. All rates are log rates."""

from vagus_core import const, fixed_point

_PERCENT = const(167772)  # Arithmetic.

# Exertion starts halfway from the rest to 145 bpm. For a rest of 50 to 100 bpm, that is about a quarter of the heart
# rate reserve, where light exercise begins. Physiology.
_HARD_RATE = const(83495737)  # 145 bpm.
# Under a deliberate baseline the person is likelier to sit at a task, which can raise the rate that far. There the rate
# over 30 s must pass halfway to 160 bpm. Empirical, from arithmetic and jogging.
_DELIBERATE_HARD_RATE = const(85147287)
_MIN_RATE = const(75494279)  # 90 bpm.
_MIN_RISE = const(15 * _PERCENT)  # For a rest that is itself that fast.
_HYSTERESIS = const(35 * _PERCENT // 10)  # Days.

# The recovery. Days.
_PAUSE_S = const(10)  # A shorter pause is part of the effort.
_MAX_SURGE = const(10 * _PERCENT)  # Of the 10 s rate over the 30 s rate, so that one burst leaves little.
_RECOVERY_S = const(100)  # The time constant, to which a quarter of the effort's length is added,
_MAX_EFFORT_S = const(1800)  # up to this.
_RECOVERING = const(20 * _PERCENT)  # While more than this is left of the rise, stress is not judged.
_RECOVERED = const(2 * _PERCENT)


class EffortTracker:
    """The rise that an effort has left. It decays, and is gone as soon as the heart rate is back.

    Attributes:
        exerting: The rate is too far above the rest to be put down to stress. The caller decides whether that counts.
        residue: The rise that is still due to the effort.
    """

    def __init__(self) -> None:
        self.exerting = False
        self.residue = 0
        self.pause_s = _PAUSE_S
        self.effort_s = 0

    def ongoing(self) -> bool:
        return self.pause_s < _PAUSE_S

    def recovering(self) -> bool:
        return self.residue > _RECOVERING

    def test(self, rate_10s: int, rate_30s: int, rest: int, deliberate: bool) -> bool:
        """Sets `exerting`, and gives it."""
        hard_rate = _DELIBERATE_HARD_RATE if deliberate else _HARD_RATE
        limit = max((rest + hard_rate) >> 1, _MIN_RATE, rest + _MIN_RISE)
        self.exerting = (rate_30s if deliberate else rate_10s) > limit - (_HYSTERESIS if self.exerting else 0)
        return self.exerting

    def add(self, rise_10s: int, rise_30s: int, effort: bool) -> None:
        """Takes one second: the rates less the rest, and whether the person is making an effort."""
        if effort:
            self.pause_s = 0
            self.effort_s = min(self.effort_s + 1, _MAX_EFFORT_S)
            self.residue = max(self.residue, min(rise_10s, rise_30s + _MAX_SURGE))
        else:
            self.skip()
        self.residue = max(0, min(self.residue, max(rise_10s, rise_30s)))

    def skip(self) -> None:
        """Takes a second without a heart rate."""
        if self.ongoing():
            self.pause_s += 1
            return
        self.residue = fixed_point.approach(self.residue, 0, _RECOVERY_S + self.effort_s // 4)
        if self.residue < _RECOVERED:
            self.effort_s = 0
