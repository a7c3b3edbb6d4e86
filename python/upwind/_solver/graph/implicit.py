"""Backward Euler steps with upwind fluxes, on any domain."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Array, Indices, Mask
from ..._grid import Domain
from ..._velocity.velocity import Velocity
from ..stepper import Rates, Stepper, Steps, require_no_overflow
from .balance import LINES, UnsolvedError
from .boundary import Boundary
from .equations import Equations
from .naming import named_cells

_MOST_GROWTH = 1e12


class _Listing(NamedTuple):
    """Values on the cells, which stay in the order of the flow for as long as that lasts."""

    values: Array  # [tracer, place]
    cells: Indices | None = None  # In each place. None: the domain's own order.

    def in_order(self, cells: Indices | None) -> _Listing:
        if cells is self.cells:
            return self
        values = self.values
        if self.cells is not None:
            values = np.empty_like(values)
            for row, listed in zip(values, self.values, strict=True):
                row[self.cells] = listed
        return _Listing(values if cells is None else values.take(cells, axis=1), cells)


class _Progress(NamedTuple):
    """It is replaced as a whole, so an interrupt leaves no part behind the others."""

    rho: _Listing
    lines: Array  # [inflow, outflow, decay or dilation; tracer]
    steps: int


class ImplicitStepper(Stepper):
    """A term is an array of flows on the faces of the graph."""

    block = 1
    courant_limit = math.inf
    seconds_per_update = 1e-7

    def __init__(self, grid: Domain, tracers: int, threads: int) -> None:
        self.grid, self._tracers, self._threads = grid, tracers, threads
        nothing = _Listing(np.zeros((tracers, math.prod(grid.shape))))
        self._now = _Progress(nothing, np.zeros((LINES, tracers)), 0)
        self.sources: Array | None = None  # [tracer, cell]
        self._ordered_sources: _Listing | None = None
        self._assembled: tuple[list[tuple[Rates, float]], float] | None = None

    # These are made at their first use, when the physics is known.
    @functools.cached_property
    def boundary(self) -> Boundary:
        return Boundary(self.grid, self._tracers, self.physics)

    @functools.cached_property
    def equations(self) -> Equations:
        return Equations(self.boundary, self._threads)

    @property
    def steps_taken(self) -> int:
        return self._now.steps

    def suited_to(self, velocity: Velocity) -> Stepper:
        return self

    def set_density(self, tracer: int, values: Array) -> None:
        self._now = self._now._replace(rho=self._now.rho.in_order(None))
        self._now.rho.values[tracer] = self.boundary.on_cells(values)

    def set_source(self, tracer: int, values: Array) -> None:
        if self.sources is None:
            self.sources = np.zeros_like(self._now.rho.values)
        self.sources[tracer], self._ordered_sources = self.boundary.on_cells(values), None

    def set_inflow(self, tracer: int, side: str, values: Array) -> None:
        self.boundary.set_inflow(tracer, side, values)

    def pack(self, components: Iterable[tuple[Array, Mask | None]], room: Rates | None) -> Rates:
        return self.boundary.flows(components)

    def courant(self, terms: list[Rates], factors: Sequence[float], dt: float = 0.0) -> float:
        """It only steers the automatic step, so it counts less of the diffusion on fine cells."""
        return self.equations.courant(self._sum(_nonzero(terms, factors)), dt)

    def advance(self, steps: Steps) -> None:
        self._now = self._after(steps)

    def density(self, after: Steps | None = None) -> Array:
        listing = (self._now if after is None else self._after(after)).rho
        rho = listing.values.copy() if listing.cells is None else listing.in_order(None).values
        require_no_overflow(bool(np.isfinite(rho).all()))
        return rho.reshape(-1, *self.grid.shape)

    def crossed(self) -> tuple[tuple[float, ...], ...]:
        return self._lines()[:2]

    def reacted(self) -> tuple[tuple[float, ...], ...]:
        return self._lines()[2:]

    def _lines(self) -> tuple[tuple[float, ...], ...]:
        return tuple(map(tuple, (self._now.lines * self.boundary.unit).tolist()))

    def _after(self, steps: Steps) -> _Progress:
        rho, lines, taken = self._now
        with np.errstate(all="ignore"):
            for n, factors in enumerate(steps.factors.tolist()):
                if not self._is_assembled(parts := _nonzero(steps.terms, factors), steps.dt):
                    self._assemble(parts, steps.dt)
                cells = self.equations.cells
                b = self._with_sources(rho.in_order(cells).values, steps.source[:, n])
                try:
                    x, passed = self.equations.solve(b, steps.inflow[:, n])
                except UnsolvedError:
                    courant = self.courant(steps.terms, factors, steps.dt)
                    raise UnsolvedError(
                        "an implicit step cannot be solved to 1e-12 in float64 at a Courant number "
                        f"of {courant:.3g}: pass a smaller dt or courant"
                    ) from None
                rho, lines = _Listing(x, cells), lines + passed
        return _Progress(rho, lines, taken + len(steps.factors))

    def _with_sources(self, rho: Array, factors: Array) -> Array:
        if self.sources is None:
            return rho
        cells = self.equations.cells
        if self._ordered_sources is None or self._ordered_sources.cells is not cells:
            self._ordered_sources = _Listing(self.sources).in_order(cells)
        b = factors[:, None] * self._ordered_sources.values
        b += rho
        return b

    def _is_assembled(self, parts: list[tuple[Rates, float]], dt: float) -> bool:
        if self._assembled is None:
            return False
        known, known_dt = self._assembled
        return known_dt == dt and [(id(t), k) for t, k in known] == [(id(t), k) for t, k in parts]

    def _assemble(self, parts: list[tuple[Rates, float]], dt: float) -> None:
        self._assembled = None
        self.equations.assemble(self._sum(parts), dt)
        runaway = self.equations.runaway_cells(1.0, _MOST_GROWTH)
        if len(runaway):
            raise ValueError(
                f"the implicit step is too long for {named_cells(self.grid, runaway)}. Flow enters "
                "there through a side with boundary='extrapolate' and is compressed, so the "
                "density feeds itself, and such a step has no positive solution. Pass a smaller "
                "dt or courant, or make that side 'open' and give its inflow"
            )
        self._assembled = parts, dt

    def _sum(self, parts: list[tuple[Rates, float]]) -> Array:
        if not parts:
            return np.zeros_like(self.boundary.graph.areas)
        with np.errstate(all="ignore"):
            flows: Array = parts[0][0] * parts[0][1]
            for term, factor in parts[1:]:
                flows += term * factor
            if not math.isfinite(flows.sum()):
                raise OverflowError("the velocity times dt over the cell width overflows float64")
        return flows


def _nonzero(terms: list[Rates], factors: Sequence[float]) -> list[tuple[Rates, float]]:
    return [(term, factor) for term, factor in zip(terms, factors, strict=True) if factor]
