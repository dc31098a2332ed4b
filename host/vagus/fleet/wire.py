"""What the fleet reads of a gateway's messages. Nothing from the network is trusted before it has passed here."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

import msgspec
from msgspec import Meta

from vagus.messages import Beat, BeatAnnotation, State, StateName

LARGEST_PAYLOAD = 16_384  # Bytes. A state has about 500.
LONGEST_NAME = 128

Share = Annotated[float, Meta(ge=0, le=1)]
Rate = Annotated[float, Meta(ge=0, le=1000)]
Count = Annotated[int, Meta(ge=0, le=2**53)]


class Stamped(msgspec.Struct, kw_only=True, tag_field="type"):
    t: Annotated[float, Meta(ge=-1e10, le=1e10)]
    run: Annotated[str, Meta(max_length=64)]
    seq: Count
    time: Annotated[datetime, Meta(tz=True)] | None = None
    late: bool | None = None
    clock: Annotated[str, Meta(max_length=64)] | None = None


class BeatFields(Stamped, tag="beat"):
    rr_ms: Annotated[float, Meta(ge=0, le=1e6)] | None
    imputed: bool = False
    mark: BeatAnnotation | None = None

    def message(self) -> Beat:
        return Beat(t=self.t, rr_ms=self.rr_ms, imputed=self.imputed, mark=self.mark)


class StateFields(Stamped, tag="state"):
    state: StateName
    stress: Share | None = None
    heart_rate_bpm: Annotated[float, Meta(ge=1, le=1000)] | None = None
    resting_rate_bpm: Rate | None = None
    resting_swing_bpm: Rate | None = None
    quality: Share | None = None

    def message(self) -> State:
        return State(
            t=self.t,
            state=self.state,
            stress=self.stress,
            heart_rate_bpm=self.heart_rate_bpm,
            resting_rate_bpm=self.resting_rate_bpm,
            resting_swing_bpm=self.resting_swing_bpm,
        )


class SensorFields(Stamped, tag="sensor"):
    source: str
    online: bool
    device: str | None = None
    battery_percent: Annotated[int, Meta(ge=0, le=255)] | None = None
    contact: bool | None = None
    lost_samples: Count | None = None


Fields = BeatFields | StateFields | SensorFields
DECODERS: dict[str, msgspec.json.Decoder[Fields]] = {
    "beat": msgspec.json.Decoder(BeatFields),
    "state": msgspec.json.Decoder(StateFields),
    "sensor": msgspec.json.Decoder(SensorFields),
}


def topics(gateways: Sequence[str]) -> list[str]:
    """The filters for these gateways, or for all if none is named. Waveforms are left on the broker."""
    ends = "status", *(f"+/{kind}" for kind in ("availability", *DECODERS))
    return [f"vagus/{node}/{end}" for node in gateways or ["+"] for end in ends]


def decode(kind: str, payload: bytes) -> Fields | None:
    """`None` if it is malformed."""
    if len(payload) > LARGEST_PAYLOAD:
        return None
    try:
        fields = DECODERS[kind].decode(payload)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None
    return fields if fields.time or fields.clock == "unset" else None


def is_name(text: str) -> bool:
    return 0 < len(text) <= LONGEST_NAME and text.isprintable()
