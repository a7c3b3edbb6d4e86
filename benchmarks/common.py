"""Velocities, C++ helpers, interleaved timing and tables, for all benchmarks."""

import ctypes
import os
import platform
import statistics
import subprocess
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

import upwind as uw
from upwind import _core

THREADS = _core.usable_threads(0)


def describe_machine() -> None:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.split(": ")[1] for line in lines if line.startswith("model name")]
    name = names[0] if names else platform.processor()
    isa = os.environ.get("UPWIND_ISA") or _core.instruction_sets()[0]
    print(f"{name}, {os.cpu_count()} cores, {THREADS} threads, {isa}\n")


def swirl(grid: uw.Grid) -> list[np.ndarray]:
    """Full face arrays of mixed sign, at most 1 in size, that suit the grid's boundaries."""

    def field(*x: np.ndarray) -> list[np.ndarray]:
        components = []
        for a in range(len(x)):
            value = np.sin(2 * np.pi * x[a])
            for b in range(len(x)):
                value = value if b == a else value * np.cos(2 * np.pi * x[b] + a + b)
            components.append(value)
        return components

    # Midpoint values do for timing.
    velocity = uw.Velocity.unsteady(lambda t, *x: field(*x), points=1)
    with warnings.catch_warnings(
        action="ignore"
    ):  # It meets the walls of a mask, and is cut there.
        return list(uw.face_averages(grid, velocity))


def noise(shape: Sequence[int]) -> np.ndarray:
    return np.random.default_rng(0).random(shape)


def compiled(name: str, flags: Sequence[str], folder: str) -> ctypes.CDLL:
    """Builds a C++ file of this folder, which may include the core's headers."""
    source, built = Path(__file__).resolve().with_name(name), f"{folder}/{name}.so"
    usual = ["-std=c++17", "-O3", "-shared", "-fPIC", f"-I{source.parents[1] / 'cpp'}"]
    subprocess.run(["c++", *usual, *flags, source, "-o", built], check=True)
    return ctypes.CDLL(built)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def solve_rate(
    grid: uw.Grid, rho0: np.ndarray, velocity: uw.Velocity, steps: int, threads: int | None = None
) -> float:
    """10^9 cell updates per second of a whole call to solve."""
    dt = min(grid.spacing) / 4
    elapsed = seconds(
        lambda: uw.solve(
            grid, rho0, velocity, t_end=steps * dt, dt=dt, threads=threads, progress=False
        )
    )
    return rho0.size * steps / elapsed / 1e9


def interleaved(trials: Mapping[str, Callable[[], float]], rounds: int = 5) -> dict[str, float]:
    """The median of each trial. They take turns, so that a noisy machine treats them alike."""
    results = [[trial() for trial in trials.values()] for _ in range(rounds)]
    return dict(zip(trials, map(statistics.median, zip(*results, strict=True)), strict=True))


def median_ratio(
    first: Callable[[], float], second: Callable[[], float], rounds: int = 5
) -> list[float]:
    """The medians of two trials that take turns, and that of their ratios in each round."""
    results = [(a := first(), b := second(), a / b) for _ in range(rounds)]
    return list(map(statistics.median, zip(*results, strict=True)))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "| --- " * len(header) + "|")
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
