"""Cheap samples of a field: they tell how smooth it is, and show what happens between the nodes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ... import _core
from ..._averaging import rules
from ..._base.checks import Array
from ..unsteady_stream import UnsteadyStream
from .lattices import Lattices
from .legendre import Interval, allowances, terms_needed
from .silence import silence
from .total import UnsteadyTotal

# Shares of the error that is allowed.
_FOR_THE_LAST_TWO = 0.5
_FOR_CUTTING_SHORT = 0.4
_NUMBERS_AT_ONCE = 1 << 16


class Lookout:
    """For the terms that are switched on at `t`. Its rows are the components of their functions."""

    def __init__(self, total: UnsteadyTotal, t: float, lattices: Lattices) -> None:
        self.terms, grid = total.on_at(t), total.grid
        all_points, self._outside = lattices
        self.turns, self._shape = len(all_points), np.broadcast(*all_points[0]).shape
        self._calls, self.groups = [], []
        rows = 0
        for term in self.terms:
            sampler = term.field.sampler(grid)
            count = len(sampler.probe(t))
            self._calls.append([sampler.bound_to(points) for points in all_points])
            self.groups.append(slice(rows, rows + count))
            rows += count
        self.rows, self.points = rows, math.prod(self._shape)

    def samples(self, times: Sequence[float], turns: Sequence[int]) -> Array:
        """[sample, row, point]. Values that are not finite count as 0."""
        values = np.empty((len(times), self.rows, *self._shape))
        with np.errstate(all="ignore"):
            for term, calls, group in zip(self.terms, self._calls, self.groups, strict=True):
                for n, (t, turn) in enumerate(zip(times, turns, strict=True)):
                    for row, component in enumerate(calls[turn](t), group.start):
                        values[n, row] = component
                    if term.profile.functions:
                        values[n, group] *= term.profile.smooth_part(t)
        # A fill value on land, or a constant in psi, would set the scale and hide all else.
        if self._outside is not None:
            np.copyto(values, np.nan, where=self._outside[list(turns), None])
        values = values.reshape(len(times), self.rows, self.points)
        for term, group in zip(self.terms, self.groups, strict=True):
            if isinstance(term.field, UnsteadyStream):
                _level(values[:, group.start])
        return values


def _level(psi: Array) -> None:
    """Takes each row's first finite value from it."""
    first = np.isfinite(psi).argmax(axis=1)
    with np.errstate(invalid="ignore"):
        psi -= psi[np.arange(len(psi)), first, None]


class Sketch:
    """The series of a lookout's samples over a window, on so many of its lattices."""

    def __init__(
        self, lookout: Lookout, window: Interval, nodes: int, aim: float, turns: int
    ) -> None:
        self._lookout, self._window = lookout, window
        times = window.nodes(nodes)
        series = lookout.samples(np.repeat(times, turns).tolist(), list(range(turns)) * nodes)
        series[~np.isfinite(series)] = 0.0
        self._series = series.reshape(nodes, turns, lookout.rows, lookout.points)
        sizes, self._limits = self._largest(), np.empty(lookout.rows)
        for group in lookout.groups:
            self._limits[group] = allowances(sizes[:, group], aim)
        _core.recombine(window.fit(times), list(self._series), list(self._series))
        self._sizes = (self._largest() / self._limits).max(axis=1, initial=0.0)
        self._part: tuple[Interval, Array] | None = None

    def nodes_needed(self) -> int:
        """It is more than the sketch has, if those do not resolve the field."""
        left_out = np.cumsum(self._sizes[::-1])
        return max(int(np.count_nonzero(~(left_out <= _FOR_THE_LAST_TWO))), 1) + 2

    def quiet_steps(self, piece: Interval, edges: Array, origin: float, dt: float) -> int:
        """How many of the first steps follow the series, at the times of the rule for one step.

        A small burst shows on some of the lattices only. So a step also needs the steps around it
        to be quiet, as far as it takes for all lattices to have their turn.
        """
        lookout, rule, length = self._lookout, rules.lobatto(), edges[1] - edges[0]
        count, per_step = len(edges) - 1, len(rule.nodes)
        around = length * np.arange(1, (lookout.turns - 1) // per_step + 1)
        before, after = edges[0] - around[::-1], edges[-1] + around
        slack = 1e-3 * length
        before, after = before[before >= piece.start - slack], after[after <= piece.end + slack]
        edges = np.concatenate([before, edges, after])
        low, high = edges[:-1], edges[1:]
        times = rule.points(low, high, 4 * np.spacing(np.maximum(abs(low), abs(high)))).T
        numbers = np.floor((low - origin) / dt + 0.3).astype(np.int64)
        turns = (per_step * numbers[:, None] + np.arange(per_step)) % lookout.turns
        own = len(before) + count
        alarm = self._first_alarm(piece, times[:own].ravel(), turns[:own].ravel())
        if alarm == own * per_step and len(after):
            with silence():
                alarm += self._first_alarm(piece, times[own:].ravel(), turns[own:].ravel())
        alarm //= per_step
        return count if alarm == len(low) else max(alarm - len(before) - len(around), 0)

    def _first_alarm(self, piece: Interval, times: Array, turns: Array) -> int:
        lookout, series = self._lookout, self._series_on(piece)
        weights = piece.basis(times, len(series))
        at_once = max(_NUMBERS_AT_ONCE // max(lookout.rows * lookout.points, 1), 1)
        first, count = 0, min(at_once, 16)
        while first < len(times):
            some = slice(first, first + count)
            try:
                values = lookout.samples(times[some].tolist(), turns[some].tolist())
            except Exception:  # The run may never get there. If it does, that step raises it.
                if count == 1:
                    return first
                count = 1
                continue
            good = _core.count_followed(weights[some], series, turns[some], values, self._limits)
            first += good
            if good < len(values):
                break
        return first

    def _series_on(self, piece: Interval) -> Array:
        if self._part is None or self._part[0] != piece:
            restriction = self._window.restriction(piece, len(self._series))
            count = terms_needed(restriction, self._sizes, _FOR_CUTTING_SHORT)
            series = np.empty((count, *self._series.shape[1:]))
            _core.recombine(restriction[:count], list(self._series), list(series))
            self._part = piece, series
        return self._part[1]

    def _largest(self) -> Array:
        """[degree or node, row]"""
        return np.maximum(self._series.max(axis=(1, 3)), -self._series.min(axis=(1, 3)))
