"""Characteristics against closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import upwind as uw
from upwind import Velocity, problems


@pytest.mark.parametrize(
    ("problem", "t", "atol"),
    [
        (problems.compression(), 1.0, 1e-6),
        (problems.alternating_shears(2), 1.2, 1e-6),
        (problems.pole(0), 0.3, 1e-6),
        (problems.paper_constant(), 1.3, 1e-6),
        (problems.paper_sobolev(), 0.7, 1e-3),
        (problems.holder_shear(0.25), 1.6, 1e-3),
        (problems.slotted_disc(), 0.3, 1e-3),
        (problems.rough_vortex(), 0.5, 2e-3),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_closed_forms(problem, t, atol):
    grid = problem.grid(6)
    result = uw.exact_solution(grid, problem.rho0, problem.velocity, t)
    assert_allclose(result, problem.exact(grid, t), rtol=0, atol=atol)


def test_flow_map_of_the_papers_shear(rng):
    from scipy.special import beta, betainc

    def primitive(y):
        return beta(0.75, 0.75) / np.pi / 2**0.5 * betainc(0.75, 0.75, np.sin(np.pi * y) ** 2)

    start = rng.random((2000, 2))
    end, jacobian = uw.flow_map(uw.Grid((1, 1)), start, problems.paper_sobolev().velocity, 0.9)
    drift = 2 * (primitive(start[:, 1] + 0.45) - primitive(start[:, 1]))
    assert_allclose(end - start, np.c_[drift, 0.45 + 0 * drift], atol=1e-6)
    assert_allclose(jacobian, 1)


EXPANSIONS = [
    Velocity.unsteady(lambda t, x, y, z: (t * x, t * y, 0)),
    Velocity.steady(lambda x, y, z: (x, y, 0)).scaled(lambda t: t),
    Velocity.steady(lambda x, y, z: (x, 0, 0)).scaled(lambda t: t)
    + Velocity.steady(lambda x, y, z: (0, y, 0)).scaled(lambda t: t),
]


@pytest.mark.parametrize("velocity", EXPANSIONS)
def test_compressible_flow_in_three_dimensions(velocity):
    grid, growth = uw.Grid((5, 4, 3), lower=-1, boundary="open"), math.exp(0.5 - 0.22)
    end, jacobian = uw.flow_map(grid, [0.1, 0.2, 0.3], velocity.reversed_at(1.0), 1.2)
    assert_allclose([*end, jacobian], [0.1 * growth, 0.2 * growth, 0.3, growth**2], rtol=1e-8)
    assert_allclose(
        uw.flow_map(grid, end, velocity, 0, t0=0.56**0.5)[0], [0.1, 0.2, 0.3], rtol=1e-8
    )
    result = uw.exact_solution(grid, lambda x, y, z: np.cos(x + y * z), velocity, 0.56**0.5)
    expected = uw.cell_averages(grid, lambda x, y, z: np.cos((x + y * z) / growth) / growth**2)
    assert_allclose(result, expected, atol=1e-7)


def test_an_open_boundary_brings_in_nothing():
    grid = uw.Grid(4, boundary="open")
    there_and_back = Velocity.constant(1).reversed_at(0.3)
    assert_allclose(
        uw.exact_solution(grid, lambda x: 1.0, there_and_back, 0.6), [1, 1, 0.8, 0], atol=2e-6
    )


@pytest.mark.parametrize(
    ("rho0", "velocity", "message"),
    [
        (np.ones(4), Velocity.constant(1), "rho0 must be a function"),
        (np.sin, Velocity.from_faces([np.ones(4)]), "defined at every point"),
        (np.sin, Velocity.steady(lambda x: np.sqrt(x - 0.5)), "NaN or infinite"),
    ],
)
def test_bad_arguments(rho0, velocity, message):
    with pytest.raises((TypeError, ValueError), match=message):
        uw.exact_solution(uw.Grid(4), rho0, velocity, 1.0)


def test_a_field_without_a_flow_map_is_refused(monkeypatch):
    monkeypatch.setattr("upwind._exact.flow._MOST_STEPS", 300)
    with pytest.raises(ValueError, match="no flow map"):
        uw.flow_map(uw.Grid(4), [[0.3]], Velocity.steady(lambda x: np.where(x < 0.5, 1, -1)), 1)


def test_a_pulse_in_a_time_factor_is_not_missed():
    velocity = Velocity.constant(1).scaled(lambda t: 0.55 < t < 0.56)
    assert uw.flow_map(uw.Grid(4), [0.0], velocity, 2)[0] == pytest.approx([0.01])


@pytest.mark.parametrize(
    ("grid", "speed", "message"),
    [
        (uw.Grid(8, inside=np.arange(8) != 3), lambda x: 1, "through a wall"),
        # The two jumps leave the total mass as it is.
        (uw.Grid(8), lambda x: np.where(x < 0.5, 1, 2), "miss a compression"),
        (uw.Grid(8, boundary="open"), lambda x: np.where(x < 0.5, 2, 1), "miss a compression"),
    ],
)
def test_fields_that_characteristics_cannot_follow_warn(grid, speed, message):
    with pytest.warns(RuntimeWarning, match=message):
        uw.exact_solution(grid, lambda x: 1.0, Velocity.steady(speed), 0.1, tol=1e-3)


def test_a_small_region_that_holds_the_mass_is_checked_too():
    velocity = Velocity.steady(lambda x: np.where(x < 0.5, 1, 2))
    with pytest.warns(RuntimeWarning, match="changed the mass"):
        uw.exact_solution(uw.Grid(8), lambda x: abs(x - 0.499) < 0.001, velocity, 0.002, tol=1e-3)
