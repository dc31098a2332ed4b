"""The standard Bluetooth Heart Rate Service: its packet, and the intervals that a run of packets gives."""

import logging
import struct
from dataclasses import dataclass
from math import nan
from time import monotonic
from typing import Self

from vagus.sources.repeats import RepeatFilter

log = logging.getLogger(__name__)

SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
MEASUREMENT = "00002a37-0000-1000-8000-00805f9b34fb"

TICKS_PER_S = 1024
# Straps notify about once a second, and some show a rate for a while before their first interval.
RATE_ONLY_PACKETS_TO_WARN = 30

_WIDE_RATE, _CONTACT, _REPORTS_CONTACT, _ENERGY, _INTERVALS = 1, 2, 4, 8, 16


@dataclass(frozen=True)
class Measurement:
    """One Heart Rate Measurement notification. `None` means not reported. Intervals are oldest first."""

    rate_bpm: int
    rr_ms: tuple[float, ...] = ()
    contact: bool | None = None
    energy_kj: int | None = None

    @classmethod
    def decode(cls, packet: bytes) -> Self:
        """Raises `ValueError` if the packet is shorter than its flags say, or ends in half an interval."""
        try:
            flags = packet[0]
            header = struct.Struct(_header_format(flags))
            _, rate_bpm, *energy_kj = header.unpack_from(packet)
            ticks = struct.iter_unpack("<H", packet[header.size :] if flags & _INTERVALS else b"")
        except (IndexError, struct.error) as error:
            raise ValueError(f"malformed heart-rate packet [{packet[:20].hex(' ')}]") from error
        return cls(
            rate_bpm,
            tuple(count * 1000 / TICKS_PER_S for (count,) in ticks),
            bool(flags & _CONTACT) if flags & _REPORTS_CONTACT else None,
            energy_kj[0] if energy_kj else None,
        )

    def encode(self) -> bytes:
        energy_kj = [] if self.energy_kj is None else [self.energy_kj]
        ticks = [round(interval_ms * TICKS_PER_S / 1000) for interval_ms in self.rr_ms]
        flags = (
            _WIDE_RATE * (self.rate_bpm > 255)
            | _CONTACT * bool(self.contact)
            | _REPORTS_CONTACT * (self.contact is not None)
            | _ENERGY * bool(energy_kj)
            | _INTERVALS * bool(ticks)
        )
        return struct.pack(_header_format(flags) + "H" * len(ticks), flags, self.rate_bpm, *energy_kj, *ticks)


def _header_format(flags: int) -> str:
    return "<B" + ("H" if flags & _WIDE_RATE else "B") + ("H" if flags & _ENERGY else "")


class IntervalReader:
    """A reader of the measured intervals in one strap's packets, which says once why there are none."""

    def __init__(self, strap_name: str) -> None:
        self._strap_name = strap_name
        self.contact: bool | None = None  # As last reported.
        self._rate_only_packets = 0
        self._sends_intervals = self._skipped = False
        self._repeats = RepeatFilter(strap_name)
        self._warned: set[str] = set()

    def read(self, packet: bytes) -> list[float]:
        """Intervals in milliseconds. NaN comes before the first that follows skipped packets."""
        try:
            measurement = Measurement.decode(packet)
        except ValueError as error:
            self._warn_once("%s sent a %s: such packets are skipped", error)
            self._skipped = True
            return []
        self.contact = measurement.contact
        if measurement.contact is False:
            # Off the skin, a strap times noise.
            self._warn_once("%s has no skin contact: moisten the electrodes and tighten the strap")
            self._skipped = True
            return []
        intervals_ms = [interval_ms for interval_ms in measurement.rr_ms if interval_ms]
        if intervals_ms:
            if self._skipped and self._sends_intervals:
                intervals_ms.insert(0, nan)
            self._sends_intervals, self._skipped = True, False
        elif measurement.rate_bpm and not self._sends_intervals:
            # The rate is an average. Intervals made from it would show a heart with no variability.
            self._rate_only_packets += 1
            if self._rate_only_packets >= RATE_ONLY_PACKETS_TO_WARN:
                self._warn_once("%s sends a heart rate but no RR intervals, which HRV needs: use a strap that does")
        return self._repeats.filter(intervals_ms, monotonic())

    def _warn_once(self, message: str, *details: object) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning(message, self._strap_name, *details)
