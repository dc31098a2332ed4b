"""Where a member's heart rate stood as their baseline ended, which is where it stays for a minute or so."""

from collections import deque
from math import exp, inf, log
from statistics import fmean

from vagus.messages import State

WINDOW_S, MIN_VALUES = 30, 15  # The second half of the shortest usual baseline, and half of its seconds.
# In most sets of rest (eegmat, gudb, BIDMC; not MAUS) the offset predicts the next minute, and little after that.
TIME_CONSTANT_S = 120
MAX_OFFSET = 0.1  # As a logarithm; about four times its SD among resting people. More than this was not rest.


class BaselineOffset:
    """The log of the rate at the end of a baseline, less that of the resting rate. It fades to 0.

    People are often still settling during a baseline, so its median lags them. The offset is 0 for anybody whose
    calibration was not seen. It is kept relative to the resting rate, so that may move.
    """

    def __init__(self) -> None:
        self._log_rates: deque[tuple[float, float]] = deque(maxlen=WINDOW_S)  # With their times.
        self._offset = 0.0
        self._found_at = -inf

    def add(self, t: float, state: State) -> None:
        """Takes each state in order, at its time on the group's clock."""
        rate, resting = state.heart_rate_bpm or 0, state.resting_rate_bpm or 0
        if not 0 < resting < inf:
            self._offset = 0.0
            if state.state == "calibrating" and not state.forecast and 0 < rate < inf:
                self._log_rates.append((t, log(rate)))
        elif self._log_rates:
            recent = [log_rate for at, log_rate in self._log_rates if at >= t - WINDOW_S]
            self._log_rates.clear()
            if len(recent) >= MIN_VALUES:
                self._offset, self._found_at = min(max(fmean(recent) - log(resting), -MAX_OFFSET), MAX_OFFSET), t

    def at(self, t: float) -> float:
        return self._offset * exp(-max(t - self._found_at, 0) / TIME_CONSTANT_S)
