"""Sources and inflow, and the mass budget that they enter."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._averaging.compiled import is_function
from .._averaging.data import cell_data, side_data, side_shape
from .._averaging.in_time.quadrature import Step
from .._averaging.in_time.signature import takes_time
from .._averaging.on_grid import averages_to_nothing
from .._base.arguments import require_arguments
from .._base.checks import Array, brief, choice, warn
from .._grid import Domain, geometry_of
from .._velocity.profile import Profile, Span
from .stepper import Stepper
from .timed import Timed, TimedMeans
from .tracers import Tracers, field_shapes


@dataclass(frozen=True)
class Budget:
    """Masses since the start of a run:

    initial + inflow - outflow + sources - decay + dilation + changes = final.

    Attributes
    ----------
    initial, inflow, outflow, sources, final : float
        With several tracers, each is an array with one entry for each. What diffuses through
        the boundary counts as inflow or outflow.
    changes : float
        What setting `Solver.rho` has added.
    decay : float
        What has decayed.
    dilation : float
        In the advective form, what the integral has gained where the fluid spreads and keeps its
        concentration.
    """

    initial: float
    inflow: float
    outflow: float
    sources: float
    final: float
    changes: float = 0.0
    decay: float = 0.0
    dilation: float = 0.0

    @property
    def residual(self) -> float:
        """What the balance misses by, which is rounding."""
        terms = [
            self.final,
            -self.initial,
            -self.inflow,
            self.outflow,
            -self.sources,
            -self.changes,
            self.decay,
            -self.dilation,
        ]
        if np.ndim(self.final):
            return np.apply_along_axis(math.fsum, 0, np.broadcast_arrays(*terms))  # type: ignore[return-value]
        return math.fsum(terms)


class Forcing:
    """Keeps its own averages of the data, so that they can be given to another stepper.

    Those of a function of time are zeros, which `factors` replaces in the stepper for each step.
    """

    source_masses: Array  # Per unit of time, for a factor of 1.
    # By tracer and side, which is None for a source. Older pickles lack these.
    _timed_sources: Mapping[tuple[int, Any], Timed] = {}
    _timed_inflows: Mapping[tuple[int, Any], Timed] = {}

    def __init__(
        self,
        grid: Domain,
        tracers: Tracers,
        source: Any,
        source_factor: Any,
        inflow: Any,
        inflow_factor: Any,
        *,
        diffuses: bool = False,
    ) -> None:
        """Where the tracers diffuse, a wall may have a value too."""
        self._grid, self._tracers = grid, tracers
        self._source_factors = _profiles("source", tracers, source, source_factor)
        self._inflow_factors = _profiles("inflow", tracers, inflow, inflow_factor)
        self._sources: list[Array | None] = [None] * tracers.count
        self._read_source(source)
        self._inflows, self._timed_inflows = _inflows(grid, tracers, inflow, diffuses)
        self._prepare()

    def held_sides(self) -> list[set[str]]:
        """For each tracer, the sides that have a value."""
        tracers = range(self._tracers.count)
        return [{side for tracer, side in self._inflows if tracer == n} for n in tracers]

    def with_source(self, source: Any, t: float) -> Forcing:
        changed = copy.copy(self)
        changed._read_source(source, t)
        changed._prepare()
        return changed

    def detached(self) -> Forcing:
        """Without the grid, which for a rank's part cannot be copied."""
        loose = copy.copy(self)
        del loose._grid, loose._source_means, loose._inflow_means
        return loose

    def attached(self, grid: Domain, _: Tracers) -> Forcing:
        forcing = copy.copy(self)
        forcing._grid = grid
        forcing._prepare()
        return forcing

    def hand_to(self, stepper: Stepper) -> None:
        for tracer, values in enumerate(self._sources):
            if values is not None:
                stepper.set_source(tracer, values)
        for (tracer, side), values in self._inflows.items():
            stepper.set_inflow(tracer, side, values)

    def factors(self, span: Span, stepper: Stepper, latest: float) -> tuple[Array, Array]:
        """[tracer, step]: what the source and the inflow values are multiplied by.

        If it `is_timed`, the span is one step, whose values go to the stepper. No function is
        called for them after `latest`.
        """
        if self.is_constant:
            shape = self._tracers.count, len(span.edges) - 1
            return np.full(shape, span.dt), np.full(shape, 1.0)
        means = {
            p: p.means(span) for p in dict.fromkeys(self._source_factors + self._inflow_factors)
        }
        source, inflow = (
            np.array([means[p] for p in ps]) for ps in (self._source_factors, self._inflow_factors)
        )
        if self.is_timed:
            step = Step(float(span.edges[0]), float(span.edges[1]), span.origin, latest)
            self._load_sources(step, stepper, source)
            self._load_inflows(step, stepper, inflow)
        return span.dt * source, inflow

    def _load_sources(self, step: Step, stepper: Stepper, factors: Array) -> None:
        masses = self.source_masses.copy()
        for tracer, _, values in self._source_means.over(step):
            masses[tracer], factors[tracer] = geometry_of(self._grid).mass("source", values), 1.0
            stepper.set_source(tracer, values)
        self.source_masses = masses

    def _load_inflows(self, step: Step, stepper: Stepper, factors: Array) -> None:
        for tracer, side, values in self._inflow_means.over(step):
            stepper.set_inflow(tracer, side, values)
        # A tracer's sides share one factor, so its steady sides must include theirs too.
        for tracer in sorted({tracer for tracer, _ in self._timed_inflows}):
            if self._inflow_factors[tracer].functions:
                for key, values in self._inflows.items():
                    if key[0] == tracer and key not in self._timed_inflows:
                        stepper.set_inflow(*key, factors[tracer, 0] * values)
            factors[tracer] = 1.0

    def _prepare(self) -> None:
        self._source_means = TimedMeans(self._grid, self._timed_sources, self._source_factors)
        self._inflow_means = TimedMeans(self._grid, self._timed_inflows, self._inflow_factors)
        self.is_timed = bool(self._timed_sources or self._timed_inflows)
        factors = self._source_factors + self._inflow_factors
        self.is_constant = not self.is_timed and not any(p.functions for p in factors)

    def _read_source(self, source: Any, since: float = -math.inf) -> None:
        grid = self._grid
        entries = self._tracers.each("source", source, field_shapes(grid))
        sources: list[Array | None] = []
        known: dict[str, tuple[Array, float]] = {}
        masses, timed = np.zeros(len(entries)), {}
        for n, (name, given) in enumerate(entries):
            if given is None and self._sources[n] is None:
                sources.append(None)
                continue
            if is_timed := takes_time(name, given, grid.ndim):
                timed[n, None] = Timed(name, given, since)
            if name not in known:
                steady = 0.0 if given is None or is_timed else given
                values = np.array(cell_data(name, grid, steady))
                known[name] = values, geometry_of(grid).mass(name, values)
            sources.append(known[name][0])
            masses[n] = known[name][1]
        self.source, self._sources, self._timed_sources = source, sources, timed
        self.source_masses = masses


def _profiles(name: str, tracers: Tracers, values: Any, factors: Any) -> list[Profile]:
    profiles = {}
    entries = tracers.each(f"{name}_factor", factors)
    for label, factor in entries:
        if factor is not None and (values is None or not is_function(factor)):
            raise TypeError(
                f"{label} must be a function g(t) and needs {name}=, got {brief(factor)}"
            )
        require_arguments(label, factor, ["t"])
        profiles[label] = Profile() if factor is None else Profile().times(factor)
    return [profiles[label] for label, _ in entries]


def _inflows(
    grid: Domain, tracers: Tracers, inflow: Any, diffuses: bool
) -> tuple[dict[tuple[int, str], Array], dict[tuple[int, str], Timed]]:
    found, timed = {}, {}
    shapes = [side_shape(grid, side) for side in _by_side(grid, None, "inflow")]
    for tracer, (name, entry) in enumerate(tracers.each("inflow", inflow, shapes)):
        data = []
        for side, given in ({} if entry is None else _by_side(grid, entry, name, diffuses)).items():
            label = f"{name} at {side}"
            if isinstance(inflow, Mapping):  # Its values may be lists of their own.
                label, given = tracers.each(label, given, [side_shape(grid, side)])[tracer]
            if takes_time(label, given, grid.ndim):
                timed[tracer, side], given = Timed(label, given), 0.0
            if given is not None:
                found[tracer, side] = np.array(side_data(label, grid, side, given))
                data.append((given, found[tracer, side]))
        if grid.ndim > 1 and data and not timed and averages_to_nothing(grid, data):
            warn(
                f"{name} is 0 at every sample on the open sides, so it averages to nothing. If it "
                "is narrower than a cell, give it as an array on the side's faces, or refine the "
                "grid. If 0 is meant, return the number 0"
            )
    return found, timed


def _by_side(grid: Domain, inflow: Any, name: str, diffuses: bool = False) -> dict[str, Any]:
    kinds = geometry_of(grid).sides()
    if not isinstance(inflow, Mapping):
        if inflow is not None and "open" not in kinds.values():
            raise ValueError(f"{name} needs a side with boundary='open', and the grid has none")
        return {side: inflow for side, kind in kinds.items() if kind == "open"}
    named = {choice(f"side in {name}", key, kinds): value for key, value in inflow.items()}
    for side in named:
        if kinds[side] != "open" and not (diffuses and kinds[side] == "wall"):
            more = ", or give a diffusivity to carry the value in" * (kinds[side] == "wall")
            raise ValueError(
                f"{name} names {side}, which is {kinds[side]!r}: make that side 'open'{more}"
            )
    return named
