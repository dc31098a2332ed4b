"""Finds the gaps in a person's intervals, and keeps the series for HRV whole across them."""

from collections import deque
from functools import partial
from itertools import pairwise

import numpy as np

from vagus.analysis.beats.annotation import AnnotatedBeat, NnInterval
from vagus.analysis.channels.breathing.selector import Breathing
from vagus.analysis.imputation.forecast import RunningForecast
from vagus.analysis.imputation.imputer import HISTORY_S, RATE_HZ, Imputer, LinearImputer, Observations, steps_over
from vagus.analysis.imputation.tachogram import Tachogram
from vagus.analysis.jobs import Work, aside
from vagus.analysis.measures.hrv.series import Hrv

MAX_GAP_S = 45
EDGE_S = 3  # A gap runs from beat to beat, so it is up to two intervals longer than the loss of signal.
SHORT_GAP_S = 4  # Up to here a line does as well as a model. A beat may also be this late without any gap.
FAR_EDGE_S = 4  # How long a closed gap waits for the intervals after it.
MIN_HISTORY = 20  # Intervals. With fewer there is no forecast, and a bridge is a line.
RECENT_S = 30  # Of breathing: enough for the longest lag of a forecast.
KEPT_S = HISTORY_S + MAX_GAP_S + 15


NEAR = 0.2  # As a share: how far a short gap's intervals may stray from the line to fit into it.

# A gap is a list of beat times: the end of the last interval, any beats that gave none, and the start of the next.
Gap = list[float]


class GapFiller:
    def __init__(self, method: Imputer, hrv: Hrv, breathing: Breathing) -> None:
        self._method = method
        self._hrv = hrv
        self._breathing = breathing
        self._measured: deque[NnInterval] = deque()
        self._open: Gap = []
        self._closed: deque[Gap] = deque()
        self._forecast: RunningForecast | None = None

    def add(self, checked: AnnotatedBeat) -> None:
        if interval := checked.interval:
            if self._forecast:
                self._forecast = None
                self._hrv.replace(self._open[-1], np.inf, [])
            if len(self._open) > 1 and self._open[-1] - self._open[0] <= MAX_GAP_S + EDGE_S:
                self._closed.append(self._open)
            self._open = [checked.beat.t]
            self._hrv.add(interval)
            if interval.origin == "measured":
                self._measured.append(interval)
        elif self._open and checked.mark != "extra":
            self._open.append(checked.beat.t)

    def covers(self, t: int) -> bool:
        """Whether a forecast stands in for the heart at this second."""
        return self._forecast is not None and t - self._open[0] <= MAX_GAP_S

    def advance(self, t: int, *, last: bool = False) -> Work[list[NnInterval]]:
        """Moves on to second `t`, and gives the beats that fill the gaps which have closed."""
        filled = []
        while self._closed and (last or _is_short(gap := self._closed[0]) or t >= gap[-1] + FAR_EDGE_S):
            filled += yield from self._bridge(self._closed.popleft(), t)
        if self._open and not last and t - self._open[0] > SHORT_GAP_S:
            yield from self._extend(t)
        while self._measured and self._measured[0].t < t - KEPT_S:
            self._measured.popleft()
        return filled

    def _extend(self, t: int) -> Work[None]:
        start_s = self._open[0]
        if t - start_s > MAX_GAP_S + EDGE_S + SHORT_GAP_S:
            self._open, self._forecast = [], None
        elif self._forecast is None and self._has_history(start_s):
            plan = yield from aside(partial(self._method.plan, self._evidence(t - KEPT_S, t), start_s))
            self._forecast = RunningForecast(plan, start_s)
        if self._forecast and self.covers(t):
            for end_t, ms in self._forecast.advance(t * RATE_HZ, self._evidence(t - RECENT_S, t).inputs):
                self._hrv.add(NnInterval(end_t, ms, "imputed"))

    def _bridge(self, gap: Gap, t: int) -> Work[list[NnInterval]]:
        start_s, stop_s = gap[0], gap[-1]
        if not self._measured:
            return []
        if _is_short(gap) or not self._has_history(start_s):
            ms = LinearImputer().bridge(self._evidence(min(start_s, self._measured[-1].t) - 3, t), start_s, stop_s)
        else:
            ms = yield from aside(partial(self._method.bridge, self._evidence(t - KEPT_S, t), start_s, stop_s))
        curve = Tachogram(steps_over(start_s, stop_s).start, ms)
        whole = _intervals(curve, start_s, stop_s)
        # A change of signal, or an ectopic beat at an edge, leaves a length that no normal intervals fit.
        fitting = [interval for interval in whole if abs(interval.ms / curve.at(interval.t) - 1) <= NEAR]
        self._hrv.replace(start_s, stop_s, fitting)
        return [interval for edges in pairwise(gap) for interval in _intervals(curve, *edges)[:-1]]

    def _has_history(self, start_s: float) -> bool:
        return sum(start_s - HISTORY_S < interval.t <= start_s for interval in self._measured) >= MIN_HISTORY

    def _evidence(self, since_s: float, t: int) -> Observations:
        measured = [interval for interval in self._measured if interval.t > since_s]
        times, lengths = (np.array([getattr(interval, name) for interval in measured]) for name in ("t", "ms"))
        steps = range(int(since_s * RATE_HZ), t * RATE_HZ)
        return Observations(times, lengths, steps.start, self._breathing.features(steps))


def _is_short(gap: Gap) -> bool:
    return gap[-1] - gap[0] <= SHORT_GAP_S


def _intervals(curve: Tachogram, start_s: float, stop_s: float) -> list[NnInterval]:
    beats = [start_s, *curve.lay(start_s, stop_s).tolist()]
    return [NnInterval(end, (end - start) * 1000, "imputed") for start, end in pairwise(beats)]
