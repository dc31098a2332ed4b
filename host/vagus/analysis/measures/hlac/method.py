"""The choices that make an HLAC method."""

from dataclasses import dataclass


@dataclass(frozen=True)
class HlacMethod:
    """One way from HLAC features to a score."""

    window_s: int  # How many usable seconds make one vector.
    normalised: bool  # Whether the image is freed of the pulse's amplitude, and summed in bands.
    whitened: bool  # Whether the distance discounts the ways in which the baseline itself varies.


METHODS = {
    "shape": HlacMethod(window_s=30, normalised=True, whitened=True),
    "paper": HlacMethod(window_s=10, normalised=False, whitened=False),
}
