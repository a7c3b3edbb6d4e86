"""The paper's experiments, against values from an independent plain loop."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid

import upwind as uw
from upwind._cli import main

# L1 and H^-1 errors at 32, 64, ..., 512 cells per side, good to 1e-7.
REFERENCE = {
    "constant": [
        (6.7773538813e-01, 5.7932755042e-02),
        (4.8785662932e-01, 3.7527824420e-02),
        (3.4535287081e-01, 2.3659769652e-02),
        (2.4425154483e-01, 1.4996461580e-02),
        (1.7272950060e-01, 9.4627342851e-03),
    ],
    "sobolev": [
        (9.5448349647e-01, 8.8736056659e-02),
        (8.7217366256e-01, 7.9464742876e-02),
        (7.3169856961e-01, 6.3121185419e-02),
        (5.6914463888e-01, 4.4272516970e-02),
        (4.2467998448e-01, 2.8727099974e-02),
    ],
}


def test_figures_1_and_2(tmp_path, capsys):
    assert main(["paper", "--finest", "9", "--out", str(tmp_path)]) == 0
    assert "order" in capsys.readouterr().out
    for name, errors in REFERENCE.items():
        path = tmp_path / f"data_{name}.csv"
        assert path.read_text().startswith("meshsize,L1,H-1,Rate\n32,")
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        assert_allclose(table[:, 1:3], errors, rtol=2e-7)
        assert_allclose(table[:, 3], table[:, 0] ** -0.5, rtol=1e-15)
    assert all((tmp_path / name).stat().st_size > 10_000 for name in ("fields.png", "errors.png"))


@pytest.mark.parametrize(("t", "travel"), [(0.3, 0.3), (1.0, 1.0), (1.25, 0.75), (2.0, 0.0)])
def test_exact_solutions_at_any_time(t, travel):
    grid = uw.Grid((12, 10))
    heights = np.linspace(-1, 1, 400_001)
    wave = np.sin(2 * np.pi * heights)
    drift = 2 * cumulative_trapezoid(np.sign(wave) * abs(wave) ** 0.5, heights, initial=0)

    def board(x, y):
        return np.where((x % 1 < 0.5) == (y % 1 < 0.5), 1.0, -1.0)

    def sheared(x, y):
        start = y - travel / 2
        return board(x - np.interp(y, heights, drift) + np.interp(start, heights, drift), start)

    for problem, solution in [
        (uw.problems.paper_constant(), lambda x, y: board(x, y - travel)),
        (uw.problems.paper_sobolev(), sheared),
    ]:
        assert_allclose(problem.exact(grid, t), uw.cell_averages(grid, solution), atol=5e-4)


def test_info(capsys, isa):
    assert main(["info"]) == 0
    text = capsys.readouterr().out
    assert uw.__version__ in text and f"set: {isa}" in text and "threads: " in text


@pytest.mark.parametrize(("finest", "message"), [("3", "at least 6"), ("25", "GB")])
def test_errors_are_one_line(finest, message, tmp_path, capsys):
    assert main(["paper", "--finest", finest, "--out", str(tmp_path)]) == 1
    assert message in capsys.readouterr().err


def test_theorem_1_keeps_kr_bounded(tmp_path):
    assert main(["paper", "--finest", "7", "--distances", "--out", str(tmp_path)]) == 0
    table = np.genfromtxt(tmp_path / "data_sobolev.csv", delimiter=",", names=True)
    assert table["KR_lower"][1] <= 3.2673435165e-01 <= table["KR_upper"][1]
    assert table["KR_upper"].max() < 0.4
    assert (tmp_path / "distances.png").exists()


def test_optimality(tmp_path):
    arguments = ["optimality", "--s", "0", "0.5", "0.9", "--finest", "12", "--out", str(tmp_path)]
    assert main(arguments) == 0
    table = np.loadtxt(tmp_path / "optimality.csv", delimiter=",", skiprows=1).reshape(3, 5, 4)
    binomial_formula = [  # L1 and W1 at 256 and 4096 cells per unit.
        [(7.0489270972e-02, 1.9531250000e-03), (1.7630386441e-02, 1.2207031250e-04)],
        [(4.6320358019e-01, 1.2000501701e-02), (2.2338718703e-01, 1.4908389553e-03)],
        [(1.1297024004e01, 2.4062493501e-01), (9.8288906530e00, 5.1763283143e-02)],
    ]
    assert_allclose(table[:, [0, -1], 2:], binomial_formula, rtol=1e-8)
    s, orders = table[:, 0, 0], np.log2(table[:, -2, 2:] / table[:, -1, 2:])
    assert_allclose(orders.T, [(1 - s) / 2, 1 - s / 2], atol=0.015)
