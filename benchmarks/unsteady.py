"""What a velocity that changes in time costs: python benchmarks/unsteady.py

It needs Numba.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy import cos, ndarray, pi, sin

import upwind as uw
from common import THREADS, describe_machine, interleaved, noise, print_table, seconds

V = uw.Velocity


def gyre_stream(t: float, x: ndarray, y: ndarray) -> ndarray:
    """The double gyre of Shadden, Lekien and Marsden (2005), whose period is 10."""
    a = 0.25 * sin(pi * t / 5)
    return -0.1 * sin(pi * (a * x**2 + (1 - 2 * a) * x)) * sin(pi * y)


def gyre(t: float, x: ndarray, y: ndarray) -> tuple[ndarray, ndarray]:
    a = 0.25 * sin(pi * t / 5)
    f, slope = pi * (a * x**2 + (1 - 2 * a) * x), 2 * a * x + 1 - 2 * a
    return -0.1 * pi * sin(f) * cos(pi * y), 0.1 * pi * slope * cos(f) * sin(pi * y)


def bickley_stream(t: float, x: ndarray, y: ndarray) -> ndarray:
    """The jet of Rypina et al. (2007) with three waves, in 1000 km and days."""
    speed, width, radius = 5.4138, 1.77, 6.371
    waves = zip((1, 2, 3), (0.0075, 0.15, 0.3), (0.1446, 0.205, 0.461), strict=True)
    meander = sum(size * cos(2 * n / radius * (x - c * speed * t)) for n, size, c in waves)
    return speed * width * (np.tanh(y / width) - meander / np.cosh(y / width) ** 2)


def abc(t: float, x: ndarray, y: ndarray, z: ndarray) -> tuple[ndarray, ...]:
    """The ABC flow, with phases that swing."""
    x, y, z = (s + 0.5 * sin(t) for s in (x, y, z))
    a, b, c = np.sqrt([3, 2, 1])
    return a * sin(z) + c * cos(y), b * sin(x) + a * cos(z), c * sin(y) + b * cos(x)


class Case(NamedTuple):
    grid: uw.Grid
    t_end: float
    steps: int

    def solve(self, velocity: uw.Velocity) -> ndarray:
        options = {"t_end": self.t_end, "dt": self.t_end / self.steps, "progress": False}
        return uw.solve(self.grid, noise(self.grid.shape), velocity, **options).rho

    def timed(self, velocity: uw.Velocity) -> Callable[[], float]:
        return functools.partial(seconds, lambda: self.solve(velocity))


GYRE = Case(uw.Grid((1024, 512), upper=(2, 1), boundary="wall"), 10, 5120)
JET = Case(
    uw.Grid((1024, 320), lower=(0, -3), upper=(6.371 * pi, 3), boundary=["periodic", "open"]),
    10,
    8192,
)
ABC = Case(uw.Grid((96,) * 3, upper=(2 * pi,) * 3), 2 * pi, 1024)


@numba.njit(inline="always", fastmath=True)
def flux(courant: float, low: float, high: float) -> float:
    return courant * (low if courant > 0 else high)


@numba.njit(parallel=True, fastmath=True)
def gyre_step(out: ndarray, rho: ndarray, t: float, dt: float) -> None:
    """From psi at the corners at half time, as the product of a column and a row. The arrays have
    a ring of ghost cells."""
    nx, ny = rho.shape[0] - 2, rho.shape[1] - 2
    a, x = 0.25 * sin(pi * (t + dt / 2) / 5), np.arange(nx + 1) / ny
    column = -0.1 * dt * ny**2 * sin(pi * (a * x**2 + (1 - 2 * a) * x))
    row = sin(pi * np.arange(ny + 1) / ny)
    for i in numba.prange(nx):
        west, here, east, new = rho[i], rho[i + 1], rho[i + 2], out[i + 1]
        left, right = column[i], column[i + 1]
        for j in range(ny):
            rise, r = row[j + 1] - row[j], here[j + 1]
            across = flux(left * rise, west[j + 1], r) - flux(right * rise, r, east[j + 1])
            low, high = (left - right) * row[j], (left - right) * row[j + 1]
            new[j + 1] = r + across + flux(low, here[j], r) - flux(high, r, here[j + 2])


def gyre_by_numba() -> ndarray:
    rho, dt = np.pad(noise(GYRE.grid.shape), 1), GYRE.t_end / GYRE.steps
    other = np.zeros_like(rho)
    for step in range(GYRE.steps):
        gyre_step(other, rho, step * dt, dt)
        rho, other = other, rho
    return rho[1:-1, 1:-1]


def error_of_face_means(velocity: uw.Velocity, step: int) -> float:
    """Against that step averaged on its own. A checkerboard changes in proportion to the flow."""
    grid, dt = GYRE.grid, GYRE.t_end / GYRE.steps
    solver = uw.Solver(grid, 0, velocity, dt=dt, progress=False)
    solver.advance(step)
    faces = uw.face_averages(grid, V.unsteady_stream_function(gyre_stream), solver.t, solver.t + dt)
    solver.rho = rho = np.indices(grid.shape).sum(axis=0) % 2.0
    solver.advance(1)
    expected = uw.solve(grid, rho, V.from_faces(faces), t_end=dt, dt=dt).rho
    return abs(solver.rho - expected).max() / abs(expected - rho).max()


def rows(name: str, case: Case, steady: uw.Velocity, trials: dict[str, Any]) -> Iterator[list[Any]]:
    timed = {kind: case.timed(u) if isinstance(u, V) else u for kind, u in trials.items()}
    times = interleaved({"steady": case.timed(steady)} | timed, rounds=3)
    return ([name, kind, time, time / times["steady"]] for kind, time in times.items())


def main() -> None:
    describe_machine()
    numba.set_num_threads(THREADS)
    gyres = {
        "unsteady": V.unsteady(gyre),
        "unsteady, tol=1e-4": V.unsteady(gyre, tol=1e-4),
        "stream function": V.unsteady_stream_function(gyre_stream),
        "stream function, tol=1e-4": V.unsteady_stream_function(gyre_stream, tol=1e-4),
    }
    np.testing.assert_allclose(gyre_by_numba(), GYRE.solve(gyres["stream function"]), atol=1e-6)
    loop = {"a Numba loop": functools.partial(seconds, gyre_by_numba)}
    jet = {"stream function": V.unsteady_stream_function(bickley_stream)}
    table = [
        *rows("Double gyre", GYRE, V.steady(functools.partial(gyre, 1.0)), gyres | loop),
        *rows(
            "Bickley jet", JET, V.from_stream_function(functools.partial(bickley_stream, 1.0)), jet
        ),
        *rows(
            "ABC flow", ABC, V.steady(functools.partial(abc, 1.0)), {"unsteady": V.unsteady(abc)}
        ),
    ]
    print_table(["Flow", "Velocity", "Seconds", "Over the steady run"], table)
    errors = [[kind, error_of_face_means(gyres[kind], 1216)] for kind in list(gyres)[:2]]
    print_table(["Double gyre", "Relative error of one step"], errors)


if __name__ == "__main__":
    main()
