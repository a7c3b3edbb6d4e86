"""Sources and inflow, and the mass budget that they enter."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._averaging.compiled import is_function, vectorised
from .._averaging.on_grid import Method, Sites, compact_cell_averages
from .._averaging.sampler import Sampler
from .._base.arguments import require_arguments
from .._base.checks import AXIS_NAMES, Array, brief, choice, finite, number, real_array
from .._base.stored import Stored, with_axis
from .._grid import Grid, along, own_cells, share_of
from .._velocity.profile import Profile
from .structured.stepper import Engine


@dataclass(frozen=True)
class Budget:
    """Masses since the start of a run: initial + inflow - outflow + sources = final.

    Attributes
    ----------
    initial, inflow, outflow, sources, final : float
    """

    initial: float
    inflow: float
    outflow: float
    sources: float
    final: float

    @property
    def residual(self) -> float:
        """What the balance misses by, which is rounding."""
        return math.fsum([self.final, -self.initial, -self.inflow, self.outflow, -self.sources])


def side_names(ndim: int) -> dict[str, tuple[int, int]]:
    ends = list(enumerate(("low", "high")))
    return {f"{AXIS_NAMES[a]}_{end}": (a, side) for a in range(ndim) for side, end in ends}


def cell_data(name: str, grid: Grid, given: Any) -> Array:
    """Values on this rank's cells from a function or an array, perhaps without some axes."""
    if is_function(given):
        return compact_cell_averages(name, grid, given, Method())
    return own_cells(name, grid, given)


def mass_of(name: str, grid: Grid, values: Array) -> float:
    """Over all ranks."""
    total = finite(name, values, grid.inside).sum
    copies = 1 if grid.inside is not None else math.prod(grid.shape) // values.size
    return share_of(grid).team.sum(total * copies * grid.cell_volume)


class Forcing:
    def __init__(
        self,
        grid: Grid,
        engine: Engine,
        source: Any,
        source_factor: Callable[[float], float] | None,
        inflow: Any,
        inflow_factor: Callable[[float], float] | None,
    ) -> None:
        self._source = _profile("source", source, source_factor)
        self._inflow = _profile("inflow", inflow, inflow_factor)
        self.source_mass = 0.0  # Per unit of time, for a factor of 1.
        if source is not None:
            if not is_function(source) and not isinstance(source, Stored) and np.ndim(source) == 0:
                values = np.full((1,) * grid.ndim, number("source", source))
            else:
                values = cell_data("source", grid, source)
            self.source_mass = mass_of("source", grid, values)
            engine.set_source(values)
        for name, (axis, side, given) in _by_side(share_of(grid).whole, inflow).items():
            engine.set_inflow(axis, side, _on_side(name, grid, axis, side, given))

    def factors(self, edges: Array, dt: float) -> tuple[Array, Array]:
        """For each step, what the source and the inflow values are multiplied by."""
        return dt * self._source.means(edges), self._inflow.means(edges)


def _profile(name: str, values: Any, factor: Callable[[float], float] | None) -> Profile:
    if factor is None:
        return Profile()
    if values is None or not callable(factor):
        raise TypeError(
            f"{name}_factor must be a function g(t) and needs {name}=, got {brief(factor)}"
        )
    require_arguments(f"{name}_factor", factor, ["t"])
    return Profile().times(factor)


def _by_side(grid: Grid, inflow: Any) -> dict[str, tuple[int, int, Any]]:
    if inflow is None:
        return {}
    sides = side_names(grid.ndim)
    open_sides = {
        k: (a, side) for k, (a, side) in sides.items() if grid.boundary[a][side] == "open"
    }
    if not isinstance(inflow, Mapping):
        if not open_sides:
            raise ValueError("inflow needs a side with boundary='open', and the grid has none")
        return {f"inflow at {name}": (*place, inflow) for name, place in open_sides.items()}
    named = {choice("side in inflow", key, sides): value for key, value in inflow.items()}
    for name in named.keys() - open_sides.keys():
        kind = grid.boundary[sides[name][0]][sides[name][1]]
        raise ValueError(f"inflow names {name}, which is {kind!r}: make that side 'open'")
    return {f"inflow at {name}": (*sides[name], value) for name, value in named.items()}


def _on_side(name: str, grid: Grid, axis: int, side: int, given: Any) -> Array:
    """Values on the faces of one side, with length 1 along the axis."""
    edge = along(axis, slice(-1, None) if side else slice(1))
    keep = None if grid.inside is None else grid.inside[edge]
    if is_function(given):
        sampler = Sampler(name, vectorised(name, given), grid)
        sites = Sites(grid, axis, keep, only_side=side)
        values = sites.average_or_warn(sampler, 0, sampler.probe()[0], Method())
    else:
        values = real_array(name, given)
        across = tuple(n for a, n in enumerate(share_of(grid).whole.shape) if a != axis)
        if values.shape not in ((), across):
            raise ValueError(f"{name} has shape {values.shape}: pass a number or shape {across}")
        if values.ndim:
            values = np.expand_dims(values, axis)[with_axis(share_of(grid).box, axis, 0, 1)]
        values = values.reshape(values.shape or (1,) * grid.ndim)
    finite(name, values, keep)
    return values if keep is None else np.where(keep, values, 0.0)
