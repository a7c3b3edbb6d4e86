"""Solves the equations with diffusion, by multigrid."""

from __future__ import annotations

import math

import numpy as np

from ... import _core
from ..._base.checks import Array
from .boundary import Boundary

_DEEPEST, _SHALLOWEST = 1e-7, 1e-2  # The shares of its residual to which a correction is solved.
_STALLED = 0.1
_MOST_ITERATIONS, _MOST_CORRECTIONS = 300, 40
_MARGIN = 10  # The error is taken to fall at least this much less than the residual.


class Cycles:
    """For one assembled system. Its coarse levels serve all tracers and steps."""

    def __init__(
        self, system: _core.ImplicitSystem, boundary: Boundary, flows: Array, threads: int
    ) -> None:
        self._system, self._flows, self._threads = system, flows, threads
        self._volumes = boundary.graph.volumes[system.cells()]
        self._multigrid = _core.Multigrid(system, flows)
        self.is_quick = self._multigrid.is_definite

    def converge(self, b: Array, x: Array, tolerance: float) -> bool:
        """Improves x in place. A small residual may hide a large smooth error, so each correction
        also shows how well the one before has done."""
        change, share, last, promised = np.empty(len(b)), _DEEPEST, math.inf, 0.0
        for _ in range(_MOST_CORRECTIONS):
            masses = self._volumes * self._system.residual(self._flows, b, x, self._threads)
            left = self._multigrid.solve(masses, change, share, _MOST_ITERATIONS)
            size = float(abs(change).max())
            if not (left <= _STALLED and size < last / 2):
                return False
            x += change
            relative = self._relative(change, size, x)
            error = relative * left * max(_MARGIN, size / promised if promised else 0.0)
            if relative <= tolerance or (error <= tolerance and last < math.inf):
                return True
            share = min(max(tolerance / (error or tolerance) / 2, _DEEPEST), _SHALLOWEST)
            last, promised = size, size * left
        return False

    def _relative(self, change: Array, size: float, x: Array) -> float:
        """At the peak or in mass, whichever is more."""
        if not size:
            return 0.0
        moved, held = (self._system.weigh(values, self._threads)[1] for values in (change, x))
        return max(size / float(abs(x).max()), moved / held) if held else 1.0
