"""The C++ stepper, in the axis order that is fastest for it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._checks import Array, Mask
from .._grid import Grid
from .._machine import forced_tiling, instruction_set, require_memory

_SHORT_AXIS = 32


class Steps(NamedTuple):
    """Consecutive steps. The Courant numbers of one are the sum of factor times term."""

    terms: list[_core.Term]
    factors: Array  # [step, term], dt included.
    source: Array  # [step], dt included.
    inflow: Array  # [step]


class Engine:
    def __init__(self, grid: Grid, varies: Sequence[bool], threads: int) -> None:
        """`varies` tells which axes the velocity depends on. It only affects the speed."""
        self._grid = grid
        self._order = _axis_order(grid, varies)
        isa = instruction_set()
        self.plan = _core.Plan(
            [grid.shape[a] for a in self._order],
            isa,
            _core.usable_threads(threads),
            grid.ndim < 3 and not varies[self._order[-1]],
            *forced_tiling(),
        )
        arrays = (1 + grid.ndim * all(varies)) * self.plan.storage + 1
        require_memory(f"a run on a grid of shape {grid.shape}", arrays * math.prod(grid.shape))
        kinds = [[getattr(_core.Boundary, kind) for kind in grid.boundary[a]] for a in self._order]
        self._stepper = _core.Stepper(self.plan, isa, kinds, threads)

    @property
    def steps_taken(self) -> int:
        return self._stepper.steps_taken

    def set_density(self, values: Array) -> None:
        self._stepper.set_density(self._turned(values), self._turned(self._grid.inside))

    def load(self, term: _core.Term, components: Iterable[tuple[Array, Mask | None]]) -> None:
        grid = self._grid
        axis = 0  # Not enumerate, which would keep each array alive while the next is computed.
        for values, keep in components:
            if "wall" in grid.boundary[axis]:  # Even a constant then depends on its own axis.
                shape = [grid.shape[a] + 1 if a == axis else n for a, n in enumerate(values.shape)]
                values = np.broadcast_to(values, shape)
            turned = self._turned(values), self._turned(keep)
            self._stepper.set_rates(term, self._order.index(axis), *turned, 1 / grid.spacing[axis])
            del values, turned
            axis += 1  # noqa: SIM113

    def courant(self, terms: list[_core.Term], factors: Sequence[float]) -> float:
        """The largest sum of outflow Courant numbers of any cell."""
        return self._stepper.courant(terms, factors)

    def advance(self, steps: Steps) -> None:
        self._stepper.advance(*steps)

    def density(self, after: Steps | None = None) -> Array:
        """A copy of the state, or of what it would be after more steps."""
        rho = np.empty(self._grid.shape)
        if after is None:
            finite = self._stepper.read([0] * rho.ndim, self._turned(rho))
        else:
            finite = self._stepper.preview(*after, self._turned(rho))
        if not finite:
            raise OverflowError("the density or its flux has outgrown float64: scale rho0 down")
        return rho

    def _turned(self, array: NDArray[Any] | None) -> Any:
        return None if array is None else array.transpose(self._order)


def _axis_order(grid: Grid, varies: Sequence[bool]) -> list[int]:
    """Puts last a long axis, and in 2D preferably one that the velocity is constant along.

    In 3D the order affects the rounding of the sum over the axes, so only the shape decides.
    """
    axes = list(range(grid.ndim))
    long = [a for a in axes if grid.shape[a] >= min(_SHORT_AXIS, max(grid.shape))]
    constant = [a for a in long if not varies[a] and grid.ndim == 2]
    last = (constant or long)[-1]
    return [a for a in axes if a != last] + [last]
