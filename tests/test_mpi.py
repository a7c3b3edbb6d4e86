"""Real ranks on this machine."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import upwind as uw
from test_docs import SNIPPETS
from test_signals import signal_until_it_ends, wait_for

MPIEXEC = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="the mpich wheel is for POSIX only")

# There may be more ranks than cores: one thread each, which sleeps while it waits.
CROWDED = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MPIR_CVAR_ENABLE_HEAVY_YIELD"], "1"
)

CASE = """
grid = { shape = [61, 50], boundary = ["open", "periodic"], inside = "data" }
initial.file = "rho.npy"
velocity = { file = "flow.npz", times = [0, 2, 6] }
inflow.x_low = "y"
time.end = 6
output = { snapshots = 40, measures = ["max", "H-1"] }
"""


@contextlib.contextmanager
def launched(ranks, *arguments):
    process = subprocess.Popen(
        [MPIEXEC, "-n", str(ranks), sys.executable, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | CROWDED,
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            process.kill()
            process.communicate(timeout=30)


def finish(ranks, *arguments):
    with launched(ranks, *arguments) as process:
        return *process.communicate(timeout=150), process.returncode


@pytest.fixture
def case(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    u = np.ones((3, 61, 50)) * np.array([0.3, -0.1, 0.2])[:, None, None]
    u[:, :, 20:25] = np.nan
    np.savez("flow.npz", u=u, v=0 * u)
    np.save("rho.npy", rng.random((61, 50)))
    Path("case.toml").write_text(CASE)
    return ["-m", "upwind", "run", "case.toml"]


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_results_equal_the_serial_ones(ranks):
    output, errors, status = finish(ranks, "-m", "mpi4py", Path(__file__).with_name("on_ranks.py"))
    assert (status, output.count("agreed")) == (0, ranks), errors


def test_a_signal_to_one_rank_stops_all_and_other_ranks_resume(case):
    uw.cases.run("case.toml", "serial")
    record_pid = (
        "import os, sys; from upwind._cli import main; "
        "open('pid' + os.environ['PMI_RANK'], 'w').write(str(os.getpid())); sys.exit(main())"
    )
    path, deadline = Path("results/solution.nc"), time.monotonic() + 60
    with launched(2, "-c", record_pid, *case[2:], "--mpi") as process:
        while not (path.exists() and path.stat().st_size > 100_000):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.002)
        os.kill(int(Path("pid1").read_text()), signal.SIGTERM)
        output, errors = process.communicate(timeout=60)
    assert process.returncode != 0 and errors.count("interrupted") == 1
    assert "H-1 needs the whole field" in output
    output, errors, status = finish(3, *case, "--mpi", "--resume")
    assert status == 0 and "Resuming" in output, errors
    xr.testing.assert_identical(xr.load_dataset(path), xr.load_dataset("serial/solution.nc"))


def test_an_error_on_one_rank_gives_one_message(case):
    rho = np.load("rho.npy")
    rho[-1, -1] = np.inf
    np.save("rho.npy", rho)
    _, errors, status = finish(3, *case, "--mpi")
    assert status == 1 and errors.count("\n") == 1 and "rho0 must be finite" in errors


def test_ranks_without_the_flag_write_nothing(case):
    before = set(os.listdir())
    _, errors, status = finish(2, *case)
    assert status == 1 and errors.count("--mpi") == 1 and set(os.listdir()) == before


@pytest.mark.slow
def test_ranks_with_their_own_folders_run_apart(case):
    second = [":", "-n", "1", sys.executable, *case, "--out", "b"]
    output, errors, status = finish(1, *case, "--out", "a", *second)
    assert (status, output.count("Reached t = 6")) == (0, 2), errors
    assert Path("a/solution.nc").read_bytes() == Path("b/solution.nc").read_bytes()


@pytest.mark.slow
def test_sigusr1_through_the_launcher_writes_a_checkpoint(case):
    Path("case.toml").write_text(CASE.replace("end = 6", "end = 6e6").replace("2, 6]", "2, 6e6]"))
    with launched(2, *case, "--mpi") as process:
        wait_for(process, Path("results/solution.nc"))
        process.send_signal(signal.SIGUSR1)
        _, errors = process.communicate(timeout=60)
    assert process.returncode != 0 and errors.count("--resume") == 1
    assert Path("results/checkpoint.npz").exists()


@pytest.mark.slow
def test_a_second_signal_ends_ranks_that_are_stuck_in_mpi(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = """
import numpy as np, upwind as uw
from mpi4py.MPI import COMM_WORLD as world
def wait_for_ever(solver):
    world.Barrier()
    open("stuck", "w").close()
    world.recv()
uw.solve(uw.Grid(8), np.ones(8), uw.Velocity.constant(1), t_end=1, comm=world,
         callback=wait_for_ever)
"""
    with launched(2, "-c", code) as process:
        wait_for(process, Path("stuck"))
        signal_until_it_ends(process, signal.SIGTERM)


def test_the_snippet_in_the_docs():
    output, errors, status = finish(2, "-c", "\n".join(SNIPPETS["mpi.md"]))
    assert status == 0 and "(256, 128)" in output, errors
