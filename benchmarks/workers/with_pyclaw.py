"""PyClaw's unsplit wave propagation in 2D, with the MC limiter, for flows without divergence."""

import contextlib
import tempfile
from collections.abc import Callable

import numpy as np

with contextlib.chdir(tempfile.gettempdir()):  # It opens a log file wherever it is imported.
    from clawpack import pyclaw
    from clawpack.riemann import vc_advection_2D

STRIDE = 2  # Its limit is on each axis's Courant number, not on their sum: so it takes two in one.


def prepare(rho: np.ndarray, courant: list[np.ndarray]) -> Callable[[int], np.ndarray]:
    solver = pyclaw.ClawSolver2D(vc_advection_2D)
    solver.dimensional_split, solver.transverse_waves = False, 2
    solver.limiters = pyclaw.limiters.tvd.MC
    solver.all_bcs = pyclaw.BC.periodic
    solver.aux_bc_lower = solver.aux_bc_upper = [pyclaw.BC.periodic] * 2
    solver.dt_variable, solver.dt = False, STRIDE
    domain = pyclaw.Domain([0, 0], rho.shape, rho.shape)
    state = pyclaw.State(domain, 1, 2)
    state.q[0], state.aux[0], state.aux[1] = rho, courant[0][:-1], courant[1][:, :-1]
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)

    def advance(steps: int) -> np.ndarray:
        state.q[0] = rho
        solver.evolve_to_time(solution, solution.t + steps)
        rho[...] = state.q[0]
        return rho

    return advance
