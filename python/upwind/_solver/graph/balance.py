"""What enters, leaves, decays and dilates in an implicit step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Array, Indices
from .boundary import Boundary

LINES = 4  # Of the budget: inflow, outflow, decay and dilation.
_ROUNDING = 2.0**-52
_MOST_DEFECT = 1e-11


class UnsolvedError(ValueError):
    """The equations are too close to singular for float64."""


class Supply(NamedTuple):
    """Of one tracer in one step."""

    start: Array  # [place]: the old density and the source.
    outside: Array  # [boundary face]: the density beyond it.
    brought: float  # The mass that the flow brings from there.
    mass: float  # With that of `start`,
    gross: float  # and the same for absolute values.
    size: float  # That, and what would diffuse into an empty domain.


class Balance:
    """For one assembled system, whose flows include dt."""

    def __init__(
        self,
        system: _core.ImplicitSystem,
        boundary: Boundary,
        flows: Array,
        storage: float,
        dt: float,
        threads: int,
    ) -> None:
        self._system, self._storage, self._threads = system, storage, threads
        self._advective, cells = boundary.physics.advective, system.cells()
        # These are [place].
        self._decay = None if boundary.decay is None else dt * boundary.decay[cells]
        self._divergence = system.divergence(flows, threads) if self._advective else None
        inside = boundary.graph.inside
        self._inside = inside[cells] if self._advective and not inside.all() else True
        # All the rest is [boundary face].
        leaving = flows[boundary.faces] * boundary.outwards
        self._leaving, self._entering = np.maximum(leaving, 0.0), np.maximum(-leaving, 0.0)
        self.extrapolated = self._entering * boundary.extrapolates
        known = boundary.conductances
        self._conductances = 0 * leaving if known is None else dt * known[boundary.faces]
        self._is_felt = (self._entering > self.extrapolated) | (self._conductances > 0)
        self._volumes = boundary.graph.volumes[boundary.cells]
        self.places = _places_of(boundary.cells, cells)

    def posed(self, start: Array, outside: Array) -> tuple[Array, list[Supply]]:
        """[tracer, place]: the right side of the equations, with what the boundary gives."""
        right = start.copy() if outside.any() else start
        supplies = []
        for b, old, beyond in zip(right, start, outside, strict=True):
            brought, conducted = beyond * self._entering, beyond * self._conductances
            if brought.any():
                np.add.at(b, self.places, brought / self._volumes)
            mass, gross = self._weigh(b)
            if conducted.any():
                np.add.at(b, self.places, conducted / self._volumes)
            size = gross + float(abs(conducted).sum())
            supplies.append(Supply(old, beyond, float(brought.sum()), mass, gross, size))
        return right, supplies

    def settle(self, x: Array, supply: Supply) -> tuple[float, float, float, float]:
        """Shares out in proportion to |x| the mass that tolerance and rounding have left over.

        Returns the lines of the budget.
        """
        bounds = self._bounds(supply)
        self._clip(x, bounds)
        held, gross = (self._storage * mass for mass in self._weigh(x))
        decayed, decayed_gross = self._weigh_product(self._decay, x)
        dilated, dilated_gross = self._weigh_product(self._divergence, x)
        edge = x[self.places]
        gained, gained_gross = _net_and_gross(self.extrapolated * edge)
        lost, lost_gross = _net_and_gross(self._leaving * edge)
        # The two ways of a diffusive flux may be far larger than their difference.
        fluxes, drains = (
            self._conductances * (supply.outside - edge),
            self._conductances * abs(edge),
        )
        diffused, diffused_gross = _net_and_gross(fluxes)

        defect = (supply.mass - held) + (gained - lost) + (diffused - decayed + dilated)
        gross += lost_gross + decayed_gross + dilated_gross
        scale = max(supply.gross, gross, gained_gross, diffused_gross)
        gross += float(drains.sum())
        if not abs(defect) <= _MOST_DEFECT * max(scale, gross):
            raise UnsolvedError
        if abs(defect) > _ROUNDING * scale and gross:
            share = defect / gross
            x += share * abs(x)
            self._clip(x, bounds)
            lost += share * lost_gross
            decayed += share * decayed_gross
            dilated -= share * dilated_gross
            fluxes -= share * drains
        gained += float(np.maximum(fluxes, 0.0).sum())
        lost -= float(np.minimum(fluxes, 0.0).sum())
        return supply.brought + gained, lost, decayed, dilated

    def _bounds(self, supply: Supply) -> tuple[float, float] | None:
        """In the advective form, the solution is a weighted mean of the data."""
        if not self._advective or (not self._storage and supply.start.any()):
            return None
        data = [supply.outside[self._is_felt], np.zeros(int(self._decay is not None))]
        if self._storage:
            start, inside = supply.start, self._inside
            low, high = (
                start.min(where=inside, initial=np.inf),
                start.max(where=inside, initial=-np.inf),
            )
            data.append(np.array([low, high]))
        values = np.concatenate(data)
        return values.min(), values.max()

    def _clip(self, x: Array, bounds: tuple[float, float] | None) -> None:
        if bounds is not None:
            np.clip(x, *bounds, out=x, where=self._inside)

    def _weigh(self, x: Array) -> tuple[float, float]:
        return self._system.weigh(x, self._threads)

    def _weigh_product(self, shares: Array | None, x: Array) -> tuple[float, float]:
        return (0.0, 0.0) if shares is None else self._weigh(shares * x)


def _net_and_gross(masses: Array) -> tuple[float, float]:
    return float(masses.sum()), float(abs(masses).sum())


def _places_of(cells: Indices, order: Indices) -> Indices:
    if not len(cells):
        return cells
    places = np.empty_like(order)
    places[order] = np.arange(len(places))
    return places[cells]
