"""Exact solutions of easy and hard flows: python benchmarks/exact.py [words of a case's name]"""

import sys
from collections.abc import Callable

import numpy as np
from numpy import cos, pi, sin

import upwind as uw
from common import describe_machine, print_table, seconds


def rankine() -> None:
    def velocity(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spin = 1 / np.maximum(np.hypot(x, y) / 0.3, 1) ** 2
        return -y * spin, x * spin

    grid = uw.Grid((32, 32), lower=-1, boundary="open")
    field = uw.Velocity.steady(velocity)
    uw.exact_solution(grid, lambda x, y: x * np.maximum(0.81 - x * x - y * y, 0) ** 3, field, 3)


def double_gyre() -> None:
    def velocity(t: float, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sway = 0.25 * sin(pi * t / 5)
        phase, slope = pi * (x + sway * x * (x - 2)), 1 + 2 * sway * (x - 1)
        return -0.1 * pi * sin(phase) * cos(pi * y), 0.1 * pi * cos(phase) * sin(pi * y) * slope

    grid = uw.Grid((32, 16), upper=(2, 1), boundary="wall")
    uw.exact_solution(grid, lambda x, y: x < 1, uw.Velocity.unsteady(velocity), 10)


def narrow_jet() -> None:
    jet = uw.Velocity.steady(lambda x, y: (np.maximum(1 - (512 * (y - 0.3)) ** 2, 0) ** 3, 0))
    uw.exact_solution(uw.Grid((512, 512)), lambda x, y: sin(2 * pi * x), jet, 0.5)


def part_way(problem: uw.problems.Problem, n: int, share: float = 0.5) -> Callable[[], object]:
    return lambda: problem.exact(problem.grid(n), share * problem.t_end)


CASES = {
    "Rankine vortex, 32 x 32": rankine,
    "Double gyre, one period, 32 x 16": double_gyre,
    "Jet two cells wide, 512 x 512": narrow_jet,
    "Reversing swirl, 64 x 64": part_way(uw.problems.reversing_swirl(), 64),
    "Reversing swirl, 512 x 512": part_way(uw.problems.reversing_swirl(), 512),
    "L-shaped domain, 256 x 256": part_way(uw.problems.l_shape(), 256),
    "3D deformation, early on, 16 x 16 x 16": part_way(uw.problems.deformation_3d(), 16, 0.1),
}

if __name__ == "__main__":
    describe_machine()
    uw.flow_map(uw.Grid(4), [0.0], uw.Velocity.constant(1), 1)  # Imports SciPy.
    chosen = [name for name in CASES if " ".join(sys.argv[1:]).lower() in name.lower()]
    print_table(["Exact solution", "Seconds"], ([name, seconds(CASES[name])] for name in chosen))
