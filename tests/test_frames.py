"""Frames that loop, clocks that run backwards, and series too long to hold."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import upwind as uw
from upwind import Velocity
from upwind._solver import coefficients
from upwind._velocity.fields import ConstantField
from upwind._velocity.profile import Profile

LINE = uw.Grid((200,), upper=(200,), boundary="open")


def frames(speeds, times, **options):
    return Velocity.from_frames([(speed,) for speed in speeds], times, **options)


def speed(velocity, t):
    return velocity(0.5, t=t)[0]


def shift(velocity, **options):
    """The scheme moves the centre of mass by exactly the integral of a uniform speed."""
    rho = uw.solve(LINE, np.arange(200) == 80, velocity, **options).rho
    return rho @ np.arange(200) / rho.sum() - 80


@pytest.mark.parametrize(
    ("speeds", "times"),
    [([0, 2, 0], [0, 2, 4]), ([1, 3, -2], [0.3, 1.1, 3.7]), ([1, 2], [100, 101])],
)
def test_a_loop_is_numpy_s_periodic_interpolation(speeds, times):
    t = np.linspace(-9, 9, 181)
    expected = np.interp(t, times, speeds, period=4)
    looping = frames(speeds, times, period=4)
    for velocity in looping, Velocity.piecewise([frames(speeds, times)], [], period=4):
        assert_allclose(speed(pickle.loads(pickle.dumps(velocity)), t), expected, atol=1e-12)
    mean = np.interp(np.arange(40) / 10, times, speeds, period=4).mean()
    assert shift(looping, t0=1, t_end=13) == pytest.approx(12 * mean)
    assert shift(looping * 0.05, t_end=16, dt=8) == pytest.approx(0.8 * mean)
    assert uw.max_dt(LINE, looping, 5, 9) == pytest.approx(1 / max(speeds))


def test_a_loop_may_jump_from_its_last_frame_to_its_first():
    saw = frames([1, 3], [0.1, 0.4], period=0.3)
    seams = speed(saw, 0.1 + 0.3 * np.arange(-50, 50))
    assert np.all(np.isclose(seams, 1) | np.isclose(seams, 3))
    assert shift(saw, t_end=9) == pytest.approx(18)
    assert uw.max_dt(LINE, saw, 0, 9) == pytest.approx(1 / 3)


def test_frames_longer_than_the_period():
    with pytest.raises(ValueError, match="period=3 is shorter than the 4"):
        frames([0, 1], [0, 4], period=3)
    piece = Velocity.piecewise([frames([0, 4], [0, 4]), (0,)], [1], period=2)
    assert speed(piece, 2.5) == 2.5


def test_single_precision_times_refuse_nothing():
    times = np.float32([0.1, 0.35, 0.7])
    assert shift(frames([1, 1, 1], times), t0=0.1, t_end=0.7) == pytest.approx(0.6)
    assert speed(frames([1, 2, 1], np.float32([0, 0.05, 0.1]), period=0.1), 0.25) == pytest.approx(
        2
    )
    with pytest.raises(ValueError, match="frames run from"):
        shift(frames([1, 1, 1], times), t0=0.1, t_end=0.7001)


def drifting(t, x):
    return (np.sin(t) + 0 * x,)


KINDS = {
    "steady": Velocity.constant((1,)),
    "scaled": Velocity.constant((1,)).scaled(np.cos),
    "unsteady": Velocity.unsteady(drifting).reversed_at(3.3),
    "components": Velocity.unsteady([np.hypot]) / 400,
    "periodic": Velocity.piecewise([(1,), (-2,), (0.5,)], [0.4, 1.1], period=1.7),
    "frames": frames([0, 2, -1], [0, 4, 10]),
    "loop": frames([0, 2, -1], [0.2, 1, 2], period=3) + Velocity.constant((0.1,)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_other_clocks(kind):
    u, s = KINDS[kind], np.linspace(0.013, 8.9, 41)
    back = pickle.loads(pickle.dumps(u.backwards_from(9)))
    assert_allclose(speed(back, s), -speed(u, 9 - s), atol=1e-12)
    assert_allclose(speed(back.backwards_from(9), s), speed(u, s), atol=1e-12)
    assert_allclose(back(s, 0.5), back(0.5, t=s))
    (there,), (home,) = uw.face_averages(LINE, u, 2, 9), uw.face_averages(LINE, back, 0, 7)
    assert_allclose(home, -there, atol=1e-9)
    if kind != "components":
        assert shift(back, t_end=7) == pytest.approx(-7 * there[0])


def count_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: calls.append(args) or original(*args))
    return calls


@pytest.mark.parametrize("period", [None, 1000])
def test_a_step_looks_only_at_its_own_frames(monkeypatch, period):
    velocity = frames(np.ones(1000), np.arange(1000), period=period).backwards_from(500)
    solver = uw.Solver(LINE, np.ones(200), velocity, dt=0.5)
    means = count_calls(monkeypatch, Profile, "means")
    reads = count_calls(monkeypatch, ConstantField, "normal")
    solver.advance(40)
    assert len(means) < 130
    assert len(reads) <= 22
    assert len(solver._run._control._coefficients._packed) <= 6


@pytest.mark.parametrize("dt", [None, 50])
def test_many_frames_in_one_step_are_added_up(monkeypatch, dt):
    speeds = np.random.default_rng(0).random(201) / 100
    velocity = frames(speeds, np.arange(201))
    options = {"t_end": 200, "dt": dt}
    monkeypatch.setattr("upwind._solver.automatic._SHARE_OF_ELAPSED", 1)
    monkeypatch.setattr(coefficients, "_BYTES_FOR_FRAMES", 0)
    batches = count_calls(monkeypatch, coefficients.Coefficients, "_batch")
    exact = (speeds[1:] + speeds[:-1]).sum() / 2
    assert shift(velocity, **options) == pytest.approx(exact)
    assert max(len(columns) for _, columns, _ in batches) <= 12
    assert uw.face_averages(LINE, velocity, 0, 200)[0][0] == pytest.approx(exact / 200)


def test_a_loop_does_not_depend_on_how_a_run_is_split():
    velocity = frames([0.3, -0.2, 0.9, 0.1, 0.5, 0.2], np.arange(6) * 0.7, period=4.4)
    whole, pieces = (uw.Solver(LINE, np.arange(200.0), velocity, dt=0.3) for _ in range(2))
    whole.advance(42)
    for _ in range(14):
        pieces.advance(3)
    assert_array_equal(whole.rho, pieces.rho)


@pytest.mark.parametrize("shape", [(37, 150), (9, 11, 40)])
def test_frames_on_uneven_cells_match_their_sum_in_every_step(shape, rng, isa):
    grid = uw.MappedGrid.stretched(
        [np.cumsum(1 + rng.random(n + 1)) for n in shape], boundary="open"
    )
    faces = [
        [rng.normal(size=np.add(shape, np.arange(len(shape)) == a)) for a in range(len(shape))]
        for _ in range(2)
    ]
    frames = uw.Velocity.from_frames([uw.Velocity.from_faces(f) for f in faces], [0, 0.4])
    rho = rng.random(shape)
    ours = uw.solve(grid, rho, frames, t_end=0.4, dt=0.04).rho
    for share in np.arange(0.05, 1, 0.1):
        mean = [(1 - share) * a + share * b for a, b in zip(*faces, strict=True)]
        rho = uw.solve(grid, rho, uw.Velocity.from_faces(mean), t_end=0.04, dt=0.04).rho
    np.testing.assert_allclose(ours, rho, atol=1e-14)
