"""What boundaries, sizes, threads and time dependence cost: python benchmarks/features.py"""

import functools
import math
import subprocess
import sys
from collections.abc import Callable

import numpy as np

import upwind as uw
from common import describe_machine, interleaved, noise, print_table, solve_rate, swirl
from upwind import _core
from upwind._base.machine import instruction_set

SQUARE = (2048, 2048)

PEAK_MEMORY = """
import re, sys, numpy as np, upwind as uw
def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
shape = {shape}
rho0, arrays = np.ones(shape), [np.full(shape, 0.3) for _ in shape]
before = peak()
uw.solve(uw.Grid(shape), rho0, {velocity}, t_end=0.01)
print((peak() - before) / rho0.nbytes)
"""


def trial(
    grid: uw.Grid,
    steps: int,
    *,
    threads: int | None = None,
    rho0: np.ndarray | None = None,
    shaped: Callable[[uw.Velocity], uw.Velocity] = lambda u: u,
) -> Callable[[], float]:
    velocity = shaped(uw.Velocity.from_faces(swirl(grid)))
    rho0 = noise(grid.shape) if rho0 is None else rho0
    return functools.partial(solve_rate, grid, rho0, velocity, steps, threads)


def report(title: str, trials: dict[str, Callable[[], float]], rounds: int = 5) -> None:
    rates = interleaved(trials, rounds)
    first = next(iter(rates.values()))
    print_table([title, "10⁹ updates/s", "Ratio"], ([k, v, v / first] for k, v in rates.items()))


def variations() -> None:
    torus = uw.Grid(SQUARE)
    x, y = np.meshgrid(*torus.centers, indexing="ij", sparse=True)
    tails = np.exp(-700 * np.hypot(x - 0.5, y - 0.5) ** 0.01) * 1e-6
    speeds = 0.3 * np.sign(noise(SQUARE) - 0.5)
    scrambled = uw.Velocity.from_faces([speeds, speeds[::-1].copy()])
    report(
        "2048², 512 steps",
        {
            "periodic": trial(torus, 512),
            "walls": trial(uw.Grid(SQUARE, boundary="wall"), 512),
            "open": trial(uw.Grid(SQUARE, boundary="open"), 512),
            "mask": trial(uw.Grid(SQUARE, inside=np.hypot(x - 0.5, y - 0.5) > 0.2), 512),
            "2000 x 1531": trial(uw.Grid((2000, 1531)), 512),
            "`u.scaled(g)`": trial(torus, 512, shaped=lambda u: u.scaled(math.cos)),
            "sum of two such terms": trial(
                torus, 512, shaped=lambda u: u.scaled(math.cos) + u.scaled(math.sin)
            ),
            "sum of four": trial(
                torus,
                512,
                shaped=lambda u: sum(
                    u.scaled(lambda t, k=k: math.cos(k * t) / 4) for k in range(4)
                ),
            ),
            "signs at random": functools.partial(solve_rate, torus, noise(SQUARE), scrambled, 512),
            "subnormal tails": trial(torus, 512, rho0=tails),
            "one thread": trial(torus, 512, threads=1),
            "1D, 2²² cells": trial(uw.Grid(1 << 22), 512),
        },
    )


def sizes() -> None:
    report("1024 steps", {f"{n}²": trial(uw.Grid((n, n)), 1024) for n in (1024, 8192)}, rounds=1)
    small = uw.Grid((32, 32))
    report("32²", {"one thread": trial(small, 10**5, threads=1), "default": trial(small, 10**5)})


def division() -> None:
    rows = []
    for shape in [(256, 256), SQUARE, (8192, 8192), (256,) * 3, (1024,) * 3]:
        plan = _core.Plan(shape, instruction_set(), 64, False, 1, 0, [], [])
        threads, tiles = math.prod(plan.patches) * plan.crew, plan.tile_count // plan.crew
        counts = threads, plan.size[-len(shape) :], tiles, plan.depth
        rows.append([shape, *counts, f"{1 - 1 / plan.work:.0%}"])
    print_table(["64 threads", "Used", "Block", "Tiles each", "Steps per visit", "Redundant"], rows)


def memory() -> None:
    rows = []
    for shape, velocity in [
        ((4096, 4096), "uw.Velocity.from_faces(arrays)"),
        ((2048, 2048), "uw.Velocity.from_faces(arrays)"),
        ((2048, 2048), "uw.Velocity.steady(lambda x, y: [np.sin(2 * np.pi * (x + y))] * 2)"),
        ((2048, 2048), "uw.Velocity.steady(lambda x, y: (np.sin(2 * np.pi * y), 0.5))"),
        ((256, 256, 256), "uw.Velocity.from_faces(arrays)"),
    ]:
        used = python_says(PEAK_MEMORY.format(shape=shape, velocity=velocity))
        rows.append([shape, f"`{velocity[12:]}`", used])
    print_table(["Grid", "Velocity", "Peak, in numbers per cell"], rows)


def import_time() -> None:
    code = "import time; t = time.perf_counter(); import upwind; print(time.perf_counter() - t)"
    print_table(
        ["", "Seconds"], interleaved({"`import upwind`": lambda: python_says(code)}).items()
    )


def python_says(code: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", code]))


if __name__ == "__main__":
    describe_machine()
    for part in (variations, sizes, division, memory, import_time):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
