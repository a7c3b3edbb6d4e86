"""The C++ stepper, in the axis order that is fastest for it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.checks import Array, Mask
from ..._base.machine import forced_tiling, instruction_set, require_memory
from ..._grid import Grid, share_of
from .halo import Halo

_SHORT_AXIS = 32


class Steps(NamedTuple):
    """Consecutive steps. The Courant numbers of one are the sum of factor times term."""

    terms: list[_core.Term]
    factors: Array  # [step, term], dt included.
    source: Array  # [step], dt included.
    inflow: Array  # [step]


class Engine:
    """Arrays going in and out cover the grid's own cells. The halo is this class's business."""

    def __init__(self, grid: Grid, varies: Sequence[bool], terms: int, threads: int) -> None:
        """`varies` and `terms` only affect the speed: which axes the velocity depends on, and how
        many terms a step sums."""
        self._grid = grid
        self._order = axis_order(share_of(grid).whole, varies)
        isa = instruction_set()

        def plan_for(
            shape: Sequence[int], cut: Sequence[bool] = (False,) * grid.ndim
        ) -> _core.Plan:
            constant_rows = grid.ndim < 3 and not varies[self._order[-1]]
            team = _core.usable_threads(threads)
            return _core.Plan(
                self._ordered(shape),
                isa,
                team,
                constant_rows,
                terms,
                *forced_tiling(),
                self._ordered(cut),
            )

        self._halo = Halo(grid, 0)
        if not share_of(grid).is_whole:
            # One exchange for each visit to the tiles, from the nearest neighbours only.
            cut = ["cut" in kinds for kinds in grid.boundary]
            depth = plan_for(grid.shape, cut).depth
            depth = min(depth, plan_for(Halo(grid, depth).shape).depth, *compress(grid.shape, cut))
            self._halo = Halo(grid, min(share_of(grid).team.everyones(depth)))
        self.plan = plan_for(self._halo.shape)
        self.depth = self._halo.depth or self.plan.depth
        arrays = (1 + grid.ndim * all(varies)) * self.plan.storage + 1
        require_memory(f"a run on a grid of shape {grid.shape}", arrays * math.prod(grid.shape))
        kinds = [
            [getattr(_core.Boundary, kind.replace("cut", "wall")) for kind in sides]
            for sides in self._ordered(grid.boundary)
        ]
        self._stepper = _core.Stepper(self.plan, isa, kinds, threads)
        for axis, widths in enumerate(self._ordered(self._halo.widths)):
            self._stepper.set_spare_layers(axis, *widths)

    @property
    def steps_taken(self) -> int:
        return self._stepper.steps_taken

    def set_density(self, values: Array) -> None:
        self._stepper.set_density(*self._for_core(values, self._grid.inside))

    def set_source(self, values: Array) -> None:
        self._stepper.set_source(*self._for_core(values, self._grid.inside))

    def set_inflow(self, axis: int, side: int, values: Array) -> None:
        self._stepper.set_inflow(
            self._order.index(axis), bool(side), self._for_core(values, None)[0]
        )

    def load(self, term: _core.Term, components: Iterable[tuple[Array, Mask | None]]) -> None:
        grid = self._grid
        axis = 0  # Not enumerate, which would keep each array alive while the next is computed.
        for values, keep in components:
            if (
                "wall" in share_of(grid).whole.boundary[axis]
            ):  # Even a constant then depends on its own axis.
                shape = [grid.shape[a] + 1 if a == axis else n for a, n in enumerate(values.shape)]
                values = np.broadcast_to(values, shape)
            turned = self._for_core(values, keep, axis)
            self._stepper.set_rates(term, self._order.index(axis), *turned, 1 / grid.spacing[axis])
            del values, turned
            axis += 1  # noqa: SIM113

    def courant(self, terms: list[_core.Term], factors: Sequence[float]) -> float:
        """The largest sum of outflow Courant numbers of any cell on any rank."""
        return share_of(self._grid).team.max(self._stepper.courant(terms, factors))[0]

    def advance(self, steps: Steps) -> None:
        if not self._halo:
            return self._stepper.advance(*steps)
        share_of(self._grid).team.max()
        count = len(steps.factors)
        for visit in np.array_split(np.arange(count), -(-count // self.depth)):
            self._halo.refresh(self._read, self._write, len(visit))
            self._stepper.advance(steps.terms, *(array[visit] for array in steps[1:]))

    def density(self, after: Steps | None = None) -> Array:
        """A copy of the state, or of what it would be after one more step."""
        rho, first = np.empty(self._grid.shape), self._ordered(self._halo.first)
        if after is None:
            finite = self._stepper.read(first, self._turned(rho))
        else:
            if self._halo:
                share_of(self._grid).team.max()
                self._halo.refresh(self._read, self._write, 1)
            finite = self._stepper.preview(*after, first, self._turned(rho))
        if not finite:
            raise OverflowError("the density or its flux has outgrown float64: scale rho0 down")
        return rho

    def crossed(self) -> tuple[float, float]:
        """The masses that have come in and gone out through the boundary, over all ranks."""
        grid, totals = self._grid, np.zeros(2)
        for axis, kinds in enumerate(grid.boundary):
            own = [slice(i, i + n) for i, n in zip(self._halo.first, grid.shape, strict=True)]
            own[axis] = slice(1)
            for side, kind in enumerate(kinds):
                if kind in ("open", "extrapolate"):
                    shape = [1 if a == axis else n for a, n in enumerate(self._halo.shape)]
                    ledgers = np.zeros((2, *shape))
                    gained, lost = map(self._turned, ledgers)
                    self._stepper.read_ledger(self._order.index(axis), bool(side), gained, lost)
                    totals += [ledger[tuple(own)].sum() * grid.cell_volume for ledger in ledgers]
        return share_of(grid).team.sum(totals[0]), share_of(grid).team.sum(totals[1])

    def _for_core(
        self, values: Array, keep: Mask | None, face_axis: int | None = None
    ) -> tuple[Array, Mask | None]:
        if self._halo:
            values = values if keep is None else np.where(keep, values, 0.0)
            values, keep = self._halo.extend(values, face_axis), None
        return self._turned(values), self._turned(keep)

    def _read(self, first: Sequence[int], part: Array) -> None:
        self._stepper.read(self._ordered(first), self._turned(part))

    def _write(self, first: Sequence[int], part: Array) -> None:
        self._stepper.write(self._ordered(first), self._turned(part))

    def _ordered(self, by_axis: Sequence[Any]) -> list[Any]:
        return [by_axis[a] for a in self._order]

    def _turned(self, array: NDArray[Any] | None) -> Any:
        return None if array is None else array.transpose(self._order)


def axis_order(grid: Grid, varies: Sequence[bool]) -> list[int]:
    """Puts last a long axis, and in 2D preferably one that the velocity is constant along.

    In 3D the order affects the rounding of the sum over the axes, so only the shape decides.
    """
    axes = list(range(grid.ndim))
    long = [a for a in axes if grid.shape[a] >= min(_SHORT_AXIS, max(grid.shape))]
    constant = [a for a in long if not varies[a] and grid.ndim == 2]
    last = (constant or long)[-1]
    return [a for a in axes if a != last] + [last]
