"""Turns a velocity into packed terms and factors for a batch of steps, and tests stability."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .. import _core
from .._base.checks import Array
from .._grid import Grid, share_of
from .._velocity.faces import FaceChecker, Normal
from .._velocity.terms import SteadyTerm, Term, UnsteadyTerm, weighted_sum
from .._velocity.unsteady import UnsteadyOnGrid
from .._velocity.velocity import Velocity, terms_of
from .structured.stepper import Engine

_MOST_TERMS_TO_INSPECT = 8


def dependence(grid: Grid, velocity: Velocity) -> list[bool]:
    """Which axes the packed velocity is expected to depend on."""
    terms = [term for term in terms_of(velocity) if isinstance(term, SteadyTerm)]
    if (
        share_of(grid).mask is not None
        or not len(terms_of(velocity)) == len(terms) <= _MOST_TERMS_TO_INSPECT
    ):
        return [True] * grid.ndim
    flags = [part.varies(grid) for term in terms for _, part in term.parts]
    return ["wall" in grid.boundary[a] or any(f[a] for f in flags) for a in range(grid.ndim)]


def terms_at_once(velocity: Velocity) -> int:
    """The most steady terms whose times overlap, or 1."""
    supports = [term.profile.support for term in terms_of(velocity) if isinstance(term, SteadyTerm)]
    events = sorted([(start, 1) for start, _ in supports] + [(end, -1) for _, end in supports])
    return max([1, *itertools.accumulate(change for _, change in events)])


@dataclass
class _Packed:
    term: _core.Term = field(default_factory=_core.Term)
    outflow: dict[int, float] = field(default_factory=dict)  # The largest rate, for each sign.


@dataclass
class Batch:
    """The velocity of consecutive steps."""

    packed: list[_Packed]
    factors: Array  # [step, term], dt included.
    edges: Array
    bound: Array  # On each step's Courant number. It is exact for a single term.

    @property
    def terms(self) -> list[_core.Term]:
        return [packed.term for packed in self.packed]


class Coefficients:
    def __init__(self, grid: Grid, velocity: Velocity, engine: Engine) -> None:
        self._grid = grid
        self._engine = engine
        self._checker = FaceChecker(grid)
        self._steady = [term for term in terms_of(velocity) if isinstance(term, SteadyTerm)]
        self._unsteady = {
            term: UnsteadyOnGrid(term.field, grid, transient=True)
            for term in terms_of(velocity)
            if isinstance(term, UnsteadyTerm)
        }
        self._packed: dict[Term | None, _Packed] = {}  # None: all unsteady terms together.

    def prepare(self, t: float) -> Batch:
        """Averages the steady terms that are switched on at `t`. Leaves out factors g(t)."""
        levels = [term.profile.level(np.array([t])) for term in self._steady]
        active = [(term, k) for term, k in zip(self._steady, levels, strict=True) if k[0]]
        return self._batch([(self._load(term), k) for term, k in active], np.array([t, t]))

    def fastest(self, term: Term) -> float:
        """The Courant number per unit of time of a steady term, for the worse sign."""
        return float(self._bound([self._load(term)], np.array([[1.0], [-1.0]])).max())

    def batch(self, edges: Array, dt: float) -> Batch:
        """The steps between these times, or as many of the first as share their terms."""
        if self._active(self._unsteady, edges):
            edges = edges[:2]
        # A batch ends where a term begins, so that only those in use need to be in memory.
        starts = [s for term in self._steady if (s := term.profile.support[0]) >= edges[1]]
        edges = edges[: max(2, int(np.searchsorted(edges, min(starts, default=np.inf), "right")))]
        for term in [term for term in self._packed if term and term.profile.support[1] <= edges[0]]:
            del self._packed[term]
        means = [(term, term.profile.means(edges)) for term in self._active(self._steady, edges)]
        columns = [(self._load(term), dt * mean) for term, mean in means if mean.any()]
        if self._active(self._unsteady, edges):
            columns.append((self._load_unsteady(*edges.tolist()), np.array([dt])))
        return self._batch(columns, edges)

    def first_above(self, batch: Batch, limits: Array) -> tuple[int, float]:
        """The first step whose Courant number is above its limit, or the count, and that number."""
        known: tuple[Array, float] | None = None  # Factors and their exact Courant number.
        for step in np.flatnonzero(~(batch.bound <= limits)).tolist():
            factors, limit = batch.factors[step], limits[step]
            if np.count_nonzero(factors) == 1:
                return step, float(batch.bound[step])
            # The Courant number is sublinear in the factors, so a nearby exact value bounds it.
            if known is not None:
                change = self._bound(batch.packed, (factors - known[0])[None])[0]
                if known[1] + change <= limit * (1 - 1e-13):
                    continue
            known = factors, self._engine.courant(batch.terms, factors.tolist())
            if not known[1] <= limit:
                return step, known[1]
        return len(batch.bound), 0.0

    def release(self) -> None:
        """Frees the packed terms. They are made again if they are needed."""
        self._packed.clear()

    @staticmethod
    def _active(terms: Iterable[Term], edges: Array) -> list[Term]:
        return [
            t for t in terms if t.profile.support[0] < edges[-1] and edges[0] < t.profile.support[1]
        ]

    def _batch(self, columns: list[tuple[_Packed, Array]], edges: Array) -> Batch:
        if not columns:
            rest = Normal(np.zeros((1,) * self._grid.ndim))
            columns = [(self._pack(_Packed(), [rest] * self._grid.ndim), np.zeros(len(edges) - 1))]
        packed = [column[0] for column in columns]
        factors = np.stack([column[1] for column in columns], axis=1)
        return Batch(packed, factors, edges, self._bound(packed, factors))

    def _bound(self, terms: list[_Packed], factors: Array) -> Array:
        bound = np.zeros(len(factors))
        for packed, column in zip(terms, factors.T, strict=True):
            for sign in (1, -1):
                part = np.maximum(sign * column, 0.0)
                if not part.any():
                    continue
                if sign not in packed.outflow:
                    packed.outflow[sign] = self._engine.courant([packed.term], [sign])
                if not packed.outflow[sign] < 1e300:
                    raise OverflowError("the velocity divided by the cell width overflows float64")
                bound += part * packed.outflow[sign]
        return bound

    def _load(self, term: Term) -> _Packed:
        if term not in self._packed and isinstance(term, SteadyTerm):
            normals = (term.normal(self._grid, axis) for axis in range(self._grid.ndim))
            self._packed[term] = self._pack(_Packed(), normals)
        return self._packed[term]

    def _load_unsteady(self, t0: float, t1: float) -> _Packed:
        def normal(axis: int) -> Normal:
            parts = [
                (term.weight, on_grid.normal(axis, term.profile, t0, t1))
                for term, on_grid in self._unsteady.items()
            ]
            return weighted_sum(self._grid, axis, parts)

        packed = self._packed.setdefault(None, _Packed())
        return self._pack(packed, map(normal, range(self._grid.ndim)))

    def _pack(self, packed: _Packed, normals: Iterable[Normal]) -> _Packed:
        packed.outflow.clear()
        self._engine.load(packed.term, self._checker.checked(normals))
        return packed
