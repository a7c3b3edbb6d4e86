import gc
import os

import numpy as np
import pytest

from upwind import _core

os.environ["MPLBACKEND"] = "Agg"

# Single cases of tests whose other cases are quick, and tests that start many processes.
SLOW = (
    "test_results_equal_the_serial_ones[3]",
    "test_results_equal_the_serial_ones[4]",
    "test_a_signal_to_one_rank_stops_all_and_other_ranks_resume",
    "test_memory_does_not_grow_with_snapshots_or_frames",
    "test_shipped_cases[plume]",
    "test_example[three_dimensions]",
    "test_l1_orders_tend_to_one_half_with_jumps_and_to_one_without[slotted disc---]",
    "test_l1_orders_tend_to_one_half_with_jumps_and_to_one_without[rough vortex---]",
    "test_l1_orders_tend_to_one_half_with_jumps_and_to_one_without[3D deformation---]",
)


def pytest_itemcollected(item):
    if item.name in SLOW:
        item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.collect()
    gc.freeze()  # Or every full collection walks through all modules and tests again.


@pytest.fixture
def rng():
    return np.random.default_rng(20261220)


@pytest.fixture(params=_core.instruction_sets())
def isa(request, monkeypatch):
    monkeypatch.setenv("UPWIND_ISA", request.param)
    return request.param


@pytest.fixture
def run_and_stop(monkeypatch):
    """Runs a case into a folder, and interrupts it as it comes to write its third snapshot."""
    from upwind.cases import run
    from upwind.cases._writer import Writer

    write = Writer.write_snapshot

    def write_or_stop(self, index, *arguments):
        if index == 2:
            raise KeyboardInterrupt
        write(self, index, *arguments)

    def stopped(case, out):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Writer, "write_snapshot", write_or_stop)
            run(case, out)

    return stopped
