"""Velocities of case files whose formulas use t."""

import pickle

import numpy as np
import pytest
from numpy import cos, exp, pi, sin

import upwind as uw
from upwind import cases

CASE = """
[grid]
shape = [14, 11]
boundary = "{boundary}"
[initial]
expression = "x * y"
[velocity]
{velocity}
[time]
start = 0.5
end = 0.9
dt = 0.01
"""


def solved(tmp_path, velocity, boundary="open"):
    path = tmp_path / "case.toml"
    path.write_text(CASE.format(velocity=velocity, boundary=boundary))
    solver = pickle.loads(pickle.dumps(cases.load(path).solver()))
    solver.advance(40)
    return solver


def expected(solver, velocity):
    return uw.solve(solver.grid, lambda x, y: x * y, velocity, t0=0.5, t_end=0.9, dt=0.01).rho


@pytest.mark.parametrize(
    ("formulas", "f", "terms"),
    [
        (
            ["cos(pi*t) * sin(y)", "-x * cos(pi*t) / 2"],
            lambda t, x, y: (cos(pi * t) * sin(y), -x * cos(pi * t) / 2),
            1,
        ),
        (["(1 + y) * (x - t)", "0.3"], lambda t, x, y: ((1 + y) * (x - t), 0.3), 2),
        (
            ["y / (2 * t * (1 + x))", "-(t^2 - y*t)"],
            lambda t, x, y: (y / (2 * t * (1 + x)), y * t - t * t),
            3,
        ),
        (["(t < 0.7) * distance(0, 0)", "0"], lambda t, x, y: ((t < 0.7) * np.hypot(x, y), 0), 1),
        (["0 * t", "0"], lambda t, x, y: (0, 0), 0),
        (["(t + y) * (t - x)", "0"], lambda t, x, y: ((t + y) * (t - x), 0), 0),
        (["sin(y - t)", "t"], lambda t, x, y: (sin(y - t), t), 0),
        (["1 / (t + x)", "exp(-t * y)"], lambda t, x, y: (1 / (t + x), exp(-t * y)), 0),
    ],
)
def test_sums_of_products_become_steady_terms(tmp_path, formulas, f, terms):
    solver = solved(tmp_path, f"expression = {formulas}")
    text = repr(solver.velocity)
    assert ("unsteady" in text) == (terms == 0)
    assert text.count("steady") == max(terms, 1)
    assert abs(solver.rho - expected(solver, uw.Velocity.unsteady(f))).max() < 1e-8


@pytest.mark.parametrize("formula", ["x * sin(t)^2 + x * cos(t)^2 - x^2", "x * abs(t) / t - x^2"])
def test_parts_that_cancel_at_a_wall_are_not_taken_apart(tmp_path, formula):
    formulas = [formula, "0"]
    solver = solved(tmp_path, f"expression = {formulas}", "wall")
    plain = uw.Velocity.steady(lambda x, y: (x - x**2, 0))
    assert abs(solver.rho - expected(solver, plain)).max() < 1e-12


def test_a_fixed_rule_stays_as_it_is(tmp_path):
    solver = solved(tmp_path, 'expression = ["cos(9 * t) * y", "0"]\npoints = 1')
    midpoint = uw.Velocity.unsteady(lambda t, x, y: (cos(9 * t) * y, 0), points=1)
    assert abs(solver.rho - expected(solver, midpoint)).max() < 1e-15


@pytest.mark.parametrize(
    ("formula", "f", "kind"),
    [
        ("x * y * sin(t) + y", lambda t, x, y: (x * sin(t) + 1, -y * sin(t)), "Velocity: stream"),
        ("y * sin(x - t)", lambda t, x, y: (sin(x - t), -y * cos(x - t)), "unsteady stream"),
    ],
)
def test_a_stream_function_may_use_t(tmp_path, formula, f, kind):
    solver = solved(tmp_path, f'stream_function = "{formula}"\ntol = 1e-9')
    assert kind in repr(solver.velocity)
    assert abs(solver.rho - expected(solver, uw.Velocity.unsteady(f))).max() < 1e-8
