"""W1 on a line or a circle, in closed form."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array
from ..._grid import geometry_of
from .clouds import TOTAL
from .difference import Difference
from .plans import Plan, in_order


class LineSolution:
    """The flow through each face is the mass to its left, plus any constant on a circle."""

    def __init__(self, difference: Difference) -> None:
        self._masses = difference.masses
        self._width = 1 / len(self._masses)
        self._flow = np.cumsum(self._masses)
        self._dry_face = len(self._flow) - 1
        self._periodic = geometry_of(difference.grid).extent.periodic[0]
        if self._periodic:
            middle = len(self._flow) // 2
            self._dry_face = int(np.argpartition(self._flow, middle)[middle])
            self._flow -= self._flow[self._dry_face]
        self.lower = self.upper = float(abs(self._flow).sum(dtype=float)) / TOTAL * self._width

    def plan(self) -> Plan:
        cells = np.roll(np.arange(len(self._masses)), -self._dry_face - 1)
        sources, sinks = cells[self._masses[cells] > 0], cells[self._masses[cells] < 0]
        tails, heads, masses = in_order(self._masses[sources], -self._masses[sinks])
        return Plan(sources[tails], sinks[heads], masses)

    def potential(self) -> Array:
        falls = np.sign(self._flow).astype(float)
        if self._periodic:  # Faces without flow take the slope that closes the circle.
            dry = self._flow == 0
            falls[dry] = -falls.sum() / dry.sum()
        return (falls - np.cumsum(falls)) * self._width
