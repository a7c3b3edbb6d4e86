"""Cases, and what is read from files, copy and pickle."""

import copy
import multiprocessing
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import upwind as uw

pytestmark = pytest.mark.filterwarnings("ignore:the velocity points through a wall")

SHIPPED = Path(__file__).parents[1] / "examples" / "cases"
COPIERS = [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]
FORMULAS = """
grid = { shape = [6, 4], boundary = "open", inside = "x + y < 1.5" }
initial.expression = ["x", "y"]
velocity = { expression = ["y * t", "x"], factor = "cos(t)", points = 1 }
source = { points = { positions = [0.2, 0.2], masses = 1 }, factor = "t" }
inflow.expression = "x"
time.end = 0.25
output.measures = ["mass", "L2"]
"""
FILES = """
grid = { shape = [6, 4], inside = "data" }
initial.file = "rho.txt"
velocity = { file = "flow.npz", times = [0, 1], location = "faces", project = true }
source.file = "rho.npy"
time.end = 0.25
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    Path("elsewhere").mkdir()
    np.savetxt("rho.txt", rng.random((6, 4)))
    np.save("rho.npy", rng.random((6, 4)))
    np.savez_compressed("flow.npz", u=rng.random((2, 6, 4)), v=rng.random((2, 6, 4)))


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("text", [FORMULAS, FILES], ids=["formulas", "files"])
def test_a_case_and_its_solver_go_on_in_another_folder(text, copier, monkeypatch):
    monkeypatch.setattr("upwind.cases._run.draw_final_state", lambda *_: None)
    Path("case.toml").write_text(text)
    fresh, solver = copier(uw.cases.load("case.toml")), uw.cases.load("case.toml").solver()
    twin = copier(solver)
    solver.advance_to(0.25)
    monkeypatch.chdir("elsewhere")
    twin.advance_to(0.25)
    assert_array_equal(twin.rho, solver.rho)
    assert_array_equal(uw.cases.run(fresh, "out").rho, solver.rho)


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("opened", [Path, xr.load_dataset, xr.open_dataset])
def test_what_the_readers_give(opened, copier):
    source = opened(SHIPPED / "island.nc")
    grid = uw.io.read_grid(source, boundary=["open", "wall"], land=True)
    velocity = uw.io.read_velocity(source, grid)
    other_grid, other = copier((grid, velocity))
    assert other_grid == grid
    assert_array_equal(
        uw.face_averages(other_grid, other, 100)[0], uw.face_averages(grid, velocity, 100)[0]
    )


def test_frames_stay_in_their_file():
    grid = uw.Grid(5000)
    np.save("u.npy", np.ones((3, 5000)))
    pickled = pickle.dumps(uw.io.read_velocity("u.npy", grid, times=[0, 1, 2]))
    assert len(pickled) < 5000
    np.save("u.npy", np.ones((3, 6000)))
    with pytest.raises(ValueError, match="has changed since it was read"):
        uw.face_averages(grid, pickle.loads(pickled))


def test_a_case_says_what_it_is():
    Path("two.toml").write_text(FORMULAS)
    assert repr(uw.cases.load("two.toml")) == (
        "<Case 'two' from two.toml: 6 x 4 cells with the tracers tracer_1, tracer_2, t = 0 to 0.25>"
    )


@pytest.mark.slow
def test_a_case_runs_in_a_spawned_process():
    case = uw.cases.load(shutil.copytree(SHIPPED, Path("in")) / "island.toml")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_array_equal(pool.submit(case.solve).result(timeout=120).rho, case.solve().rho)
