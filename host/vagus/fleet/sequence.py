"""Finds duplicates and gaps on one topic, in whatever order its messages come."""

from bisect import bisect_right

MAX_RUNS = 4
MAX_GAPS = 16


class SequenceTracker:
    """A record of which messages of one topic were seen.

    Keeps what was seen as ranges of `seq`, since a backlog may fill a gap hours after live messages opened it.
    """

    __slots__ = ("_runs",)

    def __init__(self) -> None:
        self._runs: dict[str, list[int]] = {}  # Start, end, start, end and so on; an end is one past the last.

    def add(self, run: str, seq: int) -> int | None:
        """`None` for a duplicate. Else how many more are now missing: -1 if this one was."""
        edges = self._runs[run] = self._runs.pop(run, [])  # The run that was heard last goes last.
        if not edges:
            edges += seq, seq + 1
            if len(self._runs) > MAX_RUNS:
                del self._runs[next(iter(self._runs))]
            return 0
        at = bisect_right(edges, seq)
        if at % 2:
            return None
        missing = seq - edges[-1] if at == len(edges) else edges[0] - seq - 1 if at == 0 else -1
        joins_before = at > 0 and edges[at - 1] == seq
        joins_after = at < len(edges) and edges[at] == seq + 1
        edges[at - joins_before : at + joins_after] = [seq] * (not joins_before) + [seq + 1] * (not joins_after)
        if len(edges) > 2 * (MAX_GAPS + 1):
            del edges[1:3]  # The oldest gap is given up.
        return missing
