"""Where the bar shows, and that a study has only one."""

import io
import re
import subprocess
import sys

import numpy as np
import pytest

import upwind as uw


class OutStream(io.StringIO):
    """As standard error in a notebook, it is no terminal."""

    __module__ = "ipykernel.iostream"


@pytest.fixture
def output_of(monkeypatch):
    def run(function, *arguments, **options):
        monkeypatch.setattr("upwind._base.progress._QUIET_SECONDS", 0)
        monkeypatch.setattr("sys.stderr", stream := OutStream())
        function(*arguments, **options)
        return stream.getvalue()

    return run


@pytest.mark.parametrize("progress", [True, False])
def test_a_study_has_one_bar(progress, output_of):
    problem = uw.problems.reversing_swirl(0.2)
    text = output_of(uw.convergence_study, problem, [4, 8], ["L1", "W1"], progress=progress)
    shares = [int(share) for share in re.findall(r"(\d+)%", text)]
    assert shares == sorted(shares) and bool(shares) == bool(text) == progress
    assert len(re.findall(r"\r +\r", text)) == progress  # Each bar erases itself.


@pytest.mark.parametrize("progress", [True, False])
def test_distances(progress, output_of):
    grid, a = uw.Grid((16, 16)), np.eye(16)
    assert ("s left" in output_of(uw.w1_distance, grid, a, a[::-1], progress=progress)) == progress
    assert bool(output_of(uw.kr_distance, grid, a, a[::-1], r=1, progress=progress)) == progress


def test_a_bar_leaves_the_process_as_it_was():
    script = """if True:
        import multiprocessing, sys, threading, upwind as uw
        uw.solve(uw.Grid(8), 1, 1, t_end=1)
        assert "tqdm" not in sys.modules
        uw._base.progress._QUIET_SECONDS, sys.stderr.isatty = 0, lambda: True
        uw.solve(uw.Grid(8), 1, 1, t_end=1)
        assert "tqdm" in sys.modules and threading.active_count() == 1
        multiprocessing.set_start_method("spawn")
    """
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
