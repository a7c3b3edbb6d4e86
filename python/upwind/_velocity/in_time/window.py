"""The face means over many steps as one series in time, and its pieces of low degree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Array, Mask
from ..._base.machine import require_memory
from ..._grid import Domain, share_of
from ..faces import Normal, face_sets, free_faces
from .legendre import Interval, allowances, terms_needed
from .total import UnsteadyTotal

# Shares of the error that is allowed.
_FOR_THE_LAST_TWO = 1.0  # The series has them. What it lacks is several times less.
_FOR_CUTTING_SHORT = 0.7
_FOR_THE_RULE_IN_SPACE = 0.01  # This error does not cancel from one step to the next.

_MOST_NODES, _FEWEST_NODES = 17, 8
_NODES_WORTH_A_TRIAL = 5
_BYTES_FOR_NODES = 1 << 29
_SHORTEST_PIECE = 4  # In steps.
# What it costs to make a piece, in units of what one more term adds to a step.
_COST_PER_NODE, _COST_PER_TERM = 4, 30
_FACES_WORTH_THE_CALLS = 3e6  # On fewer, the calls from Python cost more than a term's arrays.


def most_nodes(grid: Domain) -> int:
    """It depends on the whole grid alone, as results depend on it."""
    return min(
        max(_BYTES_FOR_NODES // (8 * _faces(share_of(grid).whole)), _FEWEST_NODES), _MOST_NODES
    )


def _faces(grid: Domain) -> int:
    return grid.ndim * math.prod(grid.shape)


class Window:
    """Its pieces overlap by `step`, so that each step lies within the piece in which it begins."""

    def __init__(
        self, total: UnsteadyTotal, span: Interval, nodes: int, aim: float, step: float
    ) -> None:
        self.span, self._grid, self._step = span, total.grid, step
        axes, times = range(face_sets(self._grid)), span.nodes(nodes)
        require_memory("a window", 3 * nodes * _faces(self._grid))
        self._masks = [free_faces(self._grid, axis) for axis in axes]
        points = 2 if self._two_points_do(total, times, aim) else None
        normals = [total.ahead(t, points) for t in times.tolist()]
        self._speed = max(normal.speed for instant in normals for normal in instant)
        self._blurs = [normal.blur for normal in normals[nodes // 2]]
        self._series = [_alike([instant[axis].values for instant in normals]) for axis in axes]
        del normals
        sizes = self._largest(self._series)
        self._speed = max(self._speed, sizes.max())
        for series in self._series:
            _core.recombine(span.fit(times), series, series)
        with np.errstate(invalid="ignore"):
            self._allowed = allowances(sizes, aim)
            self._sizes = (self._largest(self._series) / self._allowed).max(axis=1)
        self.is_resolved = bool(self._sizes[-2:].sum() <= _FOR_THE_LAST_TWO)
        self._pieces = self._cheapest_count() if self.is_resolved else 0
        self._room = [np.empty(0)] * len(axes)

    def piece_numbers(self, starts: Array) -> Array:
        """For steps that begin at these times."""
        shares = (starts - self.span.start) / (self.span.length - self._step)
        return np.clip(np.floor(shares * self._pieces), 0, self._pieces - 1)

    def piece(self, number: int) -> Piece:
        return self._piece(number, self._pieces)

    def terms(self, piece: Piece) -> Iterator[list[Normal]]:
        """Its coefficients, of which each lasts until the next is asked for."""
        matrix = piece.matrix
        at_once = len(matrix) if most_nodes(self._grid) == _MOST_NODES else 1
        for first in range(0, len(matrix), at_once):
            rows = matrix[first : first + at_once]
            sums = [self._sums(axis, rows) for axis in range(len(self._series))]
            for degree, arrays in enumerate(zip(*sums, strict=True), first):
                if 0 < degree == len(matrix) - 1:  # Its bound may have been too cautious.
                    sizes = self._largest([[values] for values in arrays])
                    if (sizes <= piece.spare * self._allowed).all():
                        return
                # The mean over the piece shows what is wrong at walls and seams. The other
                # coefficients would magnify rounding there.
                speed = math.inf if degree else self._speed
                yield [
                    Normal(values, speed, blur, self._speed)
                    for values, blur in zip(arrays, self._blurs, strict=True)
                ]

    def _sums(self, axis: int, rows: Array) -> list[Array]:
        series = self._series[axis]
        if len(self._room[axis]) < len(rows):  # Fresh memory would cost more than the sums do.
            self._room[axis] = np.empty((len(rows), *series[0].shape))
        sums = list(self._room[axis][: len(rows)])
        _core.recombine(rows, series, sums)
        return sums

    def _piece(self, number: int, count: int) -> Piece:
        start, length = self.span.start, (self.span.length - self._step) / count
        end = self.span.end if number == count - 1 else start + (number + 1) * length + self._step
        part = Interval(start + number * length, end)
        matrix = self.span.restriction(part, len(self._sizes))
        kept = terms_needed(matrix, self._sizes, _FOR_CUTTING_SHORT)
        left_out = float((abs(matrix[kept:]) * self._sizes).sum())
        return Piece(self, part, matrix[:kept], _FOR_CUTTING_SHORT - left_out)

    def _cheapest_count(self) -> int:
        """Short pieces make cheap steps, but have to be made more often."""
        steps, faces = self.span.length / self._step, _faces(share_of(self._grid).whole)
        per_term = _COST_PER_TERM + _FACES_WORTH_THE_CALLS / faces
        best, count = (math.inf, 1), 1
        while count == 1 or max(_SHORTEST_PIECE, per_term / best[0]) * count <= steps:
            tried = {
                int(share * count) for share in (0.06, 0.19, 0.31, 0.44)
            }  # The rest mirror them.
            terms = sum(len(self._piece(n, count).matrix) for n in tried) / len(tried)
            making = _COST_PER_NODE * len(self._sizes) + per_term * terms
            best = min(best, (terms + making * count / steps, count))
            count += 1 + count // 3
        return best[1]

    def _two_points_do(self, total: UnsteadyTotal, times: Array, aim: float) -> bool:
        """Whether the cheapest good rule in space agrees with the adaptive one, at two nodes. What
        the nodes resolve in time cannot be absent from both."""
        if not total.has_rule_in_space or len(times) < _NODES_WORTH_A_TRIAL:
            return False
        for t in times[[len(times) // 4, -1 - len(times) // 4]].tolist():
            with np.errstate(invalid="ignore"):
                pairs = zip(total.ahead(t), total.ahead(t, 2), strict=True)
                sizes, gaps = self._largest([[a.values, a.values - b.values] for a, b in pairs])
                if not (gaps <= _FOR_THE_RULE_IN_SPACE * allowances(sizes[None], aim)).all():
                    return False
        return True

    def _largest(self, by_axis: list[list[Array]]) -> Array:
        """[array, axis], over all ranks."""
        pairs = zip(by_axis, self._masks, strict=True)
        own = np.transpose([[_size(values, keep) for values in arrays] for arrays, keep in pairs])
        return np.max(share_of(self._grid).team.everyones(own), axis=0)


class Piece(NamedTuple):
    window: Window
    span: Interval
    matrix: Array  # [its degree, the window's]
    spare: float  # The share of the allowed error that is left.


def _alike(arrays: list[Array]) -> list[Array]:
    """A field need not depend on the same axes at all times."""
    shape = np.broadcast_shapes(*(values.shape for values in arrays))
    return [
        np.require(x if x.shape == shape else np.broadcast_to(x, shape), float, ["C", "W"])
        for x in arrays
    ]


def _size(values: Array, keep: Mask | None) -> float:
    survey = _core.survey(values if keep is None else np.broadcast_to(values, keep.shape), keep, 0)
    return survey.largest if survey.finite else math.nan
