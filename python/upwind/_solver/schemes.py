"""The schemes that `scheme=` names."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from .._base.checks import choice
from .._base.team import Team
from .._grid import Domain, Structured, share_of
from .._velocity.velocity import Velocity
from .automatic import USUAL_COURANT
from .graph.implicit import ImplicitStepper
from .mpdata.ripples import CALM_COURANT
from .mpdata.stepper import MpdataStepper
from .physics import Physics
from .separate import SeparateSteppers
from .stepper import Stepper
from .steppers import stepper_for


class Scheme(NamedTuple):
    name: str
    usual_courant: float  # What a chosen step aims at by default.
    courant_limit: float  # Up to which it is stable.
    stepper: Callable[[Domain, Velocity, int, Team, int], Stepper]

    def equipped(
        self, stepper: Stepper, physics: list[Physics], velocity: Velocity, threads: int
    ) -> Stepper:
        """That new stepper with the physics of its tracers, or one for each if they differ."""
        if any(own is not physics[0] for own in physics):
            share = share_of(stepper.grid)
            singles = (self.stepper(share.whole, velocity, 1, share.team, threads) for _ in physics)
            pairs = zip(singles, physics, strict=True)
            return SeparateSteppers([self.equipped(s, [p], velocity, threads) for s, p in pairs])
        if not physics[0].is_plain:
            stepper.set_physics(physics[0])
        return stepper


def _implicit(grid: Domain, _: Velocity, tracers: int, team: Team, threads: int) -> Stepper:
    if team.size > 1:
        raise ValueError(
            "scheme='implicit' cannot be shared among MPI ranks, as each step couples all cells: "
            "run it in one process, without comm=, or use scheme='upwind'"
        )
    return ImplicitStepper(grid, tracers, threads)


def _mpdata(grid: Domain, velocity: Velocity, tracers: int, team: Team, threads: int) -> Stepper:
    if not isinstance(grid, Structured):
        raise ValueError(
            f"scheme='mpdata' needs a Grid or a MappedGrid, as its correction works along axes, "
            f"got a {type(grid).__name__}: use scheme='upwind' or scheme='implicit'"
        )
    return MpdataStepper.sharing(grid, velocity, tracers, team, threads)


SCHEMES = {
    "upwind": Scheme("upwind", USUAL_COURANT, 1.0, stepper_for),
    "implicit": Scheme("implicit", 5.0, ImplicitStepper.courant_limit, _implicit),
    "mpdata": Scheme("mpdata", CALM_COURANT, 1.0, _mpdata),
}


def scheme_named(name: object) -> Scheme:
    return SCHEMES[choice("scheme", name, SCHEMES)]
