"""What a run needs of a scheme on a domain."""

from __future__ import annotations

import abc
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from .._base.checks import Array, Mask
from .._grid import Domain
from .._velocity.velocity import Velocity
from .clock import COURANT_LIMIT
from .physics import Physics

# One steady velocity, in whatever form the stepper keeps it.
Rates: TypeAlias = Any


class Steps(NamedTuple):
    """Consecutive steps. The Courant numbers of one are the sum of factor times term."""

    terms: list[Rates]
    factors: Array  # [step, term], dt included.
    source: Array  # [tracer, step], dt included.
    inflow: Array  # [tracer, step]
    dt: float  # The length of each.


class Stepper(abc.ABC):
    """Holds the densities of some tracers. Arrays cover this rank's cells, and may broadcast."""

    grid: Domain  # This rank's part.
    block: int  # It is fastest when it gets a multiple of so many steps at once.
    courant_limit = COURANT_LIMIT  # Up to which its steps are stable.
    seconds_per_update = 1e-9  # Of a cell: a guess, until a run has timed some.
    physics = Physics()

    @property
    @abc.abstractmethod
    def steps_taken(self) -> int: ...

    @abc.abstractmethod
    def suited_to(self, velocity: Velocity) -> Stepper:
        """Itself, or an empty one for the same cells that is faster for this velocity."""

    def set_physics(self, physics: Physics) -> None:
        """For all tracers. It comes before any data and terms, and only if it is not plain."""
        self.physics = physics

    @abc.abstractmethod
    def set_density(self, tracer: int, values: Array) -> None: ...

    @abc.abstractmethod
    def set_source(self, tracer: int, values: Array) -> None: ...

    @abc.abstractmethod
    def set_inflow(self, tracer: int, side: str, values: Array) -> None: ...

    @abc.abstractmethod
    def pack(self, components: Iterable[tuple[Array, Mask | None]], room: Rates | None) -> Rates:
        """Checked normal velocities, in the memory of rates that are no longer needed if given."""

    @abc.abstractmethod
    def courant(self, terms: list[Rates], factors: Sequence[float], dt: float = 0.0) -> float:
        """The largest share of its content that any cell on any rank gives up in such a step: by
        outflow, or in the advective form by inflow, and by diffusion and decay over `dt`."""

    @abc.abstractmethod
    def advance(self, steps: Steps) -> None:
        """An interrupt leaves all tracers at the same step."""

    @abc.abstractmethod
    def density(self, after: Steps | None = None) -> Array:
        """[tracer, cell...]: a copy of the state, or of what it would be after one more step."""

    @abc.abstractmethod
    def crossed(self) -> tuple[tuple[float, ...], ...]:
        """[in or out, tracer]: the masses that have passed the boundary, over all ranks."""

    @abc.abstractmethod
    def reacted(self) -> tuple[tuple[float, ...], ...]:
        """[decay or dilation, tracer]: the masses of those lines of the budget, over all ranks."""


def require_no_overflow(is_finite: bool) -> None:
    """For the densities that a stepper is about to hand out."""
    if not is_finite:
        raise OverflowError("the density or its flux has outgrown float64: scale rho0 down")
