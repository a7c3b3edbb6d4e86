"""The command under mpiexec and srun, whose part is played by their environment variables."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from upwind._cli import launcher, main, roll_call
from upwind._cli.launcher import Task

CASE = 'grid.shape = [8]\ninitial.expression = "x"\nvelocity.expression = [1]\ntime.end = 0.1'
SRUN = {"SLURM_PROCID": "1", "SLURM_STEP_NUM_TASKS": "4", "SLURM_NTASKS": "8"}
OPEN_MPI = {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "1"}


@pytest.fixture(autouse=True)
def launch(tmp_path, monkeypatch):
    """Sets variables in an environment that has none of any launcher's."""
    monkeypatch.chdir(tmp_path)
    Path("case.toml").write_text(CASE)
    for name in list(os.environ):
        if name.startswith(("PMI_", "OMPI_", "MV2_", "MPI_", "SLURM_", "OMP_")):
            monkeypatch.delenv(name)
    monkeypatch.setattr(roll_call, "_WATCH_SECONDS", 0.1)
    monkeypatch.setattr(roll_call, "_POLL_SECONDS", 0.01)
    return lambda variables: [monkeypatch.setenv(*item) for item in variables.items()]


@pytest.mark.parametrize(
    ("variables", "task"),
    [
        (SRUN, (1, 4)),
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "8"}, None),  # A batch script.
        (SRUN | {"PMI_RANK": "5", "PMI_SIZE": "6"}, (5, 6)),  # mpiexec in a job.
        (SRUN | OPEN_MPI, (0, 1)),
        ({"PMI_RANK": "", "PMI_SIZE": "2"}, None),
    ],
)
def test_launchers_are_recognised(variables, task, launch):
    launch(variables)
    assert launcher.launched_as() == task


def test_a_task_with_its_own_folder_runs_and_reports_its_own_errors(launch, capsys):
    launch(SRUN)
    assert main(["run", "case.toml", "--out", "runs/1"]) == 0
    assert "Reached t = 0.1" in capsys.readouterr().out
    assert main(["run", "case.toml", "--out", "runs/1"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert not list(Path().rglob(".upwind*"))


def outcomes(folders, size):
    def outcome(rank):
        try:
            roll_call.require_own_folder(Path(folders[rank]), Task(rank, size))
        except FileExistsError:
            return "explains"
        except SystemExit as stop:
            return f"exits {stop.code}"
        return "runs"

    with ThreadPoolExecutor(len(folders)) as pool:
        return list(pool.map(outcome, range(len(folders))))


def test_one_folder_under_several_names_is_refused_once(tmp_path, monkeypatch):
    monkeypatch.setattr(roll_call, "_WATCH_SECONDS", 60)  # It ends when all have come.
    found = outcomes(["a/b", tmp_path / "a/b", "a/../a/b"], 3)
    assert sorted(found) == ["exits 1", "exits 1", "explains"]
    assert os.listdir() == ["case.toml"]


@pytest.mark.slow
def test_only_the_tasks_that_share_a_folder_are_refused(monkeypatch):
    monkeypatch.setattr(roll_call, "_WATCH_SECONDS", 3)
    found = outcomes(["a", "b", "b"], 3)
    assert found[0] == "runs" and sorted(found[1:]) == ["exits 1", "explains"]


def test_the_marker_of_a_killed_job_is_passed_over():
    marker = roll_call._marker(Path("a"), 1)
    marker.touch()
    os.utime(marker, (1e9, 1e9))
    assert outcomes(["a"], 2) == ["runs"]


def test_every_task_says_that_mpi_has_not_joined_them(launch, monkeypatch, capsys):
    class Alone:
        COMM_WORLD = type("Comm", (), {"Get_size": lambda _: 1})()

    monkeypatch.setitem(sys.modules, "mpi4py.MPI", Alone)
    launch(SRUN)
    assert main(["run", "case.toml", "--mpi"]) == 1
    assert "--mpi=pmix" in capsys.readouterr().err and not Path("results").exists()


@pytest.fixture
def bound(monkeypatch):
    """To core 0, in a job that has 8 of the machine's 16."""
    cores = [{0}]
    monkeypatch.setattr(os, "cpu_count", lambda: 16)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: cores[-1], raising=False)
    monkeypatch.setattr(
        os, "sched_setaffinity", lambda _, asked: cores.append(asked & {*range(8)}), raising=False
    )
    yield
    assert cores[-1] == {0}


@pytest.mark.filterwarnings("always:this rank is bound")
@pytest.mark.parametrize(
    ("variables", "flags", "message"),
    [
        (OPEN_MPI, ["--threads", "4"], "bound to 1 core, which its 4 threads must share"),
        (SRUN | {"OMP_NUM_THREADS": "2"}, [], "its 2 threads"),
        (OPEN_MPI | {"OMPI_COMM_WORLD_LOCAL_SIZE": "2"}, [], "leaves 6 of 8 idle"),
        (OPEN_MPI | {"OMPI_COMM_WORLD_LOCAL_SIZE": "8"}, [], None),
        (OPEN_MPI | {"OMPI_COMM_WORLD_LOCAL_SIZE": "2"}, ["--threads", "1"], None),
        (OPEN_MPI | {"OMP_PROC_BIND": "close"}, ["--threads", "4"], None),
        ({}, ["--threads", "4"], None),
    ],
)
def test_binding_that_wastes_cores_gets_a_warning(variables, flags, message, launch, bound, capsys):
    launch(variables)
    main(["run", "missing.toml", *flags])
    errors = capsys.readouterr().err
    assert (message in errors and "--bind-to none" in errors) if message else "bound" not in errors
