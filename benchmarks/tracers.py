"""What diffusion, decay and the advective form cost: python benchmarks/tracers.py

It needs Numba.
"""

import functools
from typing import Any

import numba
import numpy as np
from numpy import ndarray

import upwind as uw
from common import THREADS, describe_machine, interleaved, noise, print_table, seconds, swirl

DIFFUSION_NUMBER = 0.1


@numba.njit(inline="always", fastmath=True)
def net(c0: float, c1: float, low: float, here: float, high: float) -> float:
    carried = c0 * (low if c0 > 0 else here) - c1 * (here if c1 > 0 else high)
    return carried + DIFFUSION_NUMBER * (low - 2 * here + high)


@numba.njit(fastmath=True)
def row(out: ndarray, r: ndarray, x: tuple[ndarray, ...], w: ndarray) -> None:
    u0, u1, west, east = x
    n = len(r)
    for k in range(n - 2):
        i = k + 1
        across = net(u0[i], u1[i], west[i], r[i], east[i])
        out[i] = r[i] + across + net(w[i], w[k + 2], r[k], r[i], r[k + 2])
    for i in (0, n - 1):
        across = net(u0[i], u1[i], west[i], r[i], east[i])
        out[i] = r[i] + across + net(w[i], w[i + 1], r[i - 1], r[i], r[(i + 1) % n])


@numba.njit(parallel=True, fastmath=True)
def step(out: ndarray, rho: ndarray, u: ndarray, v: ndarray) -> None:
    n = len(rho)
    for i in numba.prange(n):
        row(out[i], rho[i], (u[i], u[i + 1], rho[(i + n - 1) % n], rho[(i + 1) % n]), v[i])


def by_numba(rho: ndarray, courant: list[ndarray], steps: int) -> ndarray:
    other = np.empty_like(rho)
    for _ in range(steps // 2):
        step(other, rho, *courant)
        step(rho, other, *courant)
    return rho


class Case:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self.grid, self.rho0 = uw.Grid(shape), noise(shape)
        self.faces, self.dt = swirl(self.grid), 1 / (8 * shape[0])
        self.diffusivity = DIFFUSION_NUMBER / shape[0] ** 2 / self.dt

    def solve(self, steps: int, **options: Any) -> ndarray:
        velocity, t_end = uw.Velocity.from_faces(self.faces), steps * self.dt
        options |= {"t_end": t_end, "dt": self.dt, "progress": False}
        return uw.solve(self.grid, self.rho0, velocity, **options).rho

    def rate(self, steps: int, **options: Any) -> float:
        return self.rho0.size * steps / seconds(lambda: self.solve(steps, **options)) / 1e9


def against_numba() -> None:
    case = Case((2048, 2048))
    courant, rho = [u / 8 for u in case.faces], case.rho0.copy()
    numba.set_num_threads(THREADS)
    ours = case.solve(4, diffusivity=case.diffusivity)
    np.testing.assert_allclose(by_numba(rho, courant, 4), ours, atol=1e-13)
    trials = {
        "upwind": functools.partial(case.rate, 1024, diffusivity=case.diffusivity),
        "Numba": lambda: rho.size * 128 / seconds(lambda: by_numba(rho, courant, 128)) / 1e9,
    }
    ours, theirs = interleaved(trials).values()
    rows = [["2048², constant diffusivity", ours, theirs, ours / theirs]]
    print_table(["10⁹ updates/s", *trials, "Ratio"], rows)


def against_the_plain_scheme() -> None:
    rows = []
    for shape, steps in (((2048, 2048), 512), ((160, 160, 160), 256)):
        case = Case(shape)
        kinds: dict[str, dict[str, Any]] = {
            "plain": {},
            "decay": {"decay": 1.0},
            "a field of decay": {"decay": case.rho0},
            "advective": {"form": "advective"},
            "diffusion": {"diffusivity": case.diffusivity},
            "all three": {"decay": 1.0, "form": "advective", "diffusivity": case.diffusivity},
        }
        trials = {name: functools.partial(case.rate, steps, **own) for name, own in kinds.items()}
        plain, *others = interleaved(trials, rounds=3).values()
        rows.append([" x ".join(map(str, shape)), plain, *(rate / plain for rate in others)])
    print_table(["Share of the plain rate", "Plain, 10⁹ updates/s", *list(kinds)[1:]], rows)


if __name__ == "__main__":
    describe_machine()
    against_numba()
    against_the_plain_scheme()
