"""Case files with diffusion, decay, a form, MPDATA, and time in their sources and inflow."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import upwind as uw
from upwind._cli import main
from upwind.cases._run import _Job

FORMAT_5 = Path(__file__).parent / "data" / "format_5"
BOX = """
    grid = { shape = [5, 4], boundary = ["open", "wall"] }
    velocity.expression = ["1 - x / 2", 0]
    time = { end = 0.1, dt = 0.025 }
"""
ONE, TWO = 'initial.expression = "x"', 'initial = { name = ["a", "b"], expression = ["x", 1] }'


@pytest.fixture(autouse=True)
def undrawn(monkeypatch, tmp_path):
    monkeypatch.setattr(_Job, "_draw", lambda *_: None)
    monkeypatch.chdir(tmp_path)


def load(*lines):
    Path("case.toml").write_text("\n".join(lines))
    return uw.cases.load("case.toml")


FIELD = np.arange(20.0).reshape(5, 4) / 200


@pytest.mark.parametrize(
    ("text", "initial", "options"),
    [
        ("diffusivity = 0.1", ONE, {"diffusivity": 0.1}),
        ('diffusivity = [0.1, "y / 9"]', TWO, {"diffusivity": [0.1, lambda x, y: y / 9]}),
        ("diffusivity = [[0.1, 0], 0.02]", TWO, {"diffusivity": [[0.1, 0], 0.02]}),
        ('diffusivity = { file = "k.npy" }', ONE, {"diffusivity": FIELD}),
        ('decay = ["ln(2)", { file = "k.npy" }]', TWO, {"decay": [np.log(2), FIELD]}),
        ('decay = [{ name = "B", expression = "x" }]', TWO, {"decay": [0, lambda x, y: x]}),
        ('form = "Advective"\nscheme = "mpdata"', ONE, {"form": "advective", "scheme": "mpdata"}),
        ("diffusivity = 0.1\ninflow.y_low = 2", ONE, {"diffusivity": 0.1, "inflow": {"y_low": 2}}),
        ('source.expression = "t * y"', ONE, {"source": lambda x, y: y, "source_factor": float}),
        ('inflow.x_low = "t"', ONE, {"inflow": {"x_low": 1}, "inflow_factor": float}),
    ],
)
def test_keys_mean_what_the_arguments_do(text, initial, options):
    np.save("k.npy", FIELD)
    case = pickle.loads(pickle.dumps(load(text, initial, BOX)))
    rho0 = (lambda x, y: x) if initial == ONE else [lambda x, y: x, 1]
    expected = uw.solve(case.grid, rho0, case.velocity, t_end=0.1, dt=0.025, **options)
    assert_allclose(case.solve().rho, expected.rho, rtol=1e-12)


def test_a_wall_of_a_mesh_takes_a_value():
    case = load(
        'mesh = { generator = "triangulated", shape = [2, 2], boundary = "wall" }',
        'diffusivity = 1\ninflow.x_low = "2 + 0 * y"\ninitial.expression = 0\nscheme = "implicit"',
        "velocity.expression = [0, 0]\ntime = { end = 1e4, dt = 2e3 }",
    )
    with pytest.warns(RuntimeWarning, match="skewed"):
        assert_allclose(case.solve().rho, 2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("decay = -1", "decay: it must not be negative"),
        ("decay = [1, 2]", r"decay: expected one number, formula or file, got \[1, 2\]"),
        ("diffusivity = [1, 2, 3]", "one for each of the 2 axes"),
        ('decay = "t"', "decay: unknown name 't'"),
        ('decay = { name = "c", expression = 1 }', "no tracer 'c'"),
        ('form = "flux"', "form: .*advective"),
        ("output.decay = 1", "decay belongs at the top"),
        ("inflow.y_low = 1", "inflow.y_low: .*or give a diffusivity"),
        ('source.expression = "-rho"', "decay = k"),
    ],
)
def test_faults_name_the_key(text, expected):
    with pytest.raises(ValueError, match=expected):
        load(text, ONE, BOX)


def test_a_rate_per_day_is_not_taken_in_silence():
    xr.Dataset({"k": (("x", "y"), FIELD, {"units": "day-1"})}).to_netcdf("k.nc")
    with pytest.warns(RuntimeWarning, match="'day-1', and its numbers are taken as they stand"):
        load('decay.file = "k.nc"', ONE, BOX)


def test_a_stopped_run_keeps_its_budget(run_and_stop):
    keys = 'form = "advective"\nsource.expression = "(1 + t) * y"\noutput.snapshots = 3'
    keys += "\noutput.checkpoint_seconds = 1e-9"
    case, lines = load(keys, "decay = [1, 0]", TWO, BOX), []
    run_and_stop(case, "out")
    state = json.loads(np.load("out/checkpoint.npz")["state.json"])
    assert (state["format"], state["form"], state["steps"]) == (5, "advective", 2)
    for other in ("decay = [2, 0]", ""):
        with pytest.raises(ValueError, match="from another case"):
            uw.cases.run(load(keys, other, TWO, BOX), "out", resume=True)
    resumed, straight = uw.cases.run(case, "out", resume=True, report=lines.append), case.solve()
    assert_array_equal(resumed.rho, straight.rho)
    data, budget = xr.load_dataset("out/solution.nc"), straight.budget
    assert (data.scheme, data.form, data.budget_time) == ("upwind", "advective", 0.1)
    assert budget.decay[0] > 0 > budget.dilation[1]
    for line in ("initial", "outflow", "sources", "decay", "dilation", "final"):
        assert_allclose(data[f"budget_{line}"], getattr(budget, line), rtol=1e-13)
    told = f"- decay {budget.decay[0]:.9g} + dilation {budget.dilation[0]:.9g} = final"
    assert any(told in line for line in lines)


def test_format_5_resumes():
    folder, lines = shutil.copytree(FORMAT_5, Path("stored")), []
    resumed = uw.cases.run(folder / "case.toml", folder, resume=True, report=lines.append)
    assert any(line.startswith("Resuming at t = 0.5,") for line in lines)
    straight = uw.cases.load(folder / "case.toml").solve()
    assert_allclose(resumed.rho, straight.rho, rtol=1e-12)
    assert vars(resumed.budget) == pytest.approx(vars(straight.budget))
    assert_array_equal(
        uw.io.read_field(folder / "solution.nc", resumed.grid, frame=-1), resumed.rho
    )


@pytest.mark.parametrize("spreads", [0, 1])
def test_a_draft_offers_the_advective_form_for_a_flow_with_divergence(spreads):
    x, y = np.meshgrid(np.arange(6.0), np.arange(5.0), indexing="ij")
    components = {"u": (("x", "y"), 1 + spreads * x), "v": (("x", "y"), 0 * y)}
    xr.Dataset(components, {"x": x[:, 0], "y": y[0]}).to_netcdf("u.nc")
    main(["inspect", "u.nc", "--case", "draft.toml"])
    text = Path("draft.toml").read_text()
    assert ("# form = " in text) == spreads
    assert load(text.replace("# form = ", "form = ")).solver().advance() is None


def test_the_shipped_case_loses_only_its_bacteria():
    case = uw.cases.load(Path(__file__).parents[1] / "examples" / "cases" / "effluent.toml")
    budget = case.solve(t_end=0.02).budget
    assert budget.decay[0] > 0 == budget.decay[1]
