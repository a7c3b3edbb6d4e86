"""The linear equations of an implicit step, or of a steady state, for one velocity."""

from __future__ import annotations

import math

import numpy as np

from ... import _core
from ..._base.checks import Array, Indices
from ..._base.machine import require_memory
from .balance import LINES, Balance, Supply, UnsolvedError
from .boundary import Boundary
from .pacing import paced_rates
from .refinement import Refinement

_MILD_COURANT = 200  # Up to here, the rounding of sweeps stays well below 1e-12.
_SWEEPS = 16  # After so many sweeps' worth of cells, GMRES is the quicker way,
_SPARE_VISITS = 200_000  # but for its overhead.


class Equations:
    """Those of cpp/implicit/system.hpp. Vectors are [tracer, place], where `cells` gives the cell
    in each place. That order follows the flow, and `assemble` replaces it."""

    cells: Indices

    def __init__(self, boundary: Boundary, threads: int) -> None:
        self._boundary, self._threads = boundary, threads
        graph = boundary.graph
        count = len(graph.volumes)
        numbers = (14 + 5 * len(boundary.inflow)) * count + 10 * len(graph.areas)
        physics, self._diffuses = boundary.physics, boundary.conductances is not None
        if self._diffuses:
            numbers += 24 * count + 8 * len(graph.areas)
        require_memory(f"the implicit scheme on {count:,} cells", numbers)
        self._network = _core.FlowNetwork(
            graph.volumes, graph.below, graph.above, graph.extrapolates
        )
        self._system = _core.ImplicitSystem(
            self._network, physics.advective, boundary.conductances, boundary.decay
        )
        self._volume = float(graph.volumes.sum())
        self._fastest, self._paced = 0.0, None  # Rates of diffusion and decay.
        if not physics.is_plain:
            self._fastest = float(boundary.on_cells(physics.rates(boundary.grid)).max())
            self._paced = boundary.on_cells(paced_rates(boundary.grid, physics))

    def courant(self, flows: Array, dt: float) -> float:
        counted = -flows if self._boundary.physics.advective else flows
        others = None if self._paced is None else dt * self._paced
        return self._network.courant(counted, others, self._threads)

    def assemble(self, flows: Array, dt: float, *, stationary: bool = False) -> None:
        """For flows that include dt."""
        self._flows, self._storage = flows, float(not stationary)
        courant = self._system.assemble(flows, self._storage, dt, self._threads)
        self.cells = self._system.cells().copy()
        gain = math.inf if stationary else 1 + courant + dt * self._fastest
        self._is_mild = gain <= _MILD_COURANT
        assembled = self._system, self._boundary, flows, self._storage, dt, self._threads
        self._refinement, self._balance = Refinement(*assembled, gain), Balance(*assembled)

    def solve(self, b: Array, inflow_factors: Array) -> tuple[Array, Array]:
        """The solution, and [line, tracer]: its inflow, outflow, decay and dilation."""
        outside = self._boundary.inflow * inflow_factors[:, None]
        right, supplies = self._balance.posed(b, outside)
        exponents = [
            0 if 1e-100 < supply.size < 1e100 else math.frexp(abs(row).max())[1]
            for row, supply in zip(right, supplies, strict=True)
        ]
        if not any(exponents):
            return self._solved(right, supplies)
        shifts = np.array(exponents)  # Tolerances and squares must not leave the range of float64.
        scaled = (np.ldexp(values, -shifts[:, None]) for values in (b, outside))
        x, lines = self._solved(*self._balance.posed(*scaled))
        return np.ldexp(x, shifts[:, None]), np.ldexp(lines, shifts)

    def runaway_cells(self, probe: Array | float, limit: float) -> Indices:
        """Cells that extrapolated inflow feeds faster than anything drains them.

        The inverse keeps signs if and only if it keeps those of one positive `probe`. An answer
        above the `limit` is taken for infinite.
        """
        fed, places = self._balance.extrapolated > 0, self._balance.places
        if self._boundary.physics.advective or not fed.any():
            return self._boundary.cells[:0]
        b, x = np.ones((2, 1, len(self.cells)))
        gains = self._system.residual(self._flows, 0 * b, x, self._threads)
        if self._storage and gains.max() < -0.01:  # No cell is compressed fast enough.
            return self._boundary.cells[:0]
        b *= probe
        if self._relax(b, x, [float(b.mean())])[0] or self._refinement.converges(b[0], x[0]):
            sound = (x[0] > 0) & (x[0] < limit)
            if sound.all():
                return self._boundary.cells[:0]
            fed &= ~sound[places] | sound[places[fed]].all()
        return np.unique(self._boundary.cells[fed])

    def _solved(self, b: Array, supplies: list[Supply]) -> tuple[Array, Array]:
        typical = [supply.size / self._volume for supply in supplies]
        if not math.isfinite(sum(typical)):
            raise OverflowError("the density has outgrown float64: scale the data down")
        x = np.array([supply.start for supply in supplies]) if self._diffuses else np.empty(b.shape)
        lines = np.zeros((LINES, len(b)))
        for n, done in enumerate(self._relax(b, x, typical)):
            if not done:
                if not self._refinement.converges(b[n], x[n]):
                    raise UnsolvedError
                low, high = (-np.inf if b[n].min() < 0 else 0), (np.inf if b[n].max() > 0 else 0)
                np.clip(x[n], low, high, out=x[n])
            lines[:, n] = self._balance.settle(x[n], supplies[n])
        return x, lines

    def _relax(self, b: Array, x: Array, typical: list[float]) -> list[bool]:
        if self._diffuses:  # Then x stays the guess that it is.
            return [False] * len(b)
        visits = _SWEEPS * len(self.cells) + _SPARE_VISITS if self._is_mild else 0
        converged = self._system.relax(b, x, typical, visits, self._threads)
        return [self._is_mild and bool(done) for done in converged]
