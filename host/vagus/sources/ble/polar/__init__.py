"""Polar Measurement Data: the raw streams of the H10 and the Verity Sense."""

from vagus.sources.ble.polar.driver import SIGNALS, PolarDriver

__all__ = ["SIGNALS", "PolarDriver"]
