"""Says when a live source's condition is worth a message."""

from math import inf

from vagus.daemon.rate_meter import RateMeter
from vagus.messages import Sensor
from vagus.sources.base import Report, Source

MIN_INTERVAL_S, MAX_INTERVAL_S = 2.0, 60.0


class SensorReporter:
    """The throttle on one source's `sensor` messages."""

    def __init__(self, source: Source, url: str, meter: RateMeter | None) -> None:
        self._source, self._url, self._meter = source, url, meter
        self._sent: tuple[bool, Report, float | None, bool] | None = None
        self._sent_at = -inf

    def due(self, t: float, online: bool, now: float) -> list[Sensor]:
        rate_hz, wrong = (self._meter.measured_hz, self._meter.wrong) if self._meter else (None, False)
        condition = online, self._source.report, rate_hz, wrong
        if now - self._sent_at < (MAX_INTERVAL_S if condition == self._sent else MIN_INTERVAL_S):
            return []
        self._sent, self._sent_at = condition, now
        report = vars(self._source.report)
        return [Sensor(t=t, source=self._url, online=online, measured_rate_hz=rate_hz, wrong_rate=wrong, **report)]
