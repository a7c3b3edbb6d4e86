"""What diffusion and decay add to the Courant number that steers the implicit scheme's step."""

from __future__ import annotations

import functools
from typing import Any

from ..._base.checks import Array
from ..._grid import Domain, Structured
from ..physics import Physics

_FULLY_COUNTED = 32  # Cells across. On finer grids the step shrinks like h, as the error does.


def paced_rates(grid: Domain, physics: Physics) -> Array | float:
    """As `Physics.rates`, with less of the diffusion the finer the cells are."""
    if physics.conductances is None:
        return physics.rates(grid)
    sets = zip(physics.conductances, _cells_across(grid), strict=True)
    counted = [faces * min(1.0, _FULLY_COUNTED / across) for faces, across in sets]
    return physics._replace(conductances=counted).rates(grid)


@functools.singledispatch
def _cells_across(grid: Any) -> tuple[float, ...]:
    """For each set of faces."""
    return (grid.shape[0] ** (1 / grid.ndim),)


@_cells_across.register
def _(grid: Structured) -> tuple[float, ...]:
    return grid.shape
