"""`upwind paper` beside a plain OpenMP loop: python benchmarks/paper.py (needs a C++ compiler)

The loop is timed for a sample of the steps on each grid, before and after the command.
"""

import contextlib
import cProfile
import ctypes
import functools
import io
import pstats
import resource
import tempfile

import numpy as np

import upwind as uw
from common import compiled, describe_machine, print_table, seconds
from upwind._cli import main as upwind

NOT_STEPPING = {"compact_cell_averages", "normal", "exact", "l1_norm", "h_minus1_norm"}


def plain_seconds(library: ctypes.CDLL) -> float:
    total = 0.0
    for problem in (uw.problems.paper_constant(), uw.problems.paper_sobolev()):
        for n in 2 ** np.arange(5, 12):
            grid, steps = problem.grid(n), min(4 * n, 2**29 // n**2)
            rho = uw.cell_averages(grid, problem.rho0)
            courant = [u / 4 for u in uw.face_averages(grid, problem.velocity)]
            arrays = [rho, rho.copy(), *courant]
            arguments = [*map(ctypes.c_long, (n, steps)), *(a.ctypes for a in arrays)]
            total += seconds(functools.partial(library.advance, *arguments)) * 8 * n / steps
            np.testing.assert_allclose(rho, problem.solve(n, t_end=steps / n / 4).rho, atol=1e-12)
    return total


def main() -> None:
    describe_machine()
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-march=native", "-fno-trapping-math", "-fopenmp"]
        library = compiled("plain_loop.cpp", flags, folder)
        before = plain_seconds(library)
        with cProfile.Profile() as profile, contextlib.redirect_stdout(io.StringIO()):
            ours = seconds(lambda: upwind(["paper", "--out", folder]))
        plain = (before + plain_seconds(library)) / 2
    functions = pstats.Stats(profile).stats.items()
    rest = sum(
        t[3] for (path, _, name), t in functions if name in NOT_STEPPING and "upwind" in path
    )
    rows = {
        "`upwind paper`, whole (s)": ours,
        "plain loop, stepping only (s)": plain,
        "ratio": plain / ours,
        "share of averaging and norms (%)": 100 * rest / ours,
        "peak memory (GB)": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }
    print_table(["", "Measured"], rows.items())


if __name__ == "__main__":
    main()
