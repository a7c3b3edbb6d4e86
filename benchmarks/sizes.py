"""Frames, small grids and a busy core, in whole solves: python benchmarks/sizes.py"""

import contextlib
import functools
import os
import subprocess
import sys
from collections.abc import Callable, Iterator

import numpy as np

import upwind as uw
from common import describe_machine, median_ratio, noise, print_table, solve_rate, swirl

UPDATES = 2**31  # In each solve, but for the largest grids.


def trial(
    shape: tuple[int, ...], steps: int = 0, *, frames: bool = False, threads: int | None = None
) -> Callable[[], float]:
    grid, rho0 = uw.Grid(shape), noise(shape) + 1
    steps = steps or UPDATES // rho0.size
    # Slow, so that the density does not thin out to subnormal numbers.
    faces = [u * min(1, 64 * shape[0] / steps) for u in swirl(grid)]
    velocity = uw.Velocity.from_faces(faces)
    if frames:
        later = uw.Velocity.from_faces(
            [np.roll(u, shape[0] // 16, 1 - bool(a)) for a, u in enumerate(faces)]
        )
        velocity = uw.Velocity.from_frames([velocity, later], [0, steps * min(grid.spacing) / 4])
    return functools.partial(solve_rate, grid, rho0, velocity, steps, threads)


@contextlib.contextmanager
def busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            if hasattr(os, "sched_setaffinity"):
                os.sched_setaffinity(other.pid, {max(os.sched_getaffinity(0))})
            yield
        finally:
            other.kill()


def rows() -> Iterator[list[object]]:
    for name, shape, steps in (("2048²", (2048,) * 2, 1024), ("256³", (256,) * 3, 192)):
        pair = trial(shape, steps, frames=True), trial(shape, steps)
        yield [f"Frames over a steady field, {name}", *median_ratio(*pair)]
    cube = (64,) * 3
    yield [
        "Two threads over one, 64³",
        *median_ratio(trial(cube, 2048, threads=2), trial(cube, 2048, threads=1), 9),
    ]
    yield ["512² over 1024²", *median_ratio(trial((512, 512)), trial((1024, 1024)), 9)]
    with busy_core():
        for n in (256, 512):
            pair = trial((n, n)), trial((n, n), threads=1)
            yield [f"Default over one thread while a core is busy, {n}²", *median_ratio(*pair, 7)]


if __name__ == "__main__":
    describe_machine()
    print_table(["10⁹ updates/s", "First", "Second", "Ratio"], rows())
