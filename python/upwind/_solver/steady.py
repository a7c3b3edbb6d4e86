"""The density that no longer changes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, Indices
from .._base.machine import thread_request
from .._grid import Domain, require_grid, require_whole
from .._velocity.averager import FaceAverager
from .._velocity.profile import Profile
from .._velocity.terms import SteadyTerm
from .._velocity.velocity import Velocity, as_velocity, terms_of
from .forcing import Forcing
from .graph.balance import UnsolvedError
from .graph.implicit import ImplicitStepper
from .graph.naming import named_cells
from .graph.trapping import trapped_cells
from .physics import physics_of_each
from .separate import SeparateSteppers
from .solver import Data
from .tracers import Tracers

_MOST_VISITS = 1e11  # Of cells, by the fluid in any one. Beyond that, rounding has let it out.
_TRAPPED = (
    "the fluid is trapped in %s. No flow leads from there to an open side, so a source fills them "
    "without end, and otherwise they keep what they had. Give the flow a way out with "
    "boundary='open'"
)
_UNREACHED = (
    "no inflow reaches %s. In the advective form a source then raises them without end, and "
    "otherwise they keep what they had. Give the flow a way in with boundary='open'"
)


def steady_state(
    grid: Domain,
    velocity: Velocity | ArrayLike,
    *,
    inflow: Data | Mapping[str, Any] | None = None,
    source: Data | None = None,
    decay: Data | None = None,
    diffusivity: Data | None = None,
    form: str = "conservative",
    threads: int | None = None,
) -> Array:
    """Solves div(rho u) = div(diffusivity grad rho) - decay rho + source, with upwind fluxes.

       That is the state which the explicit and the implicit upwind scheme tend to.
    With ``source=1``,
       no inflow and a velocity free of divergence, it is the age of the fluid.

       Parameters
       ----------
       grid : Grid, MappedGrid or Mesh
       velocity : Velocity or vector
           It must not depend on time. It may recirculate.
       inflow, source, decay, diffusivity, form, threads
           As for `Solver`. A list of m sources gives m tracers.

       Returns
       -------
       ndarray
           The cell averages, with 0 in cells that are not inside.

       Raises
       ------
       ValueError
           If there is no solution, or no unique one. It names the cells at fault,
           and its attribute ``cells`` holds the numbers of all of them in C order.
    """
    require_grid(grid)
    require_whole(grid, "steady_state", "pass the whole grid")
    velocity = as_velocity(velocity)
    if not all(isinstance(t, SteadyTerm) and t.profile == Profile() for t in terms_of(velocity)):
        raise ValueError(
            "steady_state needs a velocity that does not depend on time: pass its mean over a "
            "span, Velocity.from_faces(face_averages(grid, velocity, t0, t1))"
        )
    tracers = Tracers.of(grid, source, parts=False)
    forcing = Forcing(grid, tracers, source, None, inflow, None, diffuses=diffusivity is not None)
    if forcing.is_timed:
        raise ValueError(
            "steady_state needs a source and an inflow that do not depend on time: pass functions "
            "of position alone, or follow the density with solve(..., scheme='implicit')"
        )
    physics = physics_of_each(grid, tracers, diffusivity, decay, form, forcing.held_sides())
    if all(own is physics[0] for own in physics):
        physics = physics[:1]
    count, threads = tracers.count // len(physics), thread_request(threads)
    steppers = [ImplicitStepper(grid, count, threads) for _ in physics]
    for stepper, own in zip(steppers, physics, strict=True):
        stepper.set_physics(own)
    forcing.hand_to(steppers[0] if len(steppers) == 1 else SeparateSteppers([*steppers]))
    faces = FaceAverager(grid, velocity).between(0.0, 0.0)
    rho = np.concatenate([_solved(stepper, faces) for stepper in steppers])
    if not np.isfinite(rho).all():
        raise OverflowError("the steady state outgrows float64: scale the source or inflow down")
    return np.asarray(tracers.shown(rho.reshape(-1, *grid.shape)))


def _solved(stepper: ImplicitStepper, faces: Sequence[Array]) -> Array:
    """[tracer, cell], for these normal velocities."""
    grid, boundary, equations = stepper.grid, stepper.boundary, stepper.equations
    graph, count = boundary.graph, len(boundary.inflow)
    speeds = graph.listed(faces)
    flows = speeds * graph.areas
    # In a unit of time that brings them near 1.
    dt = 2.0 ** -math.frexp(stepper.courant([flows], [1.0], 1.0))[1]
    flows *= dt
    if len(trapped := trapped_cells(boundary, speeds, flows)):
        cause = _UNREACHED if stepper.physics.advective else _TRAPPED
        raise NoSteadyStateError(
            f"there is no steady state, or no unique one, as {cause % named_cells(grid, trapped)}, "
            "leave those cells out of the domain, or follow the density in time with "
            "solve(..., scheme='implicit'). Decay, or diffusion to a side that has a value in "
            "inflow=, would also settle them",
            trapped,
        )
    rates = graph.summed(np.maximum(flows, 0), np.maximum(-flows, 0)) / graph.volumes
    rates += dt * boundary.on_cells(stepper.physics.rates(grid))
    with np.errstate(all="ignore"):
        equations.assemble(flows, dt, stationary=True)
        cells, (rho, b) = equations.cells, np.zeros((2, count, len(rates)))
        probe = np.where(graph.inside, rates, 1.0)[cells]
        if len(runaway := equations.runaway_cells(probe, _MOST_VISITS)):
            raise NoSteadyStateError(
                f"there is no steady state, or no unique one, in {named_cells(grid, runaway)}. "
                "Flow enters there through a side with boundary='extrapolate', so nothing sets "
                "its density: make that side 'open' and give its inflow",
                runaway,
            )
        if stepper.sources is not None:
            b += dt * stepper.sources[:, cells]
        try:
            rho[:, cells] = equations.solve(b, np.ones(count))[0]
        except UnsolvedError:
            raise UnsolvedError(
                "the steady state cannot be solved to 1e-12 in float64, as some fluid circulates "
                "almost for ever: follow it in time with solve(..., scheme='implicit')"
            ) from None
    return rho


class NoSteadyStateError(ValueError):
    def __init__(self, message: str, cells: Indices | None = None) -> None:
        super().__init__(message)
        self.cells = cells
