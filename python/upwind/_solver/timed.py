"""Sources and inflow that are functions of time and position."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .._averaging.in_time.instants import Field
from .._averaging.in_time.quadrature import Step
from .._averaging.in_time.step_means import StepMeans
from .._base.checks import Array
from .._grid import Domain
from .._velocity.profile import Profile


class Timed(NamedTuple):
    name: str
    function: Any
    since: float = -math.inf  # When it was set, if the run had begun.


class TimedMeans:
    """Of the sources or the inflow, by tracer and side. Tracers that have the same share it."""

    def __init__(
        self,
        grid: Domain,
        given: Mapping[tuple[int, Any], Timed],
        factors: Sequence[Profile],
    ) -> None:
        self._takers: dict[StepMeans, list[tuple[int, Any]]] = {}
        known: dict[tuple[int, str | None, Profile], StepMeans] = {}
        for (tracer, side), (name, function, since) in given.items():
            if (key := (id(function), side, factors[tracer])) not in known:
                field = Field(name, function, grid, side)
                known[key] = StepMeans(field, factors[tracer].smooth_part, since)
            self._takers.setdefault(known[key], []).append((tracer, side))

    def over(self, step: Step) -> Iterator[tuple[int, Any, Array]]:
        """Tracers, sides, and means that include the factors."""
        for means, takers in self._takers.items():
            values = means.over(step)
            yield from ((tracer, side, values) for tracer, side in takers)
