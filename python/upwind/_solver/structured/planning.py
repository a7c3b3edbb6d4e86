"""What a run of the structured stepper asks of the core's planner, and the memory that it needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import compress

from ... import _core
from ..._base.machine import forced_tiling, instruction_set, require_memory
from ..._grid import Structured, share_of
from ..physics import Physics
from .halo import Halo
from .outline import Outline
from .sizes import Sizes


class Planner:
    """For a rank's part. Shapes and axes are the grid's, and `order` turns them for the core."""

    def __init__(
        self,
        grid: Structured,
        outline: Outline,
        physics: Physics,
        order: Sequence[int],
        sizes: Sizes,
        threads: int,
    ) -> None:
        self._grid, self._outline, self._physics = grid, outline, physics
        self._order, self._sizes, self._threads = order, sizes, threads

    def plan(self, shape: Sequence[int], cut: Sequence[bool] | None = None) -> _core.Plan:
        order = self._order
        constant_rows = len(shape) < 3 and not self._outline.varies[order[-1]]
        return _core.Plan(
            [shape[a] for a in order],
            instruction_set(),
            _core.usable_threads(self._threads),
            constant_rows,
            self._outline.terms,
            *forced_tiling(),
            [cut is not None and cut[a] for a in order],
            extras=self._extras(order[-1:]),
            plain=self._physics.is_plain,
        )

    def halo_depth(self) -> int:
        """One exchange for each visit to the tiles, from the nearest neighbours only."""
        grid, share = self._grid, share_of(self._grid)
        if share.is_whole:
            return 0
        cut = ["cut" in kinds for kinds in grid.boundary]
        depth = self.plan(grid.shape, cut).depth
        depth = min(depth, self.plan(Halo(grid, depth).shape).depth, *compress(grid.shape, cut))
        return min(share.team.everyones(depth))

    def require_memory_for(self, plan: _core.Plan, tracers: int) -> None:
        grid = self._grid
        packed = tracers * (1 + self._extras(range(grid.ndim)))
        arrays = (packed + grid.ndim * all(self._outline.varies)) * plan.storage + tracers
        require_memory(f"a run on a grid of shape {grid.shape}", arrays * math.prod(grid.shape))

    def _extras(self, axes: Sequence[int]) -> int:
        """The number of volumes, coefficients and ledgers that vary along all of these axes."""
        physics = self._physics
        fields = [
            *(physics.conductances or ()),
            *([] if physics.decay is None else [physics.decay]),
        ]
        varying = sum(all(field.shape[axis] > 1 for axis in axes) for field in fields)
        ledgers = physics.advective + (physics.decay is not None)
        return varying + ledgers + all(map(self._sizes.varies_along, axes))
