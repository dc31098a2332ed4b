"""A person's seated, awake heart rate, learnt from their quiet time, and how far a calm heart strays above it.

All rates are log rates. docs/methods/baseline.md has the reasons.
"""

from vagus_core import const, fixed_point

_PERCENT = const(167772)  # Arithmetic.

# What the person is doing.
_SEATED = const(0)  # As far as is known.
_ACTIVE = const(1)
_APART = const(2)  # Something else that says nothing of seated rest, such as lying down.
_ASLEEP = const(3)
SEATED, ACTIVE, APART, ASLEEP = _SEATED, _ACTIVE, _APART, _ASLEEP  # For other modules.

# A deliberate baseline stands for 90 min, and gives way over the next 30. Empirical.
_HOLD_S = const(7200)
_FADE_S = const(1800)
HOLD_S = _HOLD_S

# Time constants of the rest. Days.
_FALL_S = const(700)
_FIRST_FALL_S = const(140)  # A first guess is more often too high than too low.
_RISE_S = const(900)
_SETTLING_S = const(900)  # Of quiet time: what comes before is kept out of the usual rest.
_USUAL_S = const(28800)
_AWAY_S = const(3600)  # After this long without a rate, the usual rest is the better guess.

# A dip is how far the rate has lately lain below the rest. Its time constants: Days.
_DIP_S = const(64)
_DIP_RETURN_S = const(600)
_RAISED_DIP_RETURN_S = const(3600)

# The allowance is twice the wander, up to a limit. Days.
_MAX_ALLOWANCE = const(8 * _PERCENT)
_FIRST_WANDER = const(2 * _PERCENT)
_FIRST_WANDER_S = const(600)  # The first value counts for this long.
_MAX_WANDER = const(15 * _PERCENT)
_WANDER_S = const(3600)
FIRST_WANDER = _FIRST_WANDER

# Unsteadiness is how far the rate over 10 s lies from that over 30 s. Movement adds to it, and stress does not. Days.
_MAX_UNSTEADINESS = const(10 * _PERCENT)
_UNSTEADINESS_S = const(90)
_USUAL_UNSTEADINESS_S = const(1800)
_ONSET_S = const(30)  # Arithmetic.

# A rate is raised from this far over the allowance. After a minute of that, the allowance itself is enough. Days.
_RAISED = const(5 * _PERCENT)
_STAYS_RAISED_S = const(60)

# A rate that stays raised for 35 min is the new rest, as after a meal. The count is in half seconds.
_NEW_LEVEL_HALF_S = const(4200)  # So that half an hour of stress is still stress. Arithmetic.
_MAX_ACTIVE_HALF_S = const(3000)  # Activity counts half, and leaves at least 10 min to go. Days.
_QUIET_RELIEF_HALF_S = const(16)  # Days.
_CATCH_UP_S = const(150)  # A time constant. The catching up lasts twice as long. Days.


class RestTracker:
    """Exponential means of the quiet seconds: those that are awake, seated, and have no raised heart rate.

    Attributes:
        rest: The resting rate of the last quarter of an hour or so.
        usual: Its mean over the waking day, which stands in after sleep and at the next start.
        learnt_s: The quiet time behind them, up to 8 h.
        wander: How far quiet seconds lie above the rest and its dip, on average.
        hold_s: For how much longer a deliberate baseline counts.
        allowance: How far this person's calm heart strays above its rest. It is 0 under a deliberate baseline.
        margin: The rise over the rest that is no sign of stress in this second.
        quiet: Whether the last second was quiet.
    """

    def __init__(self, rest: int, learnt_s: int, wander: int, hold_s: int) -> None:
        self.rest = self.usual = rest
        self.learnt_s = max(0, min(learnt_s, _USUAL_S))
        self.wander = max(0, min(wander, _MAX_WANDER))
        self.hold_s = max(0, min(hold_s, _HOLD_S))
        self.allowance = self.margin = 0
        self.quiet = False
        self.dip = 0
        self.unsteadiness = self.usual_unsteadiness = 0
        self.seated_s = 0  # Quiet time in this run, as far as it matters.
        self.raised_s = 0
        self.level_half_s = 0
        self.catch_up_s = 0
        self.away_s = 0

    def held(self) -> bool:
        """Whether a deliberate baseline still stands unchanged."""
        return self.hold_s > _FADE_S

    def skip(self) -> None:
        """Takes a second without a heart rate."""
        self.hold_s = max(self.hold_s - 1, 0)
        self.quiet = False
        self.away_s = min(self.away_s + 1, _AWAY_S)
        if self.away_s == _AWAY_S:
            self.return_to_usual()

    def add(self, rate_10s: int, rate_30s: int, explained: int, doing: int) -> None:
        """Takes one second. `explained` is the rise due to recent movement, below 0 for unusually little."""
        self.hold_s = max(self.hold_s - 1, 0)
        self.away_s = 0
        allowance = min(2 * self.wander, _MAX_ALLOWANCE)
        deviation = rate_30s - explained - self.rest
        self.quiet = False
        if doing == _ASLEEP:
            self.return_to_usual()
        elif rate_10s <= rate_30s or not 0 < self.raised_s <= _ONSET_S:  # Or a step would delay its own verdict.
            swing = min(abs(rate_10s - rate_30s), _MAX_UNSTEADINESS)
            self.unsteadiness = fixed_point.approach(self.unsteadiness, swing, _UNSTEADINESS_S)
        if doing in (_SEATED, _ACTIVE):
            self.weigh(deviation, allowance, doing == _ACTIVE)
        if self.quiet:
            self.learn(deviation)
        self.allowance = self.faded(allowance)
        usual_margin = allowance + 2 * (self.unsteadiness - self.usual_unsteadiness) + self.dip * 9 // 10
        self.margin = self.faded(max(usual_margin, -(allowance >> 1))) + max(explained, 0)

    def faded(self, value: int) -> int:
        """As far as a deliberate baseline has given way."""
        return value // _FADE_S * (_FADE_S - min(self.hold_s, _FADE_S)) if self.hold_s else value

    def return_to_usual(self) -> None:
        self.rest = self.usual
        self.dip = self.raised_s = self.level_half_s = self.catch_up_s = 0

    def weigh(self, deviation: int, allowance: int, active: bool) -> None:
        """Decides whether the second is quiet, and whether a raised rate has lasted too long to be stress."""
        limit = allowance + self.dip * 9 // 10 + (0 if self.raised_s > _STAYS_RAISED_S else _RAISED)
        raised = deviation > limit
        self.raised_s = min(self.raised_s + 1, _STAYS_RAISED_S + 1) if raised else 0
        self.quiet = not (raised or active)
        if self.held():
            return
        below = min(deviation, 0)
        return_s = _RAISED_DIP_RETURN_S if raised else _DIP_RETURN_S
        self.dip = fixed_point.approach(self.dip, below, _DIP_S if below < self.dip else return_s)
        if active:
            self.level_half_s += self.level_half_s < _MAX_ACTIVE_HALF_S
            return
        self.level_half_s = self.level_half_s + 2 if raised else max(self.level_half_s - _QUIET_RELIEF_HALF_S, 0)
        if self.level_half_s > _NEW_LEVEL_HALF_S:
            self.level_half_s = 0
            self.catch_up_s = 2 * _CATCH_UP_S
        if self.catch_up_s:
            self.catch_up_s -= 1
            self.rest += fixed_point.approach(0, deviation, _CATCH_UP_S)
            self.dip = fixed_point.approach(self.dip, 0, _CATCH_UP_S)

    def learn(self, deviation: int) -> None:
        self.learnt_s = min(self.learnt_s + 1, _USUAL_S)
        self.seated_s = min(self.seated_s + 1, _USUAL_UNSTEADINESS_S)
        self.usual_unsteadiness = fixed_point.approach(self.usual_unsteadiness, self.unsteadiness, self.seated_s)
        wander_s = min(_FIRST_WANDER_S + self.learnt_s, _WANDER_S)
        self.wander = fixed_point.approach(self.wander, max(0, min(deviation - self.dip, _MAX_WANDER)), wander_s)
        if self.held():
            return
        if not self.catch_up_s:
            fall_s = min(_FIRST_FALL_S + self.learnt_s // 3, _FALL_S)
            self.rest += fixed_point.approach(0, deviation, fall_s if deviation < 0 else _RISE_S)
        self.usual = fixed_point.approach(self.usual, self.rest, max(self.learnt_s - _SETTLING_S, 1))
