"""Turns a velocity into packed terms and factors for a batch of steps, and tests stability."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from .._base.checks import Array
from .._grid import share_of
from .._velocity.faces import Checker, Normal, face_sets
from .._velocity.frames import hat_of
from .._velocity.in_time import Interpolant, Piece, UnsteadyTotal
from .._velocity.profile import Profile, Span
from .._velocity.schedule import Schedule, T, window_of
from .._velocity.terms import SteadyTerm, Term, UnsteadyTerm, running_sum
from .._velocity.velocity import Velocity, terms_of
from .stepper import Rates, Stepper

_SHORT_LOOP = 4  # So many frames stay packed from one cycle to the next.
# If more frames than fit in this pass within one step, they are added up instead of packed.
_BYTES_FOR_FRAMES = 1 << 25
_FEW_FRAMES = 8


@dataclass
class _Packed:
    term: Rates
    outflow: dict[int, float] = field(default_factory=dict)  # The largest rate, for each sign.
    with_physics: float = 0.0  # The same forwards, with diffusion and decay, once it is known.


@dataclass
class Batch:
    """The velocity of consecutive steps."""

    packed: list[_Packed]
    factors: Array  # [step, term], dt included.
    span: Span
    bound: Array  # On each step's Courant number. It is exact for a single term alone.
    # How far the unsteady rates stray from their mean within each step, as far as that is known.
    swings: Array | None = None
    is_interpolated: bool = False

    @property
    def terms(self) -> list[Rates]:
        return [packed.term for packed in self.packed]

    def first(self, count: int) -> Batch:
        span = self.span._replace(edges=self.span.edges[: count + 1])
        return Batch(self.packed, self.factors[:count], span, self.bound[:count])


class Coefficients:
    def __init__(
        self, velocity: Velocity, stepper: Stepper, checker: Checker, room: list[Rates]
    ) -> None:
        """`room` holds rates that are no longer needed: fresh memory costs more than packing."""
        self._grid = grid = stepper.grid
        self._axes = range(face_sets(grid))
        self._stepper, self._checker, self._room = stepper, checker, room
        terms = terms_of(velocity)
        steady = [term for term in terms if isinstance(term, SteadyTerm)]
        self._steady = Schedule(steady)
        self._unsteady = UnsteadyTotal([t for t in terms if isinstance(t, UnsteadyTerm)], grid)
        self.interpolant = Interpolant(self._unsteady)
        self._piece: tuple[Piece, list[_Packed]] | None = None
        plain = len(terms) == len(steady) == 1 and terms[0].profile == Profile()
        self._lone = terms[0] if plain else None
        self._packed: dict[Term | None, _Packed] = {}  # None: all unsteady terms together.
        size = 8 * grid.ndim * math.prod(share_of(grid).whole.shape)
        self._most_frames = max(_FEW_FRAMES, _BYTES_FOR_FRAMES // size)
        self._fastest: dict[Term, float] = {}  # Of frames for which there was no room.
        # What diffusion and decay add to the Courant number per unit of time, at most.
        self.own_rate = 0.0 if stepper.physics.is_plain else self._rate_of(self._rest(), 0, 1.0)

    def prepare(self, t: float, *, both_signs: bool = False) -> float:
        """Averages the steady terms that are switched on at `t`, and bounds their Courant number
        per unit of time. Leaves out factors g(t)."""
        switched = [(term, term.profile.level_at(t)) for term in self._steady.between(t, t)]
        active = [(self._load(term), level) for term, level in switched if level]
        self._room.clear()
        if both_signs:
            for packed, level in active:
                self._outflow(packed, -1 if level > 0 else 1)
        if self.own_rate:
            terms, levels = [packed.term for packed, _ in active], [k for _, k in active]
            return self._stepper.courant(terms, levels, 1.0) if active else self.own_rate
        rates = (abs(k) * self._outflow(packed, 1 if k > 0 else -1) for packed, k in active)
        return sum(rates, 0.0)

    def rate_at(self, t: float) -> float:
        """The Courant number per unit of time at an instant."""
        factors = [(term, term.profile.at(t)) for term in self._turn_to(t, t)]
        columns = [(self._load(term), np.array([factor])) for term, factor in factors if factor]
        if self._unsteady.terms:
            columns.append((self._load_unsteady(t, t), np.ones(1)))
        batch = self._batch(columns, Span(np.array([t, t]), 1.0))
        return self.first_above(batch, np.zeros(1))[1]

    def fastest(self, term: Term) -> float:
        """The Courant number per unit of time of a steady term, for the worse sign."""
        if term in self._fastest:
            return self._fastest[term]
        no_room = term not in self._packed and len(self._packed) > self._most_frames
        rate = max(self._outflow(self._load(term), sign) for sign in (1, -1))
        if no_room and hat_of(term.profile):
            self._fastest[term] = rate
            self._room[:] = [self._packed.pop(term).term]
        return rate

    def batch(self, span: Span, full_step: float | None = None) -> Batch:
        """The steps of a span, or as many of the first as share their terms.

        Given the length of the run's full steps, it may interpolate unsteady terms.
        """
        edges, dt = span.edges, span.dt
        if self._lone is not None:  # The usual case, and the one whose overhead counts.
            packed, factors = self._load(self._lone), np.full((len(edges) - 1, 1), dt)
            return Batch([packed], factors, span, factors[:, 0] * self._lone_rate(packed))
        # A batch ends where a term begins, so that only those in use need to be in memory.
        start, cover = self._steady.next_start(edges[1]), None
        if not (unsteady := self._active(self._unsteady.terms, edges[:2])):
            later = self._active(self._unsteady.terms, edges)
            start = min([start, *(term.profile.support[0] for term in later)])
        edges = edges[: max(2, int(np.searchsorted(edges, start, "right")))]
        if unsteady:
            if full_step is not None and self.interpolant.is_used:
                cover = self.interpolant.cover(edges, full_step)
            edges = edges[: 1 + (cover.steps if cover else 1)]
        span, columns = self._steady_columns(span._replace(edges=edges))
        if cover is not None:
            return self._interpolated(columns, span, cover.piece)
        if unsteady:
            columns.append((self._load_unsteady(*edges.tolist()), np.array([dt])))
            return self._batch(columns, span)
        return replace(self._batch(columns, span), swings=np.zeros(len(span.edges) - 1))

    def first_above(self, batch: Batch, limits: Array) -> tuple[int, float]:
        """The first step whose Courant number is above its limit, or the count, and that number."""
        known: tuple[Array, float] | None = None  # Factors and their exact Courant number.
        for step in np.flatnonzero(~(batch.bound <= limits)).tolist():
            factors, limit = batch.factors[step], limits[step]
            if np.count_nonzero(factors) == 1 and not self.own_rate:
                return step, float(batch.bound[step])
            # The Courant number is sublinear in the factors, so a nearby exact value bounds it.
            if known is not None:
                change = self._bound(batch.packed, (factors - known[0])[None])[0]
                if known[1] + change <= limit * (1 - 1e-13):
                    continue
            known = factors, self._stepper.courant(batch.terms, factors.tolist(), batch.span.dt)
            if not known[1] <= limit:
                return step, known[1]
        return len(batch.bound), 0.0

    def release(self) -> list[Rates]:
        """Gives up the packed terms. They are made again if they are needed."""
        rates = [packed.term for packed in self._packed.values()]
        self._packed.clear()
        self._piece = None
        return rates

    def _steady_columns(self, span: Span) -> tuple[Span, list[tuple[_Packed, Array]]]:
        """Terms and their factors, for the first step alone if too many frames pass."""
        edges, dt = span.edges, span.dt
        active = self._active(self._turn_to(edges[0], edges[-1]), edges)
        passing = {term for term in active if _is_within(term, dt)}
        if len(passing) > self._most_frames:
            span = span._replace(edges=edges[:2])
        else:
            passing.clear()
        means = [(term, term.profile.means(span)) for term in active]
        columns = [
            (self._load(t), dt * mean) for t, mean in means if mean.any() and t not in passing
        ]
        if passing:
            total = self._pack_sum((term, mean[0]) for term, mean in means if term in passing)
            columns.append((total, np.array([dt])))
        return span, columns

    def _interpolated(self, steady: list[tuple[_Packed, Array]], span: Span, piece: Piece) -> Batch:
        if self._piece is None or self._piece[0] is not piece:
            self._make_room(self._piece[1] if self._piece else [])
            self._piece = None
            self._piece = piece, [self._pack(normals) for normals in piece.window.terms(piece)]
        packed = self._piece[1]
        means, swings = piece.span.over_steps(span.edges, len(packed))
        batch = self._batch(steady + list(zip(packed, span.dt * means.T, strict=True)), span)
        swing = np.maximum(*(self._bound(packed[1:], sign * swings[:, 1:]) for sign in (1, -1)))
        return replace(batch, swings=swing, is_interpolated=True)

    def _make_room(self, spent: list[_Packed]) -> None:
        """Out of these, and the mean of the unsteady terms over an earlier step."""
        earlier = [self._packed.pop(None)] if None in self._packed else []
        self._room += [packed.term for packed in earlier + spent]

    def _turn_to(self, t0: float, t1: float) -> list[SteadyTerm]:
        """The steady terms that may count from t0 to t1. Those that have had their turn go."""
        current = self._steady.between(t0, t1)
        crowded = len(self._packed) > _SHORT_LOOP
        for term in [term for term in self._packed if term and term not in current]:
            if term.profile.support[1] <= t0 or (crowded and window_of(term)[0]):
                self._room[:] = [self._packed.pop(term).term]
        self._fastest = {term: self._fastest[term] for term in current if term in self._fastest}
        return current

    @staticmethod
    def _active(terms: Iterable[T], edges: Array) -> list[T]:
        return [
            t for t in terms if t.profile.support[0] < edges[-1] and edges[0] < t.profile.support[1]
        ]

    def _batch(self, columns: list[tuple[_Packed, Array]], span: Span) -> Batch:
        if not columns:
            columns = [(self._rest(), np.zeros(len(span.edges) - 1))]
        packed = [column[0] for column in columns]
        factors = np.stack([column[1] for column in columns], axis=1)
        return Batch(packed, factors, span, self._bound(packed, factors) + span.dt * self.own_rate)

    def _bound(self, terms: list[_Packed], factors: Array) -> Array:
        bound = np.zeros(len(factors))
        for packed, column in zip(terms, factors.T, strict=True):
            for sign in (1, -1):
                if (part := np.maximum(sign * column, 0.0)).any():
                    bound += part * self._outflow(packed, sign)
        return bound

    def _outflow(self, packed: _Packed, sign: int) -> float:
        if sign not in packed.outflow:
            packed.outflow[sign] = self._rate_of(packed, sign, 0.0)
        return packed.outflow[sign]

    def _lone_rate(self, packed: _Packed) -> float:
        if not self.own_rate:
            return self._outflow(packed, 1)
        packed.with_physics = packed.with_physics or self._rate_of(packed, 1, 1.0)
        return packed.with_physics

    def _rate_of(self, packed: _Packed, sign: int, dt: float) -> float:
        if not (rate := self._stepper.courant([packed.term], [sign], dt)) < 1e300:
            cause = "velocity" if sign else "diffusivity"
            raise OverflowError(f"the {cause} divided by the cell width overflows float64")
        return rate

    def _rest(self) -> _Packed:
        return self._pack([Normal(np.zeros((1,) * len(self._grid.shape)))] * len(self._axes))

    def _load(self, term: Term) -> _Packed:
        if term not in self._packed and isinstance(term, SteadyTerm):
            normals = (term.normal(self._grid, axis) for axis in self._axes)
            self._packed[term] = self._pack(normals)
        return self._packed[term]

    def _load_unsteady(self, t0: float, t1: float) -> _Packed:
        self._make_room([])
        self._packed[None] = self._pack(self._unsteady.normal(a, t0, t1) for a in self._axes)
        return self._packed[None]

    def _pack_sum(self, terms: Iterable[tuple[SteadyTerm, float]]) -> _Packed:
        grid = self._grid
        parts = ((k, [term.normal(grid, axis) for axis in self._axes]) for term, k in terms)
        return self._pack(running_sum(grid, parts))

    def _pack(self, normals: Iterable[Normal]) -> _Packed:
        room = self._room.pop() if self._room else None
        return _Packed(self._stepper.pack(self._checker.checked(normals), room))


def _is_within(term: Term, dt: float) -> bool:
    """Whether it is a frame that counts for no longer than a step."""
    hat = hat_of(term.profile)
    return hat is not None and hat.after - hat.before <= dt
