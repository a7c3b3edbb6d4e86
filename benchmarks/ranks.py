"""Two ranks of one thread beside one rank of two threads: python benchmarks/ranks.py

Needs the extra `mpich`, or `mpi` and an mpiexec on the path.
"""

import functools
import os
import resource
import subprocess
import sys

import numpy as np

import upwind as uw
from common import describe_machine, interleaved, print_table, seconds

CASES = {"4096²": ((4096, 4096), 512), "256³": ((256, 256, 256), 192)}
peak_memory: dict[tuple[str, int], float] = {}


def on_ranks(case: str) -> None:
    from mpi4py import MPI

    shape, steps = CASES[case]
    # Views that repeat one row: to the solver they are full arrays, but no rank holds them.
    wave = np.broadcast_to(np.sin(2 * np.pi * np.arange(shape[-1]) / shape[-1]), shape)
    velocity, dt = uw.Velocity.from_faces([wave] * len(shape)), 0.25 / shape[0]
    run = functools.partial(uw.solve, uw.Grid(shape), wave, velocity, t_end=steps * dt, dt=dt)
    MPI.COMM_WORLD.Barrier()
    elapsed = seconds(lambda: run(comm=MPI.COMM_WORLD))
    if MPI.COMM_WORLD.rank == 0:
        print(wave.size * steps / elapsed / 1e9, resource.getrusage(0).ru_maxrss / 1e3)


def rate(case: str, ranks: int) -> float:
    command = ["mpiexec", "-n", str(ranks), sys.executable, __file__, case]
    output = subprocess.check_output(command, env=os.environ | {"OMP_NUM_THREADS": str(2 // ranks)})
    measured, peak_memory[case, ranks] = map(float, output.split())
    return measured


def main() -> None:
    describe_machine()
    rows = []
    for case in CASES:
        trials = {f"{ranks}": functools.partial(rate, case, ranks) for ranks in (1, 2)}
        threads, ranks = interleaved(trials).values()
        memory = [round(peak_memory[case, n]) for n in (1, 2)]
        rows.append([case, threads, ranks, ranks / threads, *memory])
    print_table(
        ["10⁹ updates/s", "2 threads", "2 ranks", "Ratio", "MB, 1 rank", "MB each, 2 ranks"], rows
    )


if __name__ == "__main__":
    on_ranks(sys.argv[1]) if sys.argv[1:] else main()
