"""Between the logarithms of heart rates and the integer core's form of them."""

from vagus_core import LOG_RATE_SCALE

MAX_LOG = 8.0  # Beyond any heart, and well inside the core's range.


def to_fixed(value: float) -> int:
    return round(LOG_RATE_SCALE * (MAX_LOG if value > MAX_LOG else -MAX_LOG if value < -MAX_LOG else value))


def to_float(value: int) -> float:
    return value / LOG_RATE_SCALE
