"""Traces characteristics, with error control for each of them."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, Mask, brief, finite, number, positive, real_array
from .._grid import Grid, require_grid, require_whole
from .._velocity.terms import SteadyTerm, Term
from .._velocity.velocity import Velocity, require_velocity
from .pointwise import PointwiseField, into_box

_POINTS_AT_ONCE = 1 << 13
_MOST_STEPS = 3000
_STEPS_ACROSS_OPEN_BOX = 32  # At least, so that a path cannot leave and return unnoticed.


@dataclass(frozen=True)
class _Leg:
    """A stretch of time without switches."""

    start: float
    end: float
    fields: list[tuple[Callable[[float], float], PointwiseField]]  # With their factors.
    timed: bool
    lone_term: Term | None = None


class Flow:
    """The flow from t0 to t1. A state is [position along each axis, log Jacobian, has left]."""

    def __init__(self, grid: Grid, velocity: Velocity, t0: float, t1: float, tol: float) -> None:
        require_whole(grid, "tracing characteristics")
        require_velocity(velocity)
        self._grid = grid
        lengths = np.subtract(grid.upper, grid.lower)
        # The divergence comes from differences, and is noisier than the velocity.
        self._tolerance = max(tol, 1e-14) * np.append(lengths, 30)[:, None]
        self._has_exit = any("open" in kinds for kinds in grid.boundary)
        self._longest_move = lengths[:, None] / _STEPS_ACROSS_OPEN_BOX
        self._legs = _legs(grid, velocity, t0, t1, merge=not self._has_exit)

    @property
    def is_identity(self) -> bool:
        return not self._legs

    def __call__(self, points: Array) -> Array:
        state = np.concatenate([points, np.zeros((2, points.shape[1]))])
        for start in range(0, state.shape[1], _POINTS_AT_ONCE):
            for leg in self._legs:
                self._follow(leg, state[:, start : start + _POINTS_AT_ONCE])
        return state

    def _follow(self, leg: _Leg, state: Array) -> None:
        """Dormand and Prince's method of order 8, whose step follows its estimate of order 5.

        Each point has a step of its own, unless the field needs one time for all. SciPy's solvers
        share the step and average the errors, which lets a point at a cusp go astray.
        """
        from scipy.integrate import DOP853

        span = leg.end - leg.start
        live = np.arange(state.shape[1])
        done, step = np.zeros(len(live)), np.full(len(live), 0.125)  # In shares of the span.
        for _ in range(_MOST_STEPS):
            step = np.minimum(step, 1 - done)
            y, dt = state[:-1, live], span * step
            slopes = np.empty((DOP853.n_stages, *y.shape))
            for stage, (weights, node) in enumerate(zip(DOP853.A, DOP853.C, strict=True)):
                moved = y + dt * np.einsum("s,sap->ap", weights[:stage], slopes[:stage])
                t = leg.start + span * float(np.clip(done[0] + node * step[0], 1e-13, 1 - 1e-13))
                slopes[stage] = self._slope(leg, t, moved[:-1], DOP853.B[stage] != 0)
            change = dt * np.einsum("s,sap->ap", DOP853.B, slopes)
            estimate = dt * np.einsum("s,sap->ap", DOP853.E5[:-1], slopes)
            error = (abs(estimate) / self._tolerance).max(axis=0)
            if self._has_exit:
                error = np.maximum(error, (abs(change[:-1]) / self._longest_move).max(axis=0) ** 6)
            if leg.timed:
                error[:] = error.max()
            accepted = error <= 1
            state[:-1, live] = y + change * accepted
            if self._has_exit:
                state[-1, self.is_beyond_exit(state[:-2])] = 1
            done += step * accepted
            step *= np.clip(0.85 * np.maximum(error, 1e-30) ** (-1 / 6), 0.2, 4)
            going = done < 1 - 1e-15
            live, done, step = live[going], done[going], step[going]
            if not live.size:
                return
        raise ValueError(
            f"the characteristic at {state[:-2, live[0]].round(6).tolist()} took over "
            f"{_MOST_STEPS} steps. The velocity may jump across a surface that it points into, "
            "where there is no flow map; otherwise pass a larger tol or a shorter time"
        )

    def is_beyond_exit(self, points: Array) -> Mask:
        grid, beyond = self._grid, np.zeros(points.shape[1], bool)
        for axis, (low_kind, high_kind) in enumerate(grid.boundary):
            margin = 100 * self._tolerance[axis]
            if low_kind == "open":
                beyond |= points[axis] < grid.lower[axis] - margin
            if high_kind == "open":
                beyond |= points[axis] > grid.upper[axis] + margin
        return beyond

    def _slope(
        self, leg: _Leg, t: float, points: Array, with_divergence: bool, margin: float = 1.0
    ) -> Array:
        """The field is used beyond open sides where it is finite, which keeps the map smooth."""
        points = into_box(self._grid, points, margin)
        slope = np.zeros((len(points) + 1, points.shape[1]))
        with np.errstate(invalid="ignore"):
            for factor_at, field in leg.fields:
                factor = factor_at(t)
                for row, component in zip(slope, field.velocity(t, points), strict=False):
                    row += factor * component
                if with_divergence:
                    slope[-1] += factor * field.divergence(t, points)
        broken = ~np.isfinite(slope).all(axis=0)
        if broken.any() and margin:
            slope[:, broken] = self._slope(leg, t, points[:, broken], with_divergence, 0.0)
        elif broken.any():
            place = points[:, np.argmax(broken)].round(6).tolist()
            raise ValueError(
                f"the velocity is NaN or infinite at {place}: characteristics need it to be "
                "finite in the whole box"
            )
        return slope


def _legs(grid: Grid, velocity: Velocity, t0: float, t1: float, merge: bool) -> list[_Leg]:
    ends = np.array(sorted((t0, t1)))
    terms = [
        t
        for t in velocity._terms
        if t.profile.support[0] < ends[1] and ends[0] < t.profile.support[1]
    ]
    parts = {
        term: [
            (weight, PointwiseField(grid, field))
            for weight, field in (
                term.parts if isinstance(term, SteadyTerm) else [(term.weight, term.field)]
            )
        ]
        for term in terms
    }
    cuts = np.unique(np.concatenate([ends, *(term.profile.split(ends) for term in terms)]))
    legs: list[_Leg] = []
    for start, end in itertools.pairwise(cuts.tolist()[:: 1 if t0 < t1 else -1]):
        levels = {term: term.profile.level(np.array([(start + end) / 2]))[0] for term in terms}
        active = [term for term in terms if levels[term]]
        if merge and len(active) == 1 and isinstance(term := active[0], SteadyTerm):
            # A lone field times g(t) has the field's own paths, followed for the integral of g.
            duration = (end - start) * term.profile.means(np.sort([start, end]))[0]
            if legs and legs[-1].lone_term is term:
                duration += legs.pop().end
            if abs(duration) > 1e-14 * abs(t1 - t0):
                fields = [(_factor(weight, None), field) for weight, field in parts[term]]
                legs.append(_Leg(0.0, duration, fields, False, term))
        elif active:
            fields = [(_factor(levels[t] * w, t), field) for t in active for w, field in parts[t]]
            timed = any(t.profile.functions or not isinstance(t, SteadyTerm) for t in active)
            legs.append(_Leg(start, end, fields, timed))
    return legs


def _factor(weight: float, term: Term | None) -> Callable[[float], float]:
    return lambda t: weight if term is None else weight * term.profile.smooth_part(t)


def flow_map(
    grid: Grid,
    points: ArrayLike,
    velocity: Velocity,
    t: float,
    *,
    t0: float = 0.0,
    tol: float = 1e-9,
) -> tuple[Array, Array]:
    """Where the flow carries points from time `t0` to time `t`, which may be earlier.

    Parameters
    ----------
    grid : Grid
        Gives the box and its boundaries. Paths go on beyond open sides.
    points : array
        With the coordinates along the last axis.
    velocity : Velocity
        Any but one from arrays.
    t, t0 : float
    tol : float
        The error allowed in each step, relative to the box.

    Returns
    -------
    positions : ndarray
        Of the shape of `points`, not wrapped on periodic axes.
    jacobian : ndarray
        The factor by which the flow has expanded volume at each point.
    """
    starts = checked_points("points", grid, points)
    flow = Flow(grid, velocity, number("t0", t0), number("t", t), positive("tol", tol))
    state = flow(starts.reshape(-1, grid.ndim).T)
    return state[:-2].T.reshape(starts.shape), np.exp(state[-2]).reshape(starts.shape[:-1])


def checked_points(name: str, grid: Grid, points: ArrayLike) -> Array:
    require_grid(grid, arrays=0)
    array = real_array(name, points)
    if array.shape[-1:] != (grid.ndim,) or not array.size:
        raise ValueError(f"{name} must have shape (count, {grid.ndim}), got {brief(array.shape)}")
    finite(name, array.reshape(-1, grid.ndim))
    return array
