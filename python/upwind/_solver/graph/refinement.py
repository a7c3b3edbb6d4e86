"""Solves the equations where sweeps alone would crawl: in eddies, and with diffusion."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Array
from .boundary import Boundary
from .cycles import Cycles
from .factors import factorised
from .krylov import fixed_point

_TOLERANCE = 1e-13
_SHARE = 1e-12  # Of its right side, to which a correction is solved.
_MOST_CORRECTIONS = 200
_ITERATIONS = 60, 200  # GMRES gets what 20 vectors on the cells can hold, within these limits.
# GMRES has stalled if it leaves more than this share. In 3D the factors would be far dearer.
_STALLED, _STALLED_IN_3D = 1e-3, 0.8
_MOST_FACTORED_IN_3D = 200_000
_MOST_PREFERRED = 2_000_000  # Cells in 2D. Their factors take some gigabytes.
_WORTH_A_TRIAL = 1000  # The gain from which iterating may be the slower way in every step.


class Refinement:
    """Corrects a solution by its exact residual, for one assembled system.

    The rounding of a sweep grows with the Courant number, and that of the residual does not.
    Nothing that one solve finds out steers the next, which after a restart would not know it.
    """

    def __init__(
        self,
        system: _core.ImplicitSystem,
        boundary: Boundary,
        flows: Array,
        storage: float,
        dt: float,
        threads: int,
        gain: float,
    ) -> None:
        """Loops multiply an error by `gain` at most."""
        self._system, self._graph, self._flows = system, boundary.graph, flows
        self._gain, self._threads = gain, threads
        self._factorise = functools.partial(factorised, boundary, flows, storage, dt)
        self._is_flat = boundary.grid.ndim < 3
        self._factors: Any = None
        self._cycles = (
            None if boundary.conductances is None else Cycles(system, boundary, flows, threads)
        )

    def converges(self, b: Array, x: Array) -> bool:
        """Improves x in place."""
        if not self._prefers_factors:
            start = x.copy()
            if (
                self._cycles.converge(b, x, _TOLERANCE)
                if self._cycles
                else self._corrected(b, x, self._by_loops)
            ):
                return True
            x[:] = start
        affordable = self._is_flat or len(b) <= _MOST_FACTORED_IN_3D
        return affordable and self._corrected(b, x, self._by_factors)

    @functools.cached_property
    def _prefers_factors(self) -> bool:
        if self._gain < _WORTH_A_TRIAL or not self._is_flat:
            return False
        if self._cycles:
            return not self._cycles.is_quick and len(self._graph.volumes) <= _MOST_PREFERRED
        return self._by_loops(np.ones(len(self._graph.volumes)), 0.0)[1] > 0

    def _corrected(
        self, b: Array, x: Array, correction: Callable[[Array, float], tuple[Array, float]]
    ) -> bool:
        """A `correction` also gives the share of its right side that it has left unsolved."""
        last = np.inf
        for _ in range(_MOST_CORRECTIONS):
            residual = self._system.residual(self._flows, b, x, self._threads)
            change, left = correction(residual, _TOLERANCE * float(abs(x).mean()) / self._gain)
            size = abs(change).max()
            if left > (_STALLED if self._is_flat else _STALLED_IN_3D) or not size < last / 2:
                return False
            x += change
            if not left:
                if size * min(1, _SHARE * self._gain) <= _TOLERANCE * abs(x).max():
                    return True
                last = size
        return False

    def _by_loops(self, b: Array, floor: float) -> tuple[Array, float]:
        """A sweep is exact if it starts from the right values on the cut, so those are sought."""
        sweep, cut = self._system.sweep, self._system.cut()
        x, nothing = np.zeros((2, len(b)))

        def after_a_round(values: Array) -> Array:
            x[cut] = values
            sweep(nothing, x)
            return x[cut]

        sweep(b, x)
        if not len(cut):
            return x, 0.0
        most = int(np.clip(20 * len(b) // len(cut), *_ITERATIONS))
        x[cut], left = fixed_point(after_a_round, x[cut], _SHARE, floor, most)
        sweep(b, x)
        return x, left

    def _by_factors(self, b: Array, floor: float) -> tuple[Array, float]:
        cells = self._system.cells()
        if self._factors is None:
            try:
                self._factors = self._factorise()
            except RuntimeError:  # It is singular.
                return b, 1.0
        masses = np.empty(len(b))
        masses[cells] = b * self._graph.volumes[cells]
        return self._factors.solve(masses)[cells], 0.0
