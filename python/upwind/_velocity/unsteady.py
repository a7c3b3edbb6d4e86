"""A general field f(t, x, y, ...): means over faces, then over the time step."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._averaging import rules
from .._averaging.compiled import name_of
from .._averaging.on_grid import Method
from .._averaging.quadrature import warn_of_error
from .._averaging.sampler import Sampler
from .._base.checks import Array
from .._grid import Domain, share_of
from .faces import Blur, Normal, face_sets
from .instant import InstantMeans, instant_means
from .profile import Profile

# Every node in time costs a pass over the grid, so the limits are tighter than in space.
_FIRST_RULE_TOLERANCE = 1e-6  # Its true error is then about 1e-12 for a smooth field.
_AIM = 1e-9
_PROMISE = 1e-2
_EASY_INTERVALS = 4
_MOST_INTERVALS = 256

# Face means at a time, perhaps in the memory that is offered.
_ValuesAt = Callable[[float, Array | None], Array]


class UnsteadyField:
    def __init__(self, function: Callable[..., Any], method: Method) -> None:
        self.function = function
        self.method = method

    @property
    def description(self) -> str:
        return f"unsteady {name_of(self.function)}"

    def sampler(self, grid: Domain) -> Sampler:
        return Sampler("the velocity", self.function, grid, grid.ndim)

    def on(self, grid: Domain, *, transient: bool = False) -> UnsteadyOnGrid:
        return UnsteadyOnGrid(instant_means(grid, self.function), self.method, grid, transient)


class UnsteadyOnGrid:
    """Keeps what can be reused from step to step.

    If results are `transient`, each is good only until the next call.
    """

    def __init__(
        self, means: InstantMeans, method: Method, grid: Domain, transient: bool = False
    ) -> None:
        self._means, self._method, self._transient = means, method, transient
        self._team = share_of(grid).team
        self._one = (1,) * len(grid.shape)
        self._speed = 0.0
        self._warned = False
        self._room = np.empty(0)  # Fresh memory would cost more than a cheap function does.
        self._last_shapes: list[tuple[int, ...]] = [(0,)] * face_sets(grid)

    def normal(self, axis: int, profile: Profile, t0: float, t1: float) -> Normal:
        """The mean of profile times field from t0 to t1, or its value if they are equal."""
        if axis == 0:
            self._means.forget()
        self._speed, blur = 0.0, self._blur(axis, profile, t0, t1)
        if t0 == t1:
            return Normal(self._at(axis, t0, profile.at(t0), None), self._speed, blur)

        def values_at(t: float, room: Array | None) -> Array:
            return self._at(axis, t, profile.smooth_part(t), room)

        cuts = profile.split(np.array([t0, t1]))
        levels = profile.level((cuts[:-1] + cuts[1:]) / 2)
        reuse = self._transient and len(levels) == 1 and self._method.points == 1
        room = self._room_for(self._last_shapes[axis]) if reuse else None
        parts = []
        for level, (low, high) in zip(levels, itertools.pairwise(cuts), strict=True):
            if level:
                weight = level * (high - low) / (t1 - t0)
                mean = self._mean(values_at, low, high, room)
                self._last_shapes[axis] = mean.shape
                parts.append(mean if weight == 1 else weight * mean)
        total = sum(parts[1:], parts[0]) if parts else np.zeros(self._one)
        return Normal(total, self._speed * abs(levels).max(), blur)

    def ahead(self, axis: int, profile: Profile, t: float, points: int | None) -> Normal:
        """A new array for an instant that the run may never reach, so it raises and does not warn.

        With `points` it takes a Gauss rule in space.
        """
        if axis == 0:
            self._means.forget()
        method = self._method if points is None else Method(points=points)
        (values, error, speed), factor = self._means.at(axis, t, method, None), profile.at(t)
        if error:
            raise ArithmeticError(f"the face means have an error of {error:.1e}")
        if factor != 1:
            values *= factor
        return Normal(values, abs(factor) * speed, self._blur(axis, profile, t, t))

    def _blur(self, axis: int, profile: Profile, t0: float, t1: float) -> Blur:
        times = {t0 + share * (t1 - t0) for share in (0.01, 0.4, 0.99)}
        return lambda planes: np.max(
            [self._means.blur(axis, t, planes) * abs(profile.at(t)) for t in times], axis=0
        )

    def _at(self, axis: int, t: float, factor: float, room: Array | None) -> Array:
        values, error, speed = self._means.at(axis, t, self._method, room)
        self._speed = max(self._speed, abs(factor) * speed)
        self._warn_once(error)
        if factor != 1:
            values *= factor
        return values

    def _mean(self, values_at: _ValuesAt, low: float, high: float, room: Array | None) -> Array:
        points, tol = self._method.points, self._method.tol
        rule = rules.lobatto() if points is None else rules.gauss(points)
        if points == 1:
            return values_at(float(low + high) / 2, room)
        samples = self._sample(values_at, rule, low, high)
        mean = np.empty(samples.shape[1:])
        doubtful = _core.weigh_cells(
            samples.reshape(len(samples), 1, 1, -1),
            rule.table,
            max(min(_FIRST_RULE_TOLERANCE, tol or 1), _noise(low, high)),
            self._speed,
            mean.reshape(1, -1),
        )
        return self._bisect(values_at, low, high) if self._team.max(doubtful.size)[0] else mean

    def _bisect(self, values_at: _ValuesAt, start: float, end: float) -> Array:
        rule, tol = rules.probed_gauss(8), self._method.tol
        aim, promise = max(min(_AIM, tol or 1), 1e-14, _noise(start, end)), tol or _PROMISE
        intervals, spent, size = [(start, end)], 0, 0.0
        settled: Any = 0.0
        while True:
            halves: list[tuple[float, float]] = []
            pending: Any = 0.0
            errors: Any = 0.0
            for low, high in intervals:
                samples = self._sample(values_at, rule, low, high)
                means, doubts = _core.weigh_boxes(samples.reshape(len(samples), -1), rule.table)
                share, shape = (high - low) / (end - start), samples.shape[1:]
                largest, doubt = self._team.max(abs(means).max(), doubts[0].max())
                size = max(size, self._speed, largest)
                narrow = high - low < 512 * np.spacing(max(abs(low), abs(high)))
                if narrow or share * doubt <= aim * size * max(share, 1 / 64):
                    settled = settled + share * means.reshape(shape)
                else:
                    pending = pending + share * means.reshape(shape)
                    errors = errors + share * doubts[0].reshape(shape)
                    halves += [(low, (low + high) / 2), ((low + high) / 2, high)]
            spent += len(intervals)
            error = self._team.max(float(np.max(errors)))[0] / size if halves else 0.0
            good_enough = error <= promise and len(halves) > _EASY_INTERVALS and spent > 30
            if not halves or good_enough or spent + len(halves) > _MOST_INTERVALS:
                self._warn_once(error if error > promise else 0.0)
                return np.asarray(settled + pending)
            intervals = halves

    def _sample(self, values_at: _ValuesAt, rule: rules.Rule, t0: float, t1: float) -> Array:
        """Values as [node, ...], in memory that the next call reuses."""
        margin = 4 * np.spacing(max(abs(t0), abs(t1)))
        times = rule.points(np.array([t0]), np.array([t1]), margin).ravel().tolist()
        samples = np.empty((len(times), *self._one))
        for n, t in enumerate(times):
            values = values_at(t, samples[n])
            shape = np.broadcast_shapes(samples.shape, values.shape)
            if shape != samples.shape:  # A field need not depend on the same axes at all times.
                earlier, samples = samples[:n].copy(), self._room_for(shape)
                samples[:n] = earlier
            samples[n] = values
        return samples

    def _room_for(self, shape: tuple[int, ...]) -> Array:
        if self._room.size < math.prod(shape):
            self._room = np.empty(math.prod(shape))
        return self._room[: math.prod(shape)].reshape(shape)

    def _warn_once(self, error: float) -> None:
        if error and not self._warned:
            self._warned = True
            warn_of_error("the velocity", error, self._method.tol)


def _noise(start: float, end: float) -> float:
    """What rounding the times may do to a field that the step resolves, as at epoch times."""
    return 8 * math.ulp(start) / (end - start)
