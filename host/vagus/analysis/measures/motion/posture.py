"""Whether a person is lying down, from the tilt of an accelerometer on the chest.

The constants follow from the geometry of the trunk and from judgement. No recording with known postures set them.
"""

from collections import deque
from math import cos, radians

import numpy as np

from vagus.arrays import Floats

# Of the tilt from upright. Someone who leans back in a chair reaches about 45°, and someone on pillows about 70°.
LYING_COS, UPRIGHT_COS = cos(radians(60)), cos(radians(50))
LYING_DWELL_S = 30  # Still and tilted: longer than it takes to tie a shoe.
UPRIGHT_DWELL_S = 3
MAX_GAP_S = 12
MAX_STILL_G = 0.05
# Steps shake the chest mostly up and down. Swimming, rowing and sit-ups are rhythmic too, but across gravity.
MIN_STEP_G, MIN_VERTICAL_SHARE = 0.05, 0.35
BOUT_S, KEPT_BOUTS = 10, 31
MOUNTING_COS = cos(radians(45))  # The slope of a chest tilts a sensor's vertical axis by less than this.


class UprightEstimator:
    """The line of the upright trunk in the sensor's axes. Its sign is of no account: a strap may be upside down."""

    def __init__(self, vertical_axis: int | None) -> None:
        self._stated: Floats | None = None if vertical_axis is None else np.eye(3)[vertical_axis]
        self.direction = self._stated
        self._bout: list[Floats] = []
        self._bouts: deque[Floats] = deque(maxlen=KEPT_BOUTS)

    def add_walking(self, gravity: Floats) -> None:
        """Takes the direction of gravity in a second of walking."""
        if self._stated is not None and abs(gravity @ self._stated) < MOUNTING_COS:
            return
        if self._bout and gravity @ self._bout[0] < MOUNTING_COS:  # The strap was put on anew, or that was no walk.
            self._bout.clear()
        self._bout.append(gravity)
        if len(self._bout) == BOUT_S:
            total = np.sum(self._bout, axis=0)
            self._bout.clear()
            self._bouts.append(total / np.linalg.norm(total))
            bouts = np.array(self._bouts)
            # The medoid, which a minute of push-ups does not move as it would a mean.
            self.direction = bouts[abs(bouts @ bouts.T).sum(axis=1).argmax()]


class PostureDetector:
    """The posture by one chest sensor. `lying` is `None` until the upright direction and then the posture are known."""

    def __init__(self, vertical_axis: int | None) -> None:
        self.lying: bool | None = None
        self._upright = UprightEstimator(vertical_axis)
        self._tilted_s = self._upright_s = self._gap_s = 0

    def advance(self, gravity: Floats, swing_g: Floats, size_g: float, *, rhythmic: bool) -> None:
        """Takes a second's mean as a unit vector, its samples about that mean (a row an axis), and their RMS."""
        self._gap_s = 0
        if rhythmic and size_g >= MIN_STEP_G and np.mean((gravity @ swing_g) ** 2) >= MIN_VERTICAL_SHARE * size_g**2:
            self._upright.add_walking(gravity)
        if self._upright.direction is None:
            return
        if abs(gravity @ self._upright.direction) >= (UPRIGHT_COS if self.lying else LYING_COS):
            self._tilted_s, self._upright_s = 0, self._upright_s + 1
        else:
            self._tilted_s, self._upright_s = self._tilted_s + (size_g < MAX_STILL_G), 0
        if self._tilted_s >= LYING_DWELL_S:
            self.lying = True
        elif self._upright_s >= UPRIGHT_DWELL_S:
            self.lying = False

    def skip(self) -> None:
        """Takes a second that does not show gravity. A long gap forgets the posture, but not the upright direction."""
        self._gap_s += 1
        if self._gap_s >= MAX_GAP_S:
            self.lying, self._tilted_s, self._upright_s = None, 0, 0
