"""What one core can do: python benchmarks/ceilings.py (needs a C++ compiler)"""

import ctypes
import functools
import tempfile
import time

import numpy as np

from common import compiled, describe_machine, interleaved, print_table, seconds
from upwind._base.machine import instruction_set

FLAGS = {
    "avx512": ["-DUPWIND_ISA_AVX512", "-mavx512f", "-mfma"],
    "avx2": ["-DUPWIND_ISA_AVX2", "-mavx2", "-mfma"],
}


def kernel_rate(library: ctypes.CDLL, dim: int) -> float:
    library.sweep_tile.restype = ctypes.c_long
    start = time.perf_counter()
    updates = library.sweep_tile(dim, ctypes.c_long(50_000))
    return updates / (time.perf_counter() - start) / 1e9


def ceilings() -> None:
    a, b = np.ones((2, 1 << 25))
    with tempfile.TemporaryDirectory() as folder:
        flags = FLAGS.get(instruction_set(), ["-DUPWIND_ISA_BASELINE"])
        library = compiled("hot_tile.cpp", ["-ffp-contract=off", *flags], folder)
        trials = {
            f"{dim}D kernel in cache (10⁹ updates/s)": functools.partial(kernel_rate, library, dim)
            for dim in (2, 3)
        }
        memory = {
            "memory, a += b (GB/s)": lambda: 3e-9 * a.nbytes / seconds(lambda: np.add(a, b, out=a))
        }
        print_table(["Ceiling, one thread", "Rate"], interleaved(trials | memory, 9).items())


if __name__ == "__main__":
    describe_machine()
    ceilings()
