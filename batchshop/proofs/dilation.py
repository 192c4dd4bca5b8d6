"""Shor's r-algorithm, which raises a Lagrangian bound with up to a few hundred free multipliers.

It steps along the subgradient until the bound no longer rises that way. The change of subgradient
then points across a ridge, and space is dilated in that direction, so later steps follow the ridge.
A step takes quadratic time, but far fewer are needed than with `volume` to come close to the top.
"""

import numpy as np

from batchshop.instances.grid import Floats

_DILATION = 3.0
_LONGER = 1.3  # after a step that fell short again. Only the dilations shorten the steps.


class Dilation:
    """An ascent, which is told the subgradient at each `trial` and then moves that on."""

    def __init__(self, start: Floats, shape: Floats, gain: float) -> None:
        """Starts with a step that aims at this gain. `shape` maps the dilated space to the real."""
        self.trial, self.shape, self._stride = start, shape.copy(), gain
        self._slope = self._direction = np.zeros(len(start))  # where the line began
        self._steps = 0  # along this line

    def move(self, slope: Floats) -> float:
        """Moves on, and returns the gain that the slope promises for the step."""
        if slope @ self._direction <= 0:
            self._turn(slope)
        elif self._steps > 1:
            self._stride *= _LONGER
        self._steps += 1
        self.trial = self.trial + self._stride * self._direction
        return self._stride * float(slope @ self._direction)

    def _turn(self, slope: Floats) -> None:
        """Dilates space across the ridge that was passed, and begins a new line."""
        if self._steps:
            across = _unit((slope - self._slope) @ self.shape)
            self.shape -= np.outer(self.shape @ across, (1 - 1 / _DILATION) * across)
        self._slope, self._direction = slope, self.shape @ _unit(slope @ self.shape)
        if not self._steps:  # the first line, whose stride is still the gain
            self._stride /= float(slope @ self._direction) or 1.0
        self._steps = 0


def _unit(vector: Floats) -> Floats:
    return vector / (float(vector @ vector) ** 0.5 or 1.0)
