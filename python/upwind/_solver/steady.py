"""The density that no longer changes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Array, Indices, Mask
from .._base.machine import thread_request
from .._grid import Domain, require_grid, require_whole
from .._grid.graph import CellGraph
from .._velocity.averager import FaceAverager
from .._velocity.profile import Profile
from .._velocity.terms import SteadyTerm
from .._velocity.velocity import Velocity, as_velocity, terms_of
from .forcing import Forcing
from .graph.equations import UnsolvedError
from .graph.implicit import ImplicitStepper
from .graph.naming import named_cells
from .solver import Data
from .tracers import Tracers

# A face is no exit if its speed is below this share of the highest anywhere,
_NOISE_IN_SPEED = 1e-12
# or its flow below this share of the largest outflow in the cell, or the eddy, that it leaves.
_NOISE_IN_EDDY = 1e-10
_MOST_VISITS = 1e11  # Of cells, by the fluid in any one. Beyond that, rounding has let it out.


def steady_state(
    grid: Domain,
    velocity: Velocity | ArrayLike,
    *,
    inflow: Data | Mapping[str, Any] | None = None,
    source: Data | None = None,
    threads: int | None = None,
) -> Array:
    """Solves div(rho u) = source with upwind fluxes: the state that both schemes tend to.

    With ``source=1``, no inflow and a velocity free of divergence, it is the age of the fluid.

    Parameters
    ----------
    grid : Grid, MappedGrid or Mesh
    velocity : Velocity or vector
        It must not depend on time. It may recirculate.
    inflow, source, threads
        As for `Solver`. A list of m sources gives m tracers.

    Returns
    -------
    ndarray
        The cell averages, with 0 in cells that are not inside.

    Raises
    ------
    ValueError
        If there is no solution, or no unique one. It names the cells whose fluid never leaves,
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
    stepper = ImplicitStepper(grid, tracers.count, thread_request(threads))
    forcing = Forcing(grid, tracers, source, None, inflow, None)
    if forcing.is_timed:
        raise ValueError(
            "steady_state needs a source and an inflow that do not depend on time: pass functions "
            "of position alone, or follow the density with solve(..., scheme='implicit')"
        )
    forcing.hand_to(stepper)
    graph, equations = stepper.boundary.graph, stepper.equations
    speeds = graph.listed(FaceAverager(grid, velocity).between(0.0, 0.0))
    flows = speeds * graph.areas
    # In a unit of time that brings them near 1.
    dt = 2.0 ** -math.frexp(stepper.courant([flows], [1.0]))[1]
    flows *= dt
    leaving = graph.summed(np.maximum(flows, 0), np.maximum(-flows, 0))
    if len(trapped := _trapped(graph, speeds, flows, leaving)):
        raise NoSteadyStateError(
            f"there is no steady state, or no unique one, as the fluid is trapped in "
            f"{named_cells(grid, trapped)}. No flow leads from there to an open side, so a source "
            "fills them without end, and otherwise they keep what they had. Give the flow a way "
            "out with boundary='open', leave those cells out of the domain, or follow the "
            "density in time with solve(..., scheme='implicit')",
            trapped,
        )
    with np.errstate(all="ignore"):
        equations.assemble(flows, stationary=True)
        cells, (rho, b) = equations.cells, np.zeros((2, tracers.count, len(leaving)))
        rates = np.where(graph.inside, leaving / graph.volumes, 1.0)[cells]
        if len(runaway := equations.runaway_cells(rates, _MOST_VISITS)):
            raise NoSteadyStateError(
                f"there is no steady state, or no unique one, in {named_cells(grid, runaway)}. "
                "Flow enters there through a side with boundary='extrapolate', so nothing sets "
                "its density: make that side 'open' and give its inflow",
                runaway,
            )
        if stepper.sources is not None:
            b += dt * stepper.sources[:, cells]
        try:
            rho[:, cells] = equations.solve(b, np.ones(tracers.count))[0]
        except UnsolvedError:
            raise UnsolvedError(
                "the steady state cannot be solved to 1e-12 in float64, as some fluid circulates "
                "almost for ever: follow it in time with solve(..., scheme='implicit')"
            ) from None
    if not np.isfinite(rho).all():
        raise OverflowError("the steady state outgrows float64: scale the source or inflow down")
    return np.asarray(tracers.shown(rho.reshape(-1, *grid.shape)))


class NoSteadyStateError(ValueError):
    def __init__(self, message: str, cells: Indices | None = None) -> None:
        super().__init__(message)
        self.cells = cells


def _trapped(graph: CellGraph, speeds: Array, flows: Array, leaving: Array) -> Indices:
    """The cells from which no chain of faces with a real flow leads out of the domain."""
    from scipy.sparse import csr_array  # SciPy is slow to import.
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    donors, takers = graph.upwind(flows)
    # The outside is node 0, and arcs point upstream.
    arcs = np.array([takers + 1, donors + 1], np.int32)

    def upstream(real: Mask) -> csr_array:
        return csr_array((np.ones(real.sum()), tuple(arcs[:, real])), (len(leaving) + 1,) * 2)

    real = (donors >= 0) & (abs(speeds) > _NOISE_IN_SPEED * abs(speeds).max(initial=0.0))
    count, eddies = connected_components(upstream(real), connection="strong")
    strengths = np.zeros(count)
    np.maximum.at(strengths, eddies[1:], leaving)
    into, out_of = eddies[arcs]
    real &= abs(flows) > _NOISE_IN_EDDY * np.where(
        into == out_of, leaving[donors], strengths[out_of]
    )
    trapped = np.append(False, graph.inside)
    trapped[breadth_first_order(upstream(real), 0, return_predecessors=False)] = False
    return np.flatnonzero(trapped[1:])
