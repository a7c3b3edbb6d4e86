"""Tracers, a start time and point masses in case files."""

import io
import json
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import upwind as uw
from upwind._cli import main
from upwind.cases import _pictures

ROOT = Path(__file__).parents[1]
FORMAT_2 = ROOT / "tests" / "data" / "format_2"
EPOCH = 1_800_000_000
CHANNEL = """
grid = { shape = [12, 8], boundary = ["open", "periodic"] }
velocity.expression = ["1 + y", 0.5]
time.end = 0.5
output = { snapshots = 3, measures = ["mass", "H-1"], vtk = true }
"""
LISTS = """
initial = { name = ["dye", "Salz <ä>"], expression = ["x", "y"] }
source = { expression = [1, "x*y"], factor = ["t", 2] }
inflow = { x_low = ["y", 3], factor = "1 + t" }
"""
TABLES = """
[[initial]]
name = "dye"
expression = "x"
[[initial]]
name = "Salz <ä>"
expression = "y"
[[source]]
expression = 1
factor = "t"
[[source]]
expression = "x*y"
factor = 2
[[inflow]]
name = "Salz <ä>"
x_low = 3
factor = "1 + t"
[[inflow]]
name = "Dye"
x_low = "y"
factor = "1 + t"
"""
ONE_BY_ONE = [
    'initial.expression = "x"\nsource = { expression = 1, factor = "t" }\ninflow.x_low = "y"',
    'initial.expression = "y"\nsource = { expression = "x*y", factor = 2 }\ninflow.x_low = 3',
]


@pytest.fixture(autouse=True)
def scratch_folder_without_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("upwind.cases._run.draw_final_state", lambda *_: None)


def load(text):
    Path("case.toml").write_text(text, encoding="utf-8")
    return uw.cases.load("case.toml")


def run(text, out="out"):
    lines = []
    uw.cases.run(load(text), out, overwrite=True, report=lines.append)
    return xr.load_dataset(f"{out}/solution.nc"), lines


@pytest.mark.parametrize("spelling", [LISTS, TABLES], ids=["lists", "tables"])
def test_each_tracer_is_as_if_it_were_alone(spelling):
    data, lines = run(CHANNEL + spelling)
    assert data.rho.dims == ("time", "tracer", "x", "y") and data.upwind_format == 2
    image = Path("out/vtk/solution_000003.vti").read_bytes()
    for name, keys in zip(["dye", "Salz <ä>"], ONE_BY_ONE, strict=True):
        alone, report = run(f'{CHANNEL}{keys}\ninflow.factor = "1 + t"', "alone")
        xr.testing.assert_allclose(data.sel(tracer=name, drop=True), alone, rtol=1e-13)
        assert report[1].replace("Mass", f"Mass of {name}") in lines
        assert data.rho.sel(tracer=name)[-1].values.T.astype("<f8").tobytes() in image


def test_a_source_for_one_tracer_and_points():
    case = load(f"""{CHANNEL}
        initial.points = [
            {{ positions = [[0.1, 0.3], ["1/2 + 0.01", 0.9]], masses = [2, 3] }},
            {{ positions = [0.9, 0.1], masses = 1 }},
        ]
        source = {{ name = "tracer_2", points = {{ positions = [0.2, 0.2], masses = 4 }} }}
    """)
    masses = np.zeros((2, 12, 8))
    masses[0, 1, 2], masses[0, 6, 7], masses[1, 10, 0] = 2, 3, 1
    assert_allclose(case.solver().rho, masses * 96)
    assert_allclose(case.solve().budget.sources, [0, 2])


def test_tracers_keep_their_units_and_get_a_panel_each(monkeypatch):
    xr.Dataset(
        {
            "T": (("x", "y"), np.full((12, 8), 290.0), {"units": "K"}),
            "S": (("x", "y"), np.full((12, 8), 35.0), {"units": "g/kg"}),
        }
    ).to_netcdf("in.nc")
    keys = 'initial = { file = "in.nc", variable = ["T", "T"] }\n'
    assert run(CHANNEL + keys)[0].rho.units == "K"
    figures = []
    monkeypatch.setattr("upwind.cases._run.draw_final_state", _pictures.draw_final_state)
    monkeypatch.setattr(Figure, "savefig", lambda f, path, **_: (figures.append(f), path.touch()))
    data, _ = run(CHANNEL + keys.replace('"T"]', '"S"], name = ["T", "$S_{$"]'))
    assert "units" not in data.rho.attrs and data.tracer_units.values.tolist() == ["K", "g/kg"]
    for ax, name, unit in zip(figures[0].axes, ["T", "$S_{$"], ["K", "g/kg"], strict=True):
        (image,) = ax.images
        assert ax.get_title() == name and image.colorbar.ax.get_ylabel().endswith(f"({unit})")
        assert_array_equal(image.get_array().T, data.rho.sel(tracer=name)[-1])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("initial.expression = 0\nsource.expression = [1, 2]", "2 entries, but initial has 1 "),
        ("initial.expression = [0, 1]\ninflow.x_low = [1, 2, 3]", "3 entries, but initial has 2"),
        ('initial = { expression = [0, 1], name = ["a", "b", "c"] }', "expression: it has 2 e"),
        ("initial.expression = []", "initial.expression: the list is empty"),
        ('initial = { expression = [0, 1], name = "a" }', r"initial\[2\].name: .* is taken"),
        ('initial = { expression = 0, name = "inside" }', "is taken"),
        ("initial = { expression = 0, name = 1 }", "one line of text"),
        ('initial.expression = ["x", "q"]', r"initial\[2\].expression: unknown name 'q'"),
        ('initial.expression = ["x", "sqrt(-x)"]', "rho0 of 'tracer_2' is NaN"),
        ('initial.expression = [0]\nsource = { name = "a", expression = 1 }', "no tracer 'a'"),
        ('initial.expression = [0, 0]\nsource = [{ name = "tracer_1" }, {}]', "in all or in none"),
        ("initial.points = [0.5, 0.5]", "write it as points = "),
        ("initial.points.positions = [0.5, 0.5]", "needs the key masses"),
        ("initial.points = { positions = [2, 0], masses = 1 }", "initial.points: .* outside"),
        ("initial = { points = {}, expression = 0 }", "both expression and points"),
        ("initial.expression = 0\ntime.start = 1", "time.end: 0.5 must lie after start = 1"),
        ("initial.expression = 0\ntime.courant = 2", "time.courant: courant must be at most 1"),
        ("initial.expression = 0\ntime.courant = 1\ntime.dt = 1", "both dt and courant"),
    ],
)
def test_faults_name_the_key(keys, message):
    with pytest.raises(ValueError, match=message):
        load(CHANNEL + keys).solver()


def test_names_beyond_ascii(monkeypatch):
    text = CHANNEL + 'initial = { name = "\u0441\u043e\u043b\u044c", expression = 1 }'
    load(text)
    log = io.BytesIO()
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(log, "ascii"))
    assert main(["run", "case.toml"]) == 0 and rb"Mass of \u0441" in log.getvalue()
    Path("case.toml").write_text(text, encoding="cp1251")
    with pytest.raises(ValueError, match="save it as UTF-8"):
        uw.cases.load("case.toml")


def test_one_tracer_of_a_result_is_read_back():
    data, _ = run(CHANNEL + LISTS)
    grid, dye = uw.Grid((12, 8)), data.rho.sel(tracer="dye")
    assert_array_equal(uw.io.read_field(dye, grid, frame=-1), dye[-1])
    with pytest.raises(ValueError, match="holds 2 tracers: pick one"):
        uw.io.read_field("out/solution.nc", grid, "rho", frame=-1)


def test_a_formula_that_averages_to_nothing_points_to_the_key_points():
    case = load(CHANNEL + 'initial.expression = [1, "hypot(x - 0.31, y - 0.27) < 1e-9"]')
    with pytest.warns(
        RuntimeWarning, match="initial.expression of 'tracer_2' .* points = "
    ) as seen:
        case.solver()
    assert len(seen) == 1


@pytest.mark.parametrize("start", [-3, 5, EPOCH])
def test_a_start_time_shifts_everything(start):
    np.save("u.npy", np.array([1.0, 3.0])[:, None] * np.ones(10))

    def shifted(t):
        return run(f"""
            grid.shape = 10
            initial.expression = "x"
            source = {{ expression = 1, factor = "t - ({t})" }}
            velocity.pieces = [
                {{ file = "u.npy", times = [{t}, {t + 0.5}], until = {t + 0.5} }},
                {{ expression = -1 }},
            ]
            time = {{ start = {t}, end = {t + 1}, dt = 0.03125 }}
            output.snapshots = 4
        """)

    (plain, _), (data, lines) = shifted(0), shifted(start)
    assert (plain.upwind_format, data.upwind_format) == (1, 2)
    assert_array_equal(data.time, start + np.arange(5) / 4)
    assert_allclose(data.rho, plain.rho, rtol=1e-6 if start == EPOCH else 1e-13)
    assert lines[0].startswith(f"Divergence at t = {start}:")
    assert lines[1] == f"Reached t = {start + 1} in 32 steps"


def test_a_start_among_dated_frames():
    hours = ("time", [6, 7, 8], {"units": "hours since 2026-03-01"})
    xr.Dataset({"u": (("time", "x"), np.zeros((3, 4)))}, {"time": hours}).to_netcdf("u.nc")
    text = 'grid.shape = 4\ninitial.expression = 1\nvelocity.file = "u.nc"\ntime.end = 7200\n'
    assert run(text + "time.start = 3600")[0].date[0] == np.datetime64("2026-03-01T07:00")
    with pytest.raises(ValueError, match=r"needed from -1 to 7200: change time\.start"):
        load(text + "time.start = -1")


def test_courant_replaces_the_step_of_a_problem():
    text = 'problem = "slotted_disc"\ngrid.shape = [10, 10]\nvelocity.expression = [1, 0]\n'
    case = load(text + "time.courant = 0.25")
    assert case.solver().dt == pytest.approx(0.025) and case.solver(dt=0.01).dt == 0.01


def test_converge_with_a_start_and_its_refusals():
    text = """
        grid.shape = 128
        initial.expression = "sin(2*pi*x)"
        velocity = { expression = 1, factor = "t" }
        time = { start = 1, end = 1.25, courant = 0.5 }
        converge.exact = "sin(2*pi*(x - (t^2 - 1) / 2))"
    """
    assert load(text).converge().fitted_orders["L1"] == pytest.approx(1, abs=0.1)
    with pytest.raises(ValueError, match=r"time\.start is 1"):
        load(text + 'converge.reference = "characteristics"').converge()
    with pytest.raises(ValueError, match="one density, but initial lists the tracers a, b"):
        load(text + 'initial.name = ["a", "b"]').converge()


def test_format_2_resumes():
    folder = shutil.copytree(FORMAT_2, Path("stored"))
    assert np.load(folder / "checkpoint.npz")["rho"].shape == (2, 4, 3)
    lines = []
    resumed = uw.cases.run(folder / "case.toml", folder, resume=True, report=lines.append)
    assert lines[0] == "Resuming at t = 10.5, after 4 steps"
    straight = uw.cases.run(folder / "case.toml", "straight")
    data, expected = (xr.load_dataset(f"{out}/solution.nc") for out in (folder, "straight"))
    xr.testing.assert_allclose(data, expected, atol=1e-14)
    for name, masses in vars(straight.budget).items():
        assert_allclose(getattr(resumed.budget, name), masses)


def test_a_later_format_is_refused():
    folder = shutil.copytree(FORMAT_2, Path("stored"))
    with zipfile.ZipFile(folder / "checkpoint.npz", "w") as archive:
        archive.writestr("state.json", json.dumps({"format": 6, "upwind_version": "9"}))
    with pytest.raises(ValueError, match=r"newer format 6.* upwind 9 or later"):
        uw.cases.run(folder / "case.toml", folder, resume=True)


def restless_case(shape):
    """Its step adapts, its clock is far from 0, and it saves itself at every chance."""
    inside, vector = "y < 0.8" if shape[1:] else "x < 2", [0.5, 0, -0.3][: len(shape)]
    return load(f"""
        grid = {{ shape = {shape}, boundary = "open", inside = "{inside}" }}
        velocity = {{ expression = {vector}, factor = "1 + sin(3 * (t - {EPOCH}))" }}
        initial.expression = ["x", 1, "x^2"]
        source.expression = [0, 1, "x"]
        inflow.x_low = [1, 2, 3]
        time = {{ start = {EPOCH}, end = {EPOCH + 1}, courant = 0.7 }}
        output = {{ snapshots = 3, measures = ["max", "H-1"], checkpoint_seconds = 1e-9 }}
    """)


@pytest.mark.parametrize("shape", [[3], [7, 5, 4]])
def test_a_run_with_tracers_resumes_to_the_same_file(shape, run_and_stop):
    case, lines = restless_case(shape), []
    uw.cases.run(case, "straight")
    run_and_stop(case, "out")
    uw.cases.run(case, "out", resume=True, report=lines.append)
    assert lines[0].startswith(f"Resuming at t = {EPOCH}.")
    assert Path("out/solution.nc").read_bytes() == Path("straight/solution.nc").read_bytes()


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the mpich wheel is for POSIX only")
def test_ranks_resume_a_run_with_tracers(run_and_stop):
    from test_mpi import finish

    case = restless_case([9, 8])
    uw.cases.run(case, "straight")
    run_and_stop(case, "results")
    output, errors, status = finish(3, "-m", "upwind", "run", "case.toml", "--mpi", "--resume")
    assert status == 0 and output.count("Mass of tracer_") == 3, errors
    xr.testing.assert_identical(
        *(xr.load_dataset(f"{d}/solution.nc") for d in ("results", "straight"))
    )
    assert_array_equal(*(np.load(f"{d}/checkpoint.npz")["rho"] for d in ("results", "straight")))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # The checker's own.
@pytest.mark.parametrize("shape", [[4], [4, 3], [4, 3, 2]])
def test_the_cf_checker_accepts_tracers(shape):
    from compliance_checker.runner import CheckSuite

    xr.DataArray(np.ones(shape), dims=[*"xyz"[: len(shape)]], attrs={"units": "K"}).to_netcdf(
        "T.nc"
    )
    run(f"""
        grid.shape = {shape}
        initial = [{{ file = "T.nc" }}, {{ expression = "x" }}]
        velocity.expression = {[1] * len(shape)}
        time = {{ start = 1, end = 2 }}
    """)
    suite = CheckSuite()
    suite.load_all_available_checkers()
    with suite.load_dataset("out/solution.nc") as file:
        results, crashes = suite.run_all(file, ["cf:1.8"])["cf:1.8"]
    assert results and not crashes
    assert [result.msgs for result in results if result.value[0] != result.value[1]] == []


@pytest.mark.slow
def test_vtk_finds_each_tracer_by_its_name():
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    data, _ = run(CHANNEL + LISTS)
    reader = vtkXMLImageDataReader()
    reader.SetFileName("out/vtk/solution_000003.vti")
    reader.Update()
    for name in data.tracer.values:
        values = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray(name))
        assert_array_equal(values, data.rho.sel(tracer=name)[-1].values.T.flat)


@pytest.mark.slow
def test_the_shipped_case(monkeypatch):
    monkeypatch.setattr(_pictures, "_MOST_GIF_FRAMES", 3)
    budget = uw.cases.run(ROOT / "examples" / "cases" / "outfalls.toml", "out").budget
    assert_allclose(budget.final + budget.outflow, [1 / 16, 0.03 * 2.5, 1.25])
    assert Path("out/movie.gif").exists()
