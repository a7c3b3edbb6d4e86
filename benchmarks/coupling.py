"""What the Solver costs inside another loop: python benchmarks/coupling.py [--other PYTHON]

With --other, the interpreter of another installation of upwind takes turns with this one, on single
steps and on whole runs.
"""

import argparse
import functools
import subprocess
import sys
from collections.abc import Callable

import numpy as np

import upwind as uw
from common import describe_machine, interleaved, noise, print_table, seconds, solve_rate, swirl
from workers import with_numpy

TRACERS = 8
RUNS = {"2048²": ((2048, 2048), 512), "256³": ((256,) * 3, 96), "256²": ((256, 256), 16384)}


def microseconds(work: Callable[[], object], calls: int) -> float:
    work()
    return seconds(lambda: [work() for _ in range(calls)]) / calls * 1e6


def trial(name: str) -> float:
    """Microseconds for one advance(1), or for one step of a whole run."""
    shape, steps = RUNS.get(name, ((64, 64), 0))
    grid = uw.Grid(shape)
    velocity = uw.Velocity.from_faces(swirl(grid))
    if steps:
        rate = max(solve_rate(grid, noise(shape), velocity, steps) for _ in range(2))
        return np.prod(shape) / rate / 1e3
    solver = uw.Solver(grid, noise(shape), velocity, dt=1 / 256)
    return microseconds(functools.partial(solver.advance, 1), 4000)


def beside(other: str) -> None:
    def ask(python: str, name: str) -> float:
        return float(subprocess.check_output([python, __file__, "--trial", name]))

    rows = []
    for name in ["advance(1) on 64²", *RUNS]:
        pythons = {"this": sys.executable, "other": other}
        times = interleaved({k: functools.partial(ask, v, name) for k, v in pythons.items()})
        rows.append([name, times["this"], times["other"], times["other"] / times["this"]])
    print_table(["µs per step", "This", "Other", "Ratio"], rows)


def new_velocity(n: int = 512) -> None:
    grid, dt = uw.Grid((n, n)), 0.25 / n
    faces, rho = swirl(grid), noise(grid.shape)
    solver = uw.Solver(grid, rho, (0, 0), dt=dt)

    def ours() -> None:
        solver.velocity = uw.Velocity.from_faces(faces)
        solver.advance(1)

    courant = [u * dt * n for u in faces]
    prepared = with_numpy.prepare(rho, courant)
    ours()
    np.testing.assert_allclose(solver.rho, prepared(1), atol=1e-14)
    steps = {
        "upwind": ours,
        "NumPy": lambda: with_numpy.prepare(rho, courant)(1),
        "NumPy, old velocity": lambda: prepared(1),
    }
    times = interleaved({k: functools.partial(microseconds, f, 50) for k, f in steps.items()}, 9)
    rows = [[name, time, time / times["upwind"]] for name, time in times.items()]
    print_table([f"A new velocity and one step on {n}²", "µs", "Ratio"], rows)


def tracers() -> None:
    rows = []
    for shape, steps in [((2048, 2048), 128), ((512, 512), 1024), ((192,) * 3, 48)]:
        grid, rho = uw.Grid(shape), noise((TRACERS, *shape))
        rate = functools.partial(solve_rate, grid, velocity=uw.Velocity.from_faces(swirl(grid)))
        rates = interleaved(
            {
                "together": functools.partial(rate, rho, steps=steps),
                "apart": lambda rate=rate, rho=rho, steps=steps: (
                    TRACERS / sum(1 / rate(one, steps=steps) for one in rho)
                ),
            }
        )
        rows.append([shape, steps, *rates.values(), rates["apart"] / rates["together"]])
    print_table([f"{TRACERS} tracers", "Steps", "Together", "Apart", "Share of the time"], rows)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--other", metavar="PYTHON")
    parser.add_argument("--trial", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.trial:
        return print(trial(options.trial))
    describe_machine()
    new_velocity()
    tracers()
    if options.other:
        beside(options.other)
    else:
        print(f"advance(1) on 64²: {trial(''):.1f} µs")


if __name__ == "__main__":
    main()
