"""Error against run time on the slotted disc: python benchmarks/fronts.py [--plot FILE.png]

Ours are whole calls to solve, and the peers' their steps alone, without set-up or compilation. All
start from the same cell and face averages. The first run installs PyMPDATA and FiPy into
benchmarks/.envs. PyClaw takes part if this Python has it: pip install clawpack, with gfortran.
"""

import argparse
import functools
import importlib.util
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import upwind as uw
from common import THREADS, describe_machine, print_table
from peers import Peer

PROBLEM = uw.problems.slotted_disc()
SIZES = [32, 64, 128, 256, 512, 1024]
# The label, and what its worker is told.
PEERS = {
    "pympdata": ("PyMPDATA", {"corrected": True, "any_shape": True}),
    "pyclaw": ("PyClaw, MC limiter", {}),
    "fipy": ("FiPy, Van Leer", {}),
}
BACKGROUND = 1.0  # It changes no error, and spares the peers slow, subnormal tails.

Trial = Callable[[], tuple[float, np.ndarray]]  # The seconds, and the density.
Curve = list[tuple[int, float, float]]  # Cells per side, seconds and the error.


@functools.cache
def averages(n: int) -> tuple[uw.Grid, np.ndarray, tuple[np.ndarray, ...]]:
    grid = uw.Grid((n, n))  # Periodic, as the peers' workers are. The disc stays off the sides.
    return grid, uw.cell_averages(grid, PROBLEM.rho0), uw.face_averages(grid, PROBLEM.velocity)


def ours(scheme: str, n: int) -> Trial:
    grid, rho0, faces = averages(n)
    dt = None if scheme == "implicit" else PROBLEM.dt_over_h / n

    def trial() -> tuple[float, np.ndarray]:
        start, velocity = time.perf_counter(), uw.Velocity.from_faces(faces)
        result = uw.solve(grid, rho0, velocity, t_end=1, dt=dt, scheme=scheme, progress=False)
        return time.perf_counter() - start, result.rho

    return trial


def theirs(peer: Peer, scratch: Path, n: int) -> Trial:
    _, rho0, faces = averages(n)
    np.savez(scratch / "case.npz", rho0 + BACKGROUND, *(u * PROBLEM.dt_over_h for u in faces))
    peer.run(2, case=str(scratch / "case.npz"), options=PEERS[peer.name][1])

    def trial() -> tuple[float, np.ndarray]:
        elapsed, rho = peer.run(round(n / PROBLEM.dt_over_h))
        return elapsed, rho - BACKGROUND

    return trial


def measure(trial_at: Callable[[int], Trial], enough: float) -> Curve:
    """On finer and finer grids, until a run takes `enough` seconds."""
    curve = []
    for n in SIZES:
        trial = trial_at(n)
        elapsed, rho = trial()
        if elapsed < enough / 4:
            elapsed = statistics.median([elapsed, trial()[0], trial()[0]])
        grid, exact, _ = averages(n)
        curve.append((n, elapsed, uw.l1_norm(grid, rho - exact) / uw.l1_norm(grid, exact)))
        if elapsed > enough and len(curve) > 1:
            break
    return curve


def draw(curves: dict[str, Curve], path: Path) -> None:
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    ax = figure.add_subplot(xlabel="run time (s)", ylabel="$L^1$ error / mass of the disc")
    for label, curve in curves.items():
        _, times, errors = zip(*curve, strict=True)
        (line,) = ax.loglog(times, errors, "o-" if "scheme" in label else "s--", label=label)
        for n, *point in curve:
            beside = {"xytext": (3, 4), "textcoords": "offset points"}
            ax.annotate(n, point, **beside, color=line.get_color(), fontsize="x-small")
    ax.set_title(f"One turn of the slotted disc on {THREADS} threads, by cells per side")
    ax.grid(alpha=0.3, which="both")
    figure.legend(loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--seconds", type=float, default=2.5, help="refine until a run is longer")
    parser.add_argument("--plot", type=Path, help="draw the curves to this file")
    options = parser.parse_args()
    describe_machine()
    curves = {
        f'scheme="{scheme}"': measure(functools.partial(ours, scheme), options.seconds)
        for scheme in ("mpdata", "upwind", "implicit")
    }
    with tempfile.TemporaryDirectory() as folder:
        for name in options.peers:
            if name == "pyclaw" and not importlib.util.find_spec("clawpack"):
                print("PyClaw is not installed, and left out.\n")
                continue
            trial_at = functools.partial(theirs, Peer(name, Path(folder)), Path(folder))
            curves[PEERS[name][0]] = measure(trial_at, options.seconds)
    rows = ([label, *point] for label, curve in curves.items() for point in curve)
    print_table(["", "Cells per side", "Seconds", "L¹ error / mass"], rows)
    if options.plot:
        draw(curves, options.plot)


if __name__ == "__main__":
    main()
