"""Diffusion, decay and the advective form on meshes and in implicit steps, on one thread:
python benchmarks/graph_physics.py"""

import functools
import math
import warnings
from typing import Any

import numpy as np

import upwind as uw
from common import describe_machine, interleaved, noise, print_table, seconds

PHYSICS: dict[str, dict[str, Any]] = {
    "plain": {},
    "decay": {"decay": 1.0},
    "advective": {"form": "advective"},
    "diffusion": {"diffusivity": 1e-5},
}
STEPS = 256


def eddies(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.sin(2 * np.pi * x) * np.sin(np.pi * y) / 6


def explicit_rates(mesh: uw.Mesh) -> list[str]:
    """Each as a share of the plain one."""
    velocity, trials = uw.Velocity.from_stream_function(eddies), {}
    for name, options in PHYSICS.items():
        solver = uw.Solver(mesh, noise(mesh.shape), velocity, dt=1e-4, threads=1, **options)
        solver.advance(STEPS)
        trials[name] = functools.partial(seconds, functools.partial(solver.advance, STEPS))
    times = interleaved(trials)
    return [f"{times['plain'] / time:.2f}" for time in times.values()]


def implicit_seconds(shape: tuple[int, ...], number: float) -> str:
    """Of a step after the first, at a Courant number near 5 and this diffusion number."""
    grid, h = uw.Grid(shape), 1 / shape[0]
    velocity, dt = [1 / math.sqrt(2 + axis) for axis in range(grid.ndim)], 4 * h
    kappa = number * h**2 / dt
    solver = uw.Solver(
        grid, noise(shape), velocity, dt=dt, diffusivity=kappa, scheme="implicit", threads=1
    )
    solver.advance()
    solver.rho = noise(shape)
    return f"{seconds(solver.advance):.2f} s"


def main() -> None:
    describe_machine()
    warnings.filterwarnings("ignore", "the cells are too skewed")
    meshes = {"Right triangles": uw.Mesh.triangulated, "Jittered triangles": uw.Mesh.jittered}
    rows = [[name, *explicit_rates(make(512))] for name, make in meshes.items()]
    print_table(["Explicit, 524,288 cells", *PHYSICS], rows)
    numbers = 0.1, 1e2, 1e6
    shapes = {"512²": (512, 512), "64³": (64, 64, 64)}
    rows = [[name, *(implicit_seconds(s, n) for n in numbers)] for name, s in shapes.items()]
    print_table(["Implicit step, κ dt / h²", *(f"{number:g}" for number in numbers)], rows)


if __name__ == "__main__":
    main()
