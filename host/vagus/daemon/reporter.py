"""Says when a live source's condition is worth a message."""

from math import inf

from vagus.messages import Sensor
from vagus.sources.base import Report, Source

MIN_INTERVAL_S, MAX_INTERVAL_S = 2.0, 60.0


class SensorReporter:
    """The throttle on one source's `sensor` messages."""

    def __init__(self, source: Source, url: str) -> None:
        self._source, self._url = source, url
        self._sent: tuple[bool, Report] | None = None
        self._sent_at = -inf

    def due(self, t: float, online: bool, now: float) -> list[Sensor]:
        condition = online, self._source.report
        if now - self._sent_at < (MAX_INTERVAL_S if condition == self._sent else MIN_INTERVAL_S):
            return []
        self._sent, self._sent_at = condition, now
        return [Sensor(t=t, source=self._url, online=online, **vars(self._source.report))]
