"""Case files, from the text to solution.nc."""

import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import upwind as uw
from upwind._cli import main
from upwind.cases._expression import Expression

SHIPPED = Path(__file__).parents[1] / "examples" / "cases"
SMALLEST = """
[grid]
shape = [32, 24]
boundary = "periodic"

[initial]
expression = "exp(-((x - 0.5)**2 + (y - 0.5)**2) / 0.01)"

[velocity]
expression = ["sin(2*pi*y)", "0.5"]

[time]
end = 1.0
dt = 0.0078125
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, encoding="utf-8"):
        Path("case.toml").write_bytes(text.encode(encoding))
        return "case.toml"

    return write


def test_the_smallest_case(write, capsys):
    assert main(["run", write(SMALLEST)]) == 0
    expected = uw.solve(
        uw.Grid((32, 24)),
        lambda x, y: np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.01),
        uw.Velocity.steady(lambda x, y: (np.sin(2 * np.pi * y), 0.5)),
        t_end=1,
        dt=1 / 128,
        snapshots=[0],
    )
    data = xr.load_dataset("results/solution.nc")
    xr.testing.assert_allclose(data.rho, expected.to_xarray().rho, atol=1e-15)
    assert (data.case, data.upwind_format, data.upwind_version) == (SMALLEST, 1, uw.__version__)
    assert_allclose(data.mass, expected.budget.initial)
    assert Path("results/final.png").exists()

    before = Path("results/solution.nc").read_bytes()
    assert main(["run", "case.toml"]) == 1 and "--overwrite" in capsys.readouterr().err
    assert main(["run", write(SMALLEST.replace("0.0078125", "0.5")), "--overwrite"]) == 1
    assert "CFL" in capsys.readouterr().err
    assert Path("results/solution.nc").read_bytes() == before
    assert main(["run", write(SMALLEST + '[output]\nmovie = "mp4"'), "--overwrite"]) == 0
    assert b"ftyp" in Path("results/movie.mp4").read_bytes()[:16]


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("\n", "\r\n", "utf-16"),
        ('"periodic"', '"Periodic" # à la main', "cp1252"),
        ("[grid]\nshape", "[Grid]\nShape", "utf-8-sig"),
        ("**", "^", "utf-8"),
        ('"0.5"', "0.5", "utf-8"),
        ("0.0078125", '"h / 4"', "utf-8"),
        ('"sin(2*pi*y)"', "\u201cnp.SIN(2 * π * y)\u201d", "utf-8"),
    ],
)
def test_variations_give_the_same_result(write, old, new, encoding):
    expected = uw.cases.load(write(SMALLEST)).solve().rho
    assert_array_equal(
        uw.cases.load(write(SMALLEST.replace(old, new), encoding)).solve().rho, expected
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shape", "shap", "unknown key 'grid.shap': did you mean 'shape'"),
        ("[time]", "[tme]", "did you mean 'time'"),
        ("end = 1.0", "", "[time] needs the key end"),
        ("end = 1.0", "end = 1,5", "not valid TOML"),
        ("end = 1.0", 'end = "1,5"', "time.end: '1,5' has a comma"),
        ("end = 1.0", "end = [1]", "time.end: end must be a real number"),
        ('"periodic"', '"wal"', "grid: unknown boundary 'wal'"),
        ("sin(", "sine(", "velocity.expression: unknown function 'sine'"),
        (', "0.5"', "", "list of 2 formulas"),
        ("(y - 0.5)", "z", "initial.expression: unknown name 'z'"),
        ("exp(", "sqrt(", "rho0 is NaN around"),
        ("[time]", 'rows = "y"\n[time]', "velocity.rows has no effect"),
        ('expression = "exp', 'file = "no.npy" #', "initial.file: there is no file"),
        ("[time]", "[inflow]\nx_low = 1\n[time]", "inflow.x_low: that side is 'periodic'"),
        ("[time]", "[output]\nsnapshots = [2]\n[time]", "output.snapshots"),
    ],
)
def test_errors_name_the_file_and_the_key(write, old, new, message, capsys):
    assert main(["run", write(SMALLEST.replace(old, new))]) == 1
    error = capsys.readouterr().err
    assert error.startswith("upwind: error: case.toml: ") and error.count("\n") == 1
    assert message in error


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2 + 2^3^2", 503),
        ("x > 1 & x < 2 | ~(x == 3)", 0),
        ("(x > 1) + (x > 2) - (1 < x < 2)", 2),
        ("max(1, x, 2) if x % 2 else 0", 3),
        ("where(x > 1, 1/2, 0)", 0.5),
        ("9^9^9^9", np.inf),
    ],
)
def test_formulas(text, value):
    assert Expression(text, "x")(np.array([3.0])) == value


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "x.real",
        "[x][0]",
        "(lambda: 1)()",
        "'a'",
        "1j",
        "sin(x=1)",
        "2x",
        "1 # 2",
        "",
        "-" * 200 + "1",
        "(" * 900 + ")" * 900,
        "1+" * 3000 + "1",
    ],
    ids=lambda text: text[:12],
)
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match=r"formula|unknown"):
        Expression(text, "x")


def test_time_structure_masks_and_files_beside_the_case(write, tmp_path, monkeypatch):
    rho0 = np.arange(24.0).reshape(6, 4)
    np.savetxt("rho.txt", rho0)
    write("""
        grid = { shape = [6, 4], inside = "y < 0.75" }
        initial.file = "rho.txt"
        time = { end = 1, dt = 0.05 }
        velocity.period = 0.6
        [[velocity.pieces]]
        expression = [1, 0]
        factor = "cos(t)"
        until = 0.33
        [[velocity.pieces]]
        expression = ["t * y", 0]
        reverse_at = 0.5
    """)
    monkeypatch.chdir(tmp_path.parent)
    pieces = [
        uw.Velocity.constant((1, 0)).scaled(np.cos),
        uw.Velocity.unsteady(lambda t, x, y: (t * y, 0)).reversed_at(0.5),
    ]
    grid, velocity = (
        uw.Grid((6, 4), inside=rho0 % 4 < 3),
        uw.Velocity.piecewise(pieces, [0.33], period=0.6),
    )
    expected = uw.solve(grid, rho0, velocity, t_end=1, dt=0.05).rho
    assert_allclose(uw.cases.load(tmp_path / "case.toml").solve().rho, expected)


def test_converge(write):
    write("""
        problem = { name = "pole", s = 0.5 }
        grid.resolution = 64
        converge = { resolutions = [256, 4096], measures = "L1" }
    """)
    assert main(["converge", "case.toml"]) == 0
    table = np.genfromtxt("results/convergence.csv", delimiter=",", names=True)
    assert_allclose(table["L1"], [4.6320358019e-01, 2.2338718703e-01], rtol=1e-8)
    study = uw.cases.load(
        write("""
        grid.shape = 256
        initial.expression = "sin(2*pi*x)"
        velocity.expression = 1
        source.expression = 2
        time = { end = 0.5, dt = "h/2" }
        converge.exact = "sin(2*pi*(x - t)) + 2*t"
    """)
    ).converge()
    assert study.fitted_orders["L1"] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("name", ["plume", "island"])
def test_shipped_cases(name, tmp_path, monkeypatch):
    monkeypatch.setattr("upwind.cases._pictures._MOST_GIF_FRAMES", 3)
    lines = []
    result = uw.cases.run(
        shutil.copytree(SHIPPED, tmp_path / "in") / f"{name}.toml", tmp_path, report=lines.append
    )
    assert abs(result.budget.residual) < 1e-12 * result.budget.final
    assert -1e-9 <= result.rho.min() < result.rho.max() < 1
    if name == "plume":
        assert result.budget.outflow > 0 and (tmp_path / "movie.gif").exists()
    else:
        x = result.grid.centers[0]
        assert "Divergence" in lines[0] and not result.grid.inside[40, 24]
        assert 20 < result.rho.sum(1) @ x / result.rho.sum() < 32  # 8 km + about 0.5 m/s for 12 h


def test_memory_does_not_grow_with_snapshots_or_frames(write, monkeypatch):
    monkeypatch.setattr("upwind.cases._run.draw_final_state", lambda *_: None)  # Slow to trace.

    def peak(count):
        np.save("u.npy", np.ones((2, count, 64, 64)))
        write(f"""
            grid.shape = [64, 64]
            initial.expression = "x"
            velocity = {{ file = "u.npy", times = {np.linspace(0, 1, count).tolist()} }}
            time.end = 1
            output.snapshots = {count}
        """)
        tracemalloc.start()
        uw.cases.run("case.toml", "out", overwrite=True)
        result = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return result

    peak(2)
    assert peak(110) - peak(10) < 0.15 * 100 * 64 * 64 * 8
