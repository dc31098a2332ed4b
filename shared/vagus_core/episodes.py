"""Episodes of stress: the state's changes, slowed to the pace at which an automation should act."""

from vagus_core import const

# What a second was.
_UNJUDGED = const(0)
_CALM = const(1)
_STRESSED = const(2)
UNJUDGED, CALM, STRESSED = _UNJUDGED, _CALM, _STRESSED  # For other modules.

# An episode starts once the stressed seconds lead by a minute. Any other second takes two back, so stress must fill
# over two thirds of the time. Empirical.
_ONSET_S = const(60)
_ONSET_PENALTY = const(2)

# It ends once the half seconds of relief add up to 3 min. A second that cannot be judged counts half, as the stress may
# go on behind it. A stressed one takes 4 s back, so stress in under a fifth of the time cannot keep it open. Empirical.
_RELIEF_HALF_S = const(360)
_CALM_HALF_S = const(2)
_UNJUDGED_HALF_S = const(1)
_RELAPSE_HALF_S = const(8)


class EpisodeDetector:
    """Two leaky counters, one towards an episode's start and one towards its end.

    `start_t`, `end_t` and `peak_permille` describe the ongoing episode, or the one that has just ended.
    """

    def __init__(self) -> None:
        self.ongoing = False
        self.start_t = 0  # Of its first stressed second.
        self.end_t = 0  # Of its latest.
        self.peak_permille = 0
        self.onset_s = 0
        self.relief_half_s = 0

    def add(self, t: int, verdict: int, stress_permille: int) -> bool:
        """Takes each second in turn, and says whether `ongoing` has changed."""
        if verdict == _STRESSED:
            if not self.ongoing and self.onset_s == 0:
                self.start_t = t
                self.peak_permille = 0
            self.end_t = t
            self.peak_permille = max(self.peak_permille, stress_permille)
        if not self.ongoing:
            self.onset_s = self.onset_s + 1 if verdict == _STRESSED else max(self.onset_s - _ONSET_PENALTY, 0)
            self.ongoing = self.onset_s > _ONSET_S
            return self.ongoing
        if verdict == _STRESSED:
            self.relief_half_s = max(self.relief_half_s - _RELAPSE_HALF_S, 0)
        else:
            self.relief_half_s += _CALM_HALF_S if verdict == _CALM else _UNJUDGED_HALF_S
        return self.relief_half_s >= _RELIEF_HALF_S and self.close()

    def close(self) -> bool:
        """Starts afresh, and says whether that has ended an episode."""
        was_ongoing = self.ongoing
        self.ongoing = False
        self.onset_s = 0
        self.relief_half_s = 0
        return was_ongoing
