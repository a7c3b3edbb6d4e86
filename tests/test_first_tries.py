"""What people try first works, or is refused with the reason."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import upwind as uw
from upwind import Velocity
from upwind.problems import Problem

GRID = uw.Grid((4, 4))
EAST = Velocity.constant((1, 0))


def wave(x, y):
    return np.sin(2 * np.pi * x)


WAVE = Problem(rho0=wave, velocity=(1, 0), t_end=0.25, dt_over_h=0.5)


@pytest.mark.parametrize(
    "use",
    [
        lambda u: uw.face_averages(GRID, u)[0],
        lambda u: uw.face_fluxes(GRID, np.eye(4), u)[0],
        lambda u: uw.divergence(GRID, u),
        lambda u: uw.compressibility(GRID, u, t_end=1).exponent,
        lambda u: uw.divergence_free(u)(0, 0, grid=GRID),
        lambda u: uw.exact_solution(GRID, wave, u, 0.1),
        lambda u: uw.flow_map(GRID, [0, 0], u, 0.1)[0],
        lambda u: uw.transition_matrix(GRID, u).toarray(),
        lambda u: uw.markov.net_flow(GRID, u),
        lambda u: uw.markov.sample(GRID, u, points=[[0, 0]], t_end=1).positions,
        lambda u: replace(WAVE, velocity=u).solve(4).rho,
        lambda u: Velocity.piecewise([u, -EAST], [1])(0, 0),
        lambda u: Velocity.from_frames([u], [0])(0, 0),
    ],
)
def test_a_vector_as_the_velocity(use):
    assert_array_equal(use(np.array([1, 0])), use(EAST))


def test_a_number_as_the_datum():
    squeeze = uw.problems.compression()
    grid = squeeze.grid(4)
    exact = uw.exact_solution(grid, 3, squeeze.velocity, 0.2)
    assert_allclose(exact, 3 * squeeze.exact(grid, 0.2), rtol=1e-5)
    assert not uw.exact_solution(grid, 0, EAST, 0.2).any()
    assert_array_equal(replace(WAVE, rho0=2).solve(4).rho, 2)
    assert uw.markov.sample(GRID, EAST, rho0=2, particles=5, t_end=1).mass == 2


def test_arithmetic():
    assert sum([EAST, EAST / 2, Velocity.constant((0, 3))])(0, 0) == (1.5, 3)
    assert (EAST + np.array([0, 1]))(0, 0) == (1, 1) and (np.array([0, 1]) - EAST)(0, 0) == (-1, 1)


def test_a_function_as_the_domain(monkeypatch):
    monkeypatch.setattr("upwind._grid.options._CELLS_PER_CALL", 4)
    grid = uw.Grid((3, 2), upper=(3, 2), inside=lambda x, y: x + y < 2.5)
    assert_array_equal(grid.inside, [[1, 1], [1, 0], [0, 0]])


@pytest.mark.parametrize(
    ("inside", "error", "message"),
    [
        (lambda x: x < 1, TypeError, r"inside must take the arguments \(x, y\)"),
        (lambda x, y: x < 0.5 or y < 0.5, TypeError, "inside must take arrays"),
        (lambda x, y: x - y, TypeError, "inside must be boolean"),
        (lambda x, y: np.linalg.norm([x, y]) < 9, ValueError, "one truth value per point"),
        (lambda x, y: x > 2, ValueError, "false everywhere"),
    ],
)
def test_bad_domains(inside, error, message):
    with pytest.raises(error, match=message):
        uw.Grid((4, 4), inside=inside)


@pytest.mark.parametrize(
    "mistake",
    [
        Velocity.steady,
        Velocity.unsteady,
        Velocity.from_stream_function,
        EAST.scaled,
        uw.Primitive,
        lambda u: EAST * u,
        lambda u: EAST / u,
        lambda u: uw.cell_averages(GRID, u),
        lambda u: uw.solve(GRID, u, EAST, t_end=1),
        lambda u: uw.solve(GRID, 0, EAST, t_end=1, source=u),
        lambda u: uw.exact_solution(GRID, u, EAST, 1),
        lambda u: replace(WAVE, rho0=u),
    ],
)
def test_a_velocity_is_no_function(mistake):
    with pytest.raises(TypeError, match="Velocity"):
        mistake(EAST)


def test_reprs():
    swirl = Velocity.from_stream_function(wave).scaled(np.cos)
    for thing, text in [
        (EAST / 2 + swirl, "<Velocity: 0.5 * constant (1, 0); stream function wave times cos(t)>"),
        (EAST.reversed_at(1), "constant (1, 0) reversed at t = 1"),
        (Velocity.piecewise([1, 2], [3]), "constant (1) until t = 3; constant (2) from t = 3"),
        (Velocity.from_frames([EAST] * 99, range(99)), "frames from t = 0 to 98 of constant"),
        (uw.Boxes([(0, 1, 2)], background=3), "Boxes([((0.0,), (1.0,), 2.0)], background=3.0)"),
        (uw.Primitive(np.sin, density=np.cos), "Primitive(sin, density=cos)"),
        (uw.Points(np.ones((9, 2)), 2), "Points(<shape (9, 2)>, masses=2.0)"),
        (WAVE, "rho0=wave, velocity=<Velocity: constant (1, 0)>, t_end=0.25"),
    ]:
        assert text in repr(thing)


def test_a_courant_number_replaces_the_problems_step():
    assert WAVE.solve(16).steps == 8 and WAVE.solve(16, courant=0.25).steps == 16
    own = replace(WAVE, options={"courant": 0.25})
    assert own.solve(16).steps == 16 and own.solve(16, dt=1 / 16).steps == 4


def test_measures_take_one_tracer():
    both = np.ones((2, 4, 4))
    for use in (uw.l1_norm, uw.h_minus1_norm, lambda grid, f: uw.w1_distance(grid, f, f)):
        with pytest.raises(ValueError, match="pass one tracer"):
            use(GRID, both)
    with pytest.raises(TypeError, match="one tracer at a time"):
        uw.exact_solution(GRID, [wave, wave], EAST, 1)
    with pytest.raises(TypeError, match="one tracer at a time"):
        replace(WAVE, rho0=[wave, wave])


@pytest.mark.parametrize("name", sorted(set(uw.problems.__all__) - {"Problem"}))
def test_the_catalogues_exact_solutions_refuse_another_start(name):
    later = replace(getattr(uw.problems, name)(), options={"t0": 0.1})
    with pytest.raises(ValueError, match=r"t0=0\.1.*finer run"):
        uw.convergence_study(later, [4, 8])


def test_a_study_compares_like_with_like():
    def errors(problem, reference=None):
        return uw.convergence_study(problem, [4, 8], "L1", reference=reference).errors["L1"]

    later = replace(WAVE, t_end=1.25, options={"t0": 1})
    assert_allclose(errors(later), errors(WAVE))
    with pytest.raises(ValueError, match=r"t0=1.*finer run"):
        errors(later, "characteristics")
    shortened = replace(WAVE, t_end=0.7, options={"t_end": 0.25})
    assert_array_equal(errors(shortened, "characteristics"), errors(WAVE, "characteristics"))
    with pytest.raises(ValueError, match="stopped at"):
        errors(replace(WAVE, options={"callback": lambda solver: next(iter(()))}))
