"""What the fleet reads of a gateway's messages. Nothing from the network is trusted before it has passed here.

A gateway may be newer than the fleet. So a word or a JSON type that is not known here makes only its own field unknown.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, get_args

import msgspec
from msgspec import Meta, Raw, inspect

from vagus.messages import STATES, Beat, BeatAnnotation, HrvReason, Reason, Rhythm, State, StateName

MAX_PAYLOAD_BYTES = 16_384  # A state has about 500.
MAX_NAME_CHARACTERS = 128

Share = Annotated[float, Meta(ge=0, le=1)]
Rate = Annotated[float, Meta(ge=0, le=1000)]
Count = Annotated[int, Meta(ge=0, le=2**53)]

_STATES: dict[str | None, StateName] = {name: name for name in STATES}
_ANNOTATIONS: dict[str | None, BeatAnnotation] = {name: name for name in get_args(BeatAnnotation)}
_REASONS: dict[str | None, Reason] = {name: name for name in get_args(Reason)}
_HRV_REASONS: dict[str | None, HrvReason] = {name: name for name in get_args(HrvReason)}
_RHYTHMS: dict[str | None, Rhythm] = {name: name for name in get_args(Rhythm)}


class Header(msgspec.Struct, kw_only=True):
    """A message's place in its topic's sequence. It is all that is read of a message of an unknown type."""

    run: Annotated[str, Meta(max_length=64)]
    seq: Count


class Stamped(Header, kw_only=True, tag_field="type"):
    """The fields that every known type of message has."""

    t: Annotated[float, Meta(ge=-1e10, le=1e10)]
    time: Annotated[datetime, Meta(tz=True)] | None = None
    late: bool | None = None
    clock: Annotated[str, Meta(max_length=64)] | None = None


class BeatFields(Stamped, tag="beat"):
    """The fields of a `beat` that the fleet uses."""

    rr_ms: Annotated[float, Meta(ge=0, le=1e6)] | None
    imputed: bool | None = False
    mark: str | None = None
    nn: bool | None = None  # An older gateway does not say.

    def message(self) -> Beat:
        """A beat that may be imputed or abnormal, for all that the fleet knows, gives no interval."""
        mark = _ANNOTATIONS.get(self.mark)
        understood = self.imputed is not None and mark == self.mark
        rr_ms = self.rr_ms if understood else None
        nn = rr_ms is not None and not (mark or self.imputed) and self.nn is not False
        return Beat(t=self.t, rr_ms=rr_ms, imputed=bool(self.imputed), mark=mark, nn=nn)


class StateFields(Stamped, tag="state"):
    """The fields of a `state` that the fleet uses. `state` is one of `STATES`, or `None` for any other."""

    state: str | None
    stress: Share | None = None
    heart_rate_bpm: Annotated[float, Meta(ge=1, le=1000)] | None = None
    resting_rate_bpm: Rate | None = None
    resting_swing_bpm: Rate | None = None
    quality: Share | None = None
    forecast: bool | None = None
    reason: str | None = None
    rhythm: str | None = None
    hrv_reason: str | None = None

    def __post_init__(self) -> None:
        if self.state not in _STATES:
            self.state = self.stress = self.reason = None
        self.reason, self.hrv_reason = _REASONS.get(self.reason), _HRV_REASONS.get(self.hrv_reason)
        self.rhythm = _RHYTHMS.get(self.rhythm)

    def message(self) -> State:
        """For a group, a person in an unknown state is like one who calibrates: present, but not judged."""
        return State(
            t=self.t,
            state=_STATES.get(self.state, "calibrating"),
            stress=self.stress,
            heart_rate_bpm=self.heart_rate_bpm,
            resting_rate_bpm=self.resting_rate_bpm,
            resting_swing_bpm=self.resting_swing_bpm,
            forecast=bool(self.forecast),
            reason=_REASONS.get(self.reason),
            rhythm=_RHYTHMS.get(self.rhythm),
            hrv_reason=_HRV_REASONS.get(self.hrv_reason),
        )


class SensorFields(Stamped, tag="sensor"):
    """The fields of a `sensor` that the fleet uses."""

    source: str | None
    online: bool | None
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

_HEADER_DECODER = msgspec.json.Decoder(Header)
_OBJECT_DECODER = msgspec.json.Decoder(dict[str, Raw])
_NULL = Raw(b"null")
_JSON_TYPE_BY_FIRST_BYTE = {
    b'"': "string",
    b"t": "boolean",
    b"f": "boolean",
    b"n": "null",
    b"[": "array",
    b"{": "object",
}
_JSON_TYPES: dict[type[inspect.Type], tuple[str, ...]] = {
    inspect.NoneType: ("null",),
    inspect.BoolType: ("boolean",),
    inspect.IntType: ("integer",),
    inspect.FloatType: ("integer", "fraction"),
    inspect.StrType: ("string",),
    inspect.DateTimeType: ("string",),
}
# A field of an unknown JSON type becomes null, except where null has a meaning of its own.
_STAND_INS = {"mark": {"mark": Raw(b'"unknown"')}, "time": {"time": _NULL, "clock": Raw(b'"unset"')}}


def topics(gateways: Sequence[str]) -> list[str]:
    """The filters for these gateways, or for all if none is named. Waveforms are left on the broker."""
    ends = "status", *(f"+/{kind}" for kind in ("availability", *DECODERS))
    return [f"vagus/{node}/{end}" for node in gateways or ["+"] for end in ends]


def decode(kind: str, payload: bytes) -> Fields | Header | None:
    """A payload from a topic that ends in `kind`: a bare `Header` if its type is unknown, and `None` if malformed."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        return None
    try:
        try:
            fields: Header = DECODERS[kind].decode(payload)
        except msgspec.ValidationError:
            fields = _decode_leniently(kind, payload)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None
    return None if isinstance(fields, Stamped) and not (fields.time or fields.clock == "unset") else fields


def is_name(text: str) -> bool:
    return 0 < len(text) <= MAX_NAME_CHARACTERS and text.isprintable()


def is_text(payload: bytes) -> bool:
    """Whether it could be a newer gateway's `status` or `availability`."""
    try:
        return len(payload) <= MAX_PAYLOAD_BYTES and payload.decode().isprintable()
    except UnicodeDecodeError:
        return False


def _decode_leniently(kind: str, payload: bytes) -> Header:
    """Blanks the fields of an unknown JSON type. What is left must pass the same checks as any message."""
    values = _OBJECT_DECODER.decode(payload)
    if "type" in values and not (
        _json_type(values["type"]) == "string" and msgspec.json.decode(values["type"]) in DECODERS
    ):
        return _HEADER_DECODER.decode(payload)
    for name, known_types in _NULLABLE_FIELDS[kind].items():
        if name in values and _json_type(values[name]) not in known_types:
            values |= _STAND_INS.get(name, {name: _NULL})
    return DECODERS[kind].decode(msgspec.json.encode(values))


def _json_type(value: Raw) -> str:
    text = bytes(value)
    return _JSON_TYPE_BY_FIRST_BYTE.get(text[:1]) or ("integer" if text.lstrip(b"-").isdigit() else "fraction")


def _nullable_fields(decoder: msgspec.json.Decoder[Fields]) -> dict[str, set[str]]:
    """The fields that may be unknown, each with the JSON types that it is known to take."""
    struct = inspect.type_info(decoder.type)
    assert isinstance(struct, inspect.StructType)
    return {
        field.name: {name for member in field.type.types for name in _JSON_TYPES[type(member)]}
        for field in struct.fields
        if isinstance(field.type, inspect.UnionType)
    }


_NULLABLE_FIELDS = {kind: _nullable_fields(decoder) for kind, decoder in DECODERS.items()}
