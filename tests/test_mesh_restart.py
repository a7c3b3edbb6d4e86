"""Runs on meshes and with the implicit scheme go on from their checkpoints, bit for bit."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import upwind as uw

FORMAT_4 = Path(__file__).parent / "data" / "format_4"
DOMAINS = {
    "grid": 'grid = { shape = [5, 4], boundary = "open" }',
    "mesh": 'mesh = { generator = "voronoi", shape = [5, 4], boundary = "open" }',
}


@pytest.fixture(autouse=True)
def unrendered(monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda _, path, **__: path.touch())


@pytest.mark.parametrize(
    ("domain", "scheme"), [("mesh", "upwind"), ("mesh", "implicit"), ("grid", "implicit")]
)
def test_a_stopped_run_ends_as_a_straight_one(domain, scheme, tmp_path, run_and_stop):
    case = tmp_path / "case.toml"
    case.write_text(f"""
        {DOMAINS[domain]}
        velocity = {{ expression = ["0.6 - y", "x - 0.5"], factor = "1 + sin(3 * t)" }}
        initial.expression = ["x", 1]
        source.expression = [0, "y"]
        inflow.x_low = [1, 2]
        time = {{ end = 3, courant = 0.9, scheme = "{scheme}" }}
        output = {{ snapshots = 3, checkpoint_seconds = 1e-9, vtk = true }}
    """)
    run_and_stop(case, tmp_path / "stopped")
    state = json.loads(np.load(tmp_path / "stopped" / "checkpoint.npz")["state.json"])
    assert state["format"] == 4 and 0 < state["t"] < 3
    resumed = uw.cases.run(case, tmp_path / "stopped", resume=True)
    straight = uw.cases.run(case, tmp_path / "straight")
    assert_array_equal(resumed.rho, straight.rho)
    assert_allclose(resumed.budget.outflow, straight.budget.outflow, rtol=1e-12)
    for path in (tmp_path / "straight").glob("**/solution*"):
        twin = tmp_path / "stopped" / path.relative_to(tmp_path / "straight")
        assert twin.read_bytes() == path.read_bytes()


def test_format_4_resumes(tmp_path):
    folder, lines = shutil.copytree(FORMAT_4, tmp_path / "stored"), []
    uw.cases.run(folder / "case.toml", folder, resume=True, report=lines.append)
    assert any(line.startswith("Resuming at t = 0.5,") for line in lines)
    straight = uw.cases.run(folder / "case.toml", tmp_path)
    data, expected = (xr.load_dataset(out / "solution.nc") for out in (folder, tmp_path))
    assert_allclose(data.rho, expected.rho, rtol=1e-11)
    assert uw.io.read_mesh(FORMAT_4 / "solution.nc") == straight.grid
