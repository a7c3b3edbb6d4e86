"""Sources, inflow, the mass budget, frames and the projection."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import plain_scheme as plain
import upwind as uw
from upwind import Velocity

pytestmark = pytest.mark.sanitize


@pytest.mark.parametrize("tiling", ["", "5,2,3,4"])
@pytest.mark.parametrize("shape", [(1,), (41,), (2, 3), (33, 19), (7, 9, 11)], ids=str)
def test_against_the_plain_scheme(isa, shape, tiling, rng, monkeypatch):
    monkeypatch.setenv("UPWIND_TILE", tiling)
    boundary = [("open", "extrapolate"), "periodic", ("wall", "open")][: len(shape)]
    inside = (rng.random(shape) < 0.85) | (np.prod(shape) < 7)
    grid = uw.Grid(shape, upper=2, boundary=boundary, inside=inside)
    faces, rho0, source = plain.random_faces(rng, grid), rng.random(shape), rng.random(shape)
    dt, rho, sources, inflow = 0.01, rho0, 0, 0
    for t in (np.arange(20) + 0.5) * dt:
        for axis, flux in enumerate(plain.fluxes(grid, rho, faces, 3 * (1 - t))):
            for end, inwards in ((0, 1), (-1, -1)) * (not grid.periodic[axis]):
                entering = inwards * plain.part(faces[axis], axis, end) > 0
                through = inwards * plain.part(flux, axis, end) * entering
                inflow += through.sum() * dt * grid.cell_volume / grid.spacing[axis]
        rho = plain.step(grid, rho, faces, dt, 3 * (1 - t)) + dt * t * source * inside
        sources += dt * t * source[inside].sum() * grid.cell_volume
    forcing = {
        "source": source,
        "source_factor": lambda t: t,
        "inflow": 3,
        "inflow_factor": lambda t: 1 - t,
    }
    result = uw.solve(
        grid,
        rho0,
        Velocity.from_faces(faces),
        t_end=0.2,
        dt=dt,
        threads=3,
        snapshots=[0.055],
        **forcing,
    )
    assert_allclose(result.rho, rho, atol=1e-13)
    assert (result.budget.inflow, result.budget.sources) == pytest.approx((inflow, sources))
    assert abs(result.budget.residual) < 1e-13


@pytest.mark.parametrize("inflow", [lambda x, y: x + y, {"X_high": [1.25, 1.75]}])
def test_inflow_fills_a_channel(inflow):
    grid = uw.Grid((5, 2), boundary=["open", "wall"])
    result = uw.solve(
        grid, np.zeros((5, 2)), Velocity.constant((-1, 0)), t_end=2, dt=0.2, inflow=inflow
    )
    assert_allclose(result.rho, [[1.25, 1.75]] * 5)
    assert (result.budget.inflow, result.budget.outflow) == pytest.approx((3, 1.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inflow": {"y_low": 1}}, "y_low, which is 'wall'"),
        ({"inflow": {"left": 1}}, "unknown side"),
        ({"inflow": {"x_low": [1, 2, 3]}}, r"pass a number or shape \(2,\)"),
        ({"inflow": np.nan}, "must be finite"),
        ({"source": np.ones(3)}, "source has shape"),
        ({"source_factor": np.cos}, "needs source="),
    ],
)
def test_bad_forcing(options, message):
    grid = uw.Grid((5, 2), boundary=["open", "wall"])
    with pytest.raises((TypeError, ValueError), match=message):
        uw.Solver(grid, np.zeros((5, 2)), Velocity.constant((1, 0)), **options)


def test_frames_are_linear_in_between():
    velocity = Velocity.from_frames([Velocity.constant(c) for c in (1, 3, -1)], [0, 1, 3])
    for span, mean in {(0, 0): 1, (1, 1): 3, (3, 3): -1, (0.5, 2): 2.1666666666666665}.items():
        assert_allclose(uw.face_averages(uw.Grid(1), velocity, *span)[0], mean)
    with pytest.raises(ValueError, match="frames run from t = 0 to 3"):
        uw.solve(uw.Grid(4), np.ones(4), velocity, t_end=3.1)


@pytest.mark.parametrize("shape", [(9,), (12, 17), (5, 6, 7)], ids=str)
def test_projection_leaves_no_divergence(shape, rng):
    for masked in (False, False, True, True):
        grid = plain.random_grid(rng, shape, masked)
        velocity = uw.divergence_free(Velocity.from_faces(plain.random_faces(rng, grid)))
        faces = uw.face_averages(grid, Velocity.from_faces(uw.face_averages(grid, velocity)))
        assert abs(plain.divergence(grid, faces)).max() < 1e-8


def test_projection_removes_a_gradient_and_nothing_else():
    grid = uw.Grid((16, 12))
    swirl = Velocity.from_stream_function(lambda x, y: np.sin(2 * np.pi * (x + y)) + y)
    gradient = Velocity.steady(lambda x, y: (np.cos(2 * np.pi * x), 0))
    assert abs(uw.divergence(grid, gradient)).max() > 6
    projected = uw.face_averages(grid, uw.divergence_free(swirl + gradient))
    for u, expected in zip(projected, uw.face_averages(grid, swirl), strict=True):
        assert_allclose(u, expected, atol=1e-10)


def test_a_spill_much_shorter_than_a_step_is_counted():
    options = {"source": 1, "source_factor": lambda t: 7200 < t < 7500, "t_end": 86400, "dt": 9000}
    result = uw.solve(uw.Grid(2), np.zeros(2), Velocity.constant(0), **options)
    assert result.budget.final == pytest.approx(300)
