"""Transport distances beside POT, and the choice of flow solver: python benchmarks/distances.py

Needs the dependency group `transport`.
"""

import argparse
import functools
import multiprocessing
import resource
import time
import warnings
from unittest import mock

import numpy as np
import ot
import pylmcf
from scipy.sparse import coo_array

import upwind as uw
from common import describe_machine, print_table, seconds
from upwind import _core

SECONDS_FOR_COSTS = 8


@functools.cache
def field(name: str, shape: tuple[int, ...]) -> np.ndarray:
    grid = uw.Grid(shape)
    if name == "Sobolev":
        problem = uw.problems.paper_sobolev()
        return problem.solve(shape[0], progress=False).rho - problem.exact(grid, 2)
    rng, x = np.random.default_rng(1), np.meshgrid(*grid.centers, indexing="ij", sparse=True)
    values = np.zeros(shape)
    for _ in range(30):
        k = rng.integers(-5, 6, len(shape))
        phase = 2 * np.pi * (sum(m * c for m, c in zip(k, x, strict=True)) + rng.random())
        values += rng.normal() / (1 + np.linalg.norm(k)) * np.cos(phase)
    return values - values.mean()


def ours(error: np.ndarray, kind: str, rtol: float = 1e-3) -> tuple[float, uw.Distance]:
    options = {"r": len(error) ** -0.5} if kind == "KR" else {}
    measure = uw.kr_distance if kind == "KR" else uw.w1_distance
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):  # The table shows each bracket's width.
        result = measure(uw.Grid(error.shape), error, 0 * error, rtol=rtol, **options)
    return time.perf_counter() - start, result


def dense(error: np.ndarray, kind: str) -> tuple[float, float]:
    """POT's time, from positive to negative cells only and without building the costs."""
    sources, sinks, n = np.argwhere(error > 0), np.argwhere(error < 0), len(error)
    apart = abs(np.arange(n) - np.arange(n)[:, None]) / n
    squares = np.minimum(apart, 1 - apart) ** 2
    costs = np.sqrt(sum(squares[sources[:, a]][:, sinks[:, a]] for a in (0, 1)), order="C")
    costs = np.log1p(costs * n**0.5) if kind == "KR" else costs
    start = time.perf_counter()
    value = ot.emd2(error[error > 0] / n**2, -error[error < 0] / n**2, costs, numItermax=10**9)
    return time.perf_counter() - start, value


def dense_within(error: np.ndarray, kind: str, limit: float) -> tuple[float, float | None]:
    """As `dense`, or the limit and None if POT is still at work by then."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(dense, (error, kind)).get(limit + SECONDS_FOR_COSTS)
        except multiprocessing.TimeoutError:
            return limit, None


def brackets(limit: float) -> None:
    rows = []
    for name in ("Sobolev", "random"):
        for kind in ("KR", "W1"):
            pot_seconds, exact = dense_within(field(name, (128, 128)), kind, limit)
            elapsed, result = ours(field(name, (128, 128)), kind)
            assert exact is None or result.lower - 1e-9 <= exact <= result.upper + 1e-9
            over = "over " * (exact is None)
            row = [f"{name}, {kind}", f"{over}{pot_seconds:.0f}"]
            row.append(f"{elapsed:.2f} ({over}{pot_seconds / elapsed:.0f}x)")
            for shape in [(256, 256), (2048, 2048)] + [(64, 64, 64)] * (name == "random"):
                elapsed, result = ours(field(name, shape), kind, 1e-2 if shape[0] == 2048 else 1e-3)
                row.append(f"{elapsed:.1f}, {100 * (result.upper / result.lower - 1):.2f} %")
            rows.append(row + [""] * (name != "random"))
    print_table(["Seconds, gap", "POT 128²", "128²", "256²", "2048²", "64³"], rows)
    print(f"Peak memory: {resource.getrusage(0).ru_maxrss / 1e6:.1f} GB\n")


class RecordingSimplex(_core.Simplex):
    """Keeps the problem of every round, with the root as a node, and the time spent on them."""

    def __init__(self, masses: np.ndarray, source_count: int) -> None:
        super().__init__(masses, source_count)
        self.masses, self.source_count = masses, source_count
        self.rounds, self.seconds = [], 0.0
        RecordingSimplex.latest = self

    def set_arcs(self, *arrays: np.ndarray) -> None:
        self.rounds.append(arrays)
        self.seconds += seconds(functools.partial(super().set_arcs, *arrays))

    def run(self, *arguments: float) -> bool:
        start = time.perf_counter()
        done = super().run(*arguments)
        self.seconds += time.perf_counter() - start
        return done


def library_seconds(simplex: RecordingSimplex, arrays: tuple[np.ndarray, ...]) -> list[float]:
    """One round from a cold start. The root is split into a spare source and a spare sink."""
    tails, heads, costs, limits = arrays
    n, m = simplex.source_count, len(simplex.masses) - simplex.source_count
    tails = np.r_[tails, np.arange(n), np.full(m + 1, n)]
    heads = np.r_[heads, np.full(n, m), np.arange(m + 1)]
    costs = np.r_[costs, limits[:n], -limits[n:], 0]
    costs -= costs.min()
    masses = simplex.masses >> 34
    masses[0] += masses[n:].sum() - masses[:n].sum()
    supply, demand = (np.r_[part, part.sum()] for part in np.split(masses, [n]))
    order = np.lexsort((heads, tails))
    graph = [np.r_[supply, -demand], tails[order], heads[order] + n + 1]
    graph += [np.full(len(costs), supply.sum()), np.rint(costs[order] * 1e6).astype(np.int64)]
    matrix = coo_array((costs, (tails, heads)))
    return [
        seconds(lambda: pylmcf.pylmcf_cpp.lmcf(*graph)),
        seconds(lambda: pylmcf.pylmcf_cpp.lmcf_cost_scaling(*graph)),
        seconds(lambda: ot.emd(supply / supply.sum(), demand / supply.sum(), matrix, 10**9)),
    ]


def solvers() -> None:
    rows = []
    for name, kind in (("Sobolev", "KR"), ("random", "W1")):
        with mock.patch.object(_core, "Simplex", RecordingSimplex):
            ours(field(name, (128, 128)), kind)
        simplex = RecordingSimplex.latest
        cold = np.sum([library_seconds(simplex, arrays) for arrays in simplex.rounds], axis=0)
        counts = [f"{name}, {kind}", len(simplex.rounds)]
        rows.append([*counts, simplex.seconds, *cold, cold.min() / simplex.seconds])
    names = ["Basis kept", "pylmcf simplex", "pylmcf cost scaling", "POT sparse"]
    print_table(["Seconds at 128²", "Rounds", *names, "Gain"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pot-seconds", type=float, default=45, help="stop POT after this time")
    limit = parser.parse_args().pot_seconds
    describe_machine()
    brackets(limit)
    solvers()
