"""What users wrote and stored with the release keeps working. See data/release."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import upwind as uw
from released_surface import surface
from upwind import Velocity
from upwind._cli import main
from upwind.cases._table import SCHEMA

DATA = Path(__file__).with_name("data") / "release"
RELEASED = json.loads((DATA / "surface.json").read_text())
NOW = surface()


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((DATA / "objects.pickle").read_bytes())


def test_every_name_is_still_there():
    assert len(RELEASED) > 200 and not RELEASED.keys() - NOW.keys()


@pytest.mark.parametrize("name", [name for name, parameters in RELEASED.items() if parameters])
def test_every_call_still_means_the_same(name):
    old, new = RELEASED[name], {parameter[0]: parameter for parameter in NOW[name]}
    by_position = [parameter[0] for parameter in old if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    assert list(new)[: len(by_position)] == by_position
    for parameter, kind, default in old:
        _, new_kind, new_default = new.pop(parameter)
        assert new_kind == kind and default in (None, new_default)
    assert all(default is not None or "VAR" in kind for _, kind, default in new.values())


@pytest.mark.parametrize(
    ("command", "flags"), json.loads((DATA / "commands.json").read_text())["flags"].items()
)
def test_every_flag_is_still_there(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags) <= set(capsys.readouterr().out.split())


def test_every_case_key_is_still_there():
    for table, keys in json.loads((DATA / "commands.json").read_text())["keys"].items():
        assert set(keys) <= set(SCHEMA[table])


def test_a_pickled_grid(stored):
    inside = np.arange(12).reshape(4, 3) != 5
    boundary = [("open", "extrapolate"), "periodic"]
    grid = stored["grid"]
    assert grid == uw.Grid((4, 3), lower=(-1, 0), upper=(1, 6), boundary=boundary, inside=inside)
    assert uw.l1_norm(grid, np.ones((4, 3))) == 11


def test_a_pickled_solution(stored):
    solution = stored["solution"]
    assert (solution.grid, solution.t, solution.steps) == (uw.Grid(4, boundary="open"), 0.5, 2)
    assert_array_equal(solution.gather().rho, [3, 4, 3, 2])
    assert_array_equal(solution.snapshots[0].rho, [3, 2, 1, 1])
    assert solution.budget == uw.Budget(0.25, 1.0, 0.25, 2.0, 3.0)
    assert solution.budget.residual == 0


def test_a_pickled_study(stored):
    study = stored["study"]
    assert study.resolutions == (4, 8) and study.errors["L1"][0] == 0.546875
    assert "0.944" in repr(study) and study.brackets["W1"].shape == (2, 2)


def test_other_pickles(stored):
    assert stored["error"].max_dt == 0.25 and stored["compressibility"].exponent == 2
    assert_array_equal(uw.cell_averages(uw.Grid(4), stored["boxes"]), [3, 2, 1, 1])
    grid, means = (
        uw.Grid((4, 3)),
        [(-0.5, 0), (0.75, 0.125), (1, 1), (-0.4, 0), (1 / 3, 0), (1, -1)],
    )
    for velocity, mean in zip(stored["velocities"], means, strict=True):
        faces = uw.face_averages(grid, velocity + Velocity.constant((0, 0)), 0, 1)
        assert_allclose([u.mean() for u in faces], mean, atol=1e-12)
