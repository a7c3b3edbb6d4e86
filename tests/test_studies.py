"""The catalogue's orders, studies, and diagnostics."""

import dataclasses
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import plain_scheme as plain
import upwind as uw
from upwind import problems

WAVE = problems.Problem(
    name="wave",
    grid=uw.Grid,
    rho0=lambda x: np.sin(2 * np.pi * x),
    velocity=uw.Velocity.constant(1),
    t_end=1,
    dt_over_h=0.5,
)


@pytest.mark.parametrize(
    ("problem", "n", "low", "high"),
    [
        (problems.paper_constant(), 128, 0.49, 0.51),
        (problems.holder_shear(0.75), 256, 0.4, 0.5),
        (problems.rough_vortex(), 128, 0.45, 0.55),
        # A tenth of a turn: a whole one fills the slot on any grid that a test can afford.
        (dataclasses.replace(problems.slotted_disc(), t_end=0.1), 256, 0.45, 0.55),
        (problems.compression(), 64, 0.95, 1.05),
        (problems.alternating_shears(), 256, 0.9, 1.05),
        (problems.reversing_swirl(), 256, 0.8, 1.0),
        (dataclasses.replace(problems.l_shape(), t_end=0.1), 64, 0.85, 1.05),
        (problems.deformation_3d(0.5), 24, 0.75, 1.0),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_l1_orders_tend_to_one_half_with_jumps_and_to_one_without(problem, n, low, high):
    study = uw.convergence_study(problem, [n, 2 * n], "L1")
    assert low < study.orders["L1"][0] < high


@pytest.mark.parametrize(
    ("reference", "limit"), [("characteristics", math.inf), (None, 256), (100, 100)]
)
def test_errors_follow_the_damping_of_a_wave(reference, limit):
    def amplitude(n):
        return 1 if n == math.inf else math.cos(math.pi / n) ** (2 * n)

    def peak(grid, computed, exact):
        return abs(computed - exact).max()

    study = uw.convergence_study(WAVE, [64, 32], ["l2", peak, "Linf", "W1"], reference=reference)
    expected = np.array([amplitude(limit) - amplitude(n) for n in (32, 64)])
    assert_allclose(study.errors["L2"], expected / 2**0.5, rtol=1e-2)
    assert_allclose(study.errors["W1"], expected / np.pi**2, rtol=1e-2)
    assert_allclose(study.errors["peak"], study.errors["Linf"])
    assert study.fitted_orders["L2"] == pytest.approx(
        math.log2(expected[0] / expected[1]), abs=0.01
    )
    assert ("finer run" in str(study)) == (limit < math.inf)


def test_tables(tmp_path):
    measures = {"L1": lambda grid, a, b: grid.spacing[0] ** 2, "a_b": lambda *_: 0, "W1": "W1"}
    study = uw.convergence_study(WAVE, [4, 8, 16], measures, reference=32)
    assert str(study).splitlines()[3].split()[:4] == ["8", "1.5625e-02", "2.000", "0.0000e+00"]
    assert r"8 & $1.5625 \cdot 10^{-2}$ & 2.000" in study.to_latex()
    assert r"n & $L^{1}$ & order & a\_b" in study.to_latex()
    assert "<td>1.5625e-02</td>" in study._repr_html_()
    study.to_csv(tmp_path / "study.csv")
    table = np.genfromtxt(tmp_path / "study.csv", delimiter=",", names=True)
    assert table["W1_upper"].tolist() == study.brackets["W1"][1].tolist()


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        (WAVE, ([8, 8],), "two resolutions"),
        (WAVE, ([8, 16], ["W2"]), "unknown measure 'W2'"),
        (WAVE, ([8, 16], []), "measures is empty"),
        (dataclasses.replace(WAVE, grid=lambda n: uw.Grid(8)), ([8, 16],), "must get finer"),
        (problems.slotted_disc(), ([8, 16], "W1"), "need equal masses"),
        (problems.l_shape(), ([9, 16],), "n must be even"),
        (problems.l_shape, ([8, 16],), "must be an upwind.problems.Problem"),
    ],
)
def test_bad_studies(problem, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        uw.convergence_study(problem, *arguments)


def test_time_series():
    grid = uw.Grid(32)
    solver = uw.Solver(grid, lambda x: 2 + np.sin(2 * np.pi * x), WAVE.velocity, dt=1 / 64)
    series = uw.time_series(solver, [0, 0.3, 0.5, 1])
    damping = math.cos(math.pi / 32) ** (64 * series["t"])
    assert_allclose(series["mass"], 2)
    assert_allclose(series["H-1"], damping / 8**0.5 / np.pi, rtol=5e-3)
    assert_allclose(series["max"] - series["min"], 2 * damping, rtol=1e-2)
    assert (solver.t, solver.steps) == (1, 64)


@pytest.mark.parametrize("unsteady", [False, True])
def test_compressibility_bounds_the_growth_of_norms(unsteady):
    grid, velocity = uw.Grid(128), uw.Velocity.steady(lambda x: 0.1 * np.sin(2 * np.pi * x))
    if unsteady:
        velocity = uw.Velocity.unsteady(lambda t, x: 0.2 * t * np.sin(2 * np.pi * x))
    result = uw.compressibility(grid, velocity, t_end=1, dt=0.03)
    assert result.constant == pytest.approx(math.exp(0.2 * np.pi), rel=1e-3)
    rho = uw.solve(grid, np.ones(128), velocity, t_end=1, dt=0.03).rho
    assert 1 < uw.lp_norm(grid, rho, 2) < result.lq_factor(2) == pytest.approx(result.constant**0.5)
    assert 0.98 * result.constant < rho.max() < result.constant


def test_face_fluxes(rng):
    for _ in range(5):
        grid = plain.random_grid(rng, (5, 4, 3), masked=True)
        faces, rho = plain.random_faces(rng, grid), rng.normal(size=grid.shape) * grid.inside
        fluxes = uw.face_fluxes(grid, rho, uw.Velocity.from_faces(faces))
        for flux, expected in zip(fluxes, plain.fluxes(grid, rho, faces), strict=True):
            assert_allclose(flux, expected)
