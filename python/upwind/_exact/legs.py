"""Cuts a span of time into legs, on which the velocity does not switch."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._base.checks import Array
from .._velocity.profile import Profile, Span
from .._velocity.terms import SteadyTerm, Term, cut_at_switches
from .._velocity.velocity import Velocity, terms_of
from . import survey
from .pointwise import NotFiniteError, PointwiseField
from .unit_box import UnitBox
from .widths import Widths
from .work import STEPS_PER_CALL, Work

_SURVEY_SHARE = 0.2  # Of the progress bar.
_SAMPLES_PER_STEP = 30  # Of a survey, for the price of one step of one path.


@dataclass(frozen=True)
class Part:
    """A field times a weight, and perhaps times a function of time."""

    field: PointwiseField
    weight: float
    factor: Callable[[float], float] | None = None


@dataclass(frozen=True)
class Leg:
    """Legs that compare equal have the same flow map."""

    start: float
    end: float
    parts: tuple[Part, ...]
    widths: Widths = field(default=Widths(), compare=False)
    first_step: float = 0.125  # As a share of the leg.

    @property
    def unsteady(self) -> bool:
        """Whether a field needs one time for all points."""
        return any(part.field.unsteady for part in self.parts)

    @property
    def timed(self) -> bool:
        return self.unsteady or any(part.factor for part in self.parts)

    def pieces(self, count: int, step: float) -> list[Leg]:
        """`step` is one that suits most paths, as a share of the whole leg."""
        short = replace(self, first_step=min(1.0, step * count))
        if not self.timed:
            return [replace(short, end=self.end / count)] * count
        cuts = np.linspace(self.start, self.end, count + 1).tolist()
        return [replace(short, start=a, end=b) for a, b in itertools.pairwise(cuts) if a != b]

    def velocity(self, t: Array | float, points: Array) -> Array:
        return self._sum(t, points, divergence=False)

    def divergence(self, t: Array | float, points: Array) -> Array:
        return self._sum(t, points, divergence=True)

    def _sum(self, t: Array | float, points: Array, *, divergence: bool) -> Array:
        total = np.zeros(points.shape[divergence:])
        moment = t if isinstance(t, float) else math.nan  # Only steady fields get many times.
        for part in self.parts:
            evaluate = part.field.divergence if divergence else part.field.velocity
            total += part.weight * _factor(part.factor, t) * evaluate(moment, points)
        return total


def _factor(g: Callable[[float], float] | None, t: Array | float) -> Array | float:
    if g is None:
        return 1.0
    if isinstance(t, float):
        return g(t)
    times, which = np.unique(t, return_inverse=True)
    return np.array(list(map(g, times.tolist())))[which]


def legs_between(box: UnitBox, velocity: Velocity, t0: float, t1: float) -> list[Leg]:
    ends = np.array(sorted((t0, t1)))
    terms = [
        t
        for t in terms_of(velocity)
        if t.profile.support[0] < ends[1] and ends[0] < t.profile.support[1]
    ]
    given = {t: t.parts if isinstance(t, SteadyTerm) else ((t.weight, t.field),) for t in terms}
    fields = {id(f): PointwiseField(box, f) for parts in given.values() for _, f in parts}

    # Paths ask for the same few times again and again.
    factors = {t: functools.lru_cache(1 << 14)(t.profile.smooth_part) for t in terms}

    def parts_of(term: Term, level: float, *, timed: bool) -> tuple[Part, ...]:
        factor = factors[term] if timed and term.profile.functions else None
        return tuple(Part(fields[id(f)], level * weight, factor) for weight, f in given[term])

    cuts = cut_at_switches(terms, ends)
    legs: list[Leg] = []
    for start, end in itertools.pairwise(cuts.tolist()[:: 1 if t0 < t1 else -1]):
        levels = {t: float(t.profile.level(np.array([(start + end) / 2]))[0]) for t in terms}
        active = [term for term in terms if levels[term]]
        if not box.has_exits and len(active) == 1 and isinstance(term := active[0], SteadyTerm):
            # A lone field times g(t) has the field's own paths, followed for the integral of g.
            duration, gross = _integrals(term.profile, start, end, (end - start) / (t1 - t0))
            parts = parts_of(term, 1.0, timed=False)
            if legs and legs[-1].parts == parts and not legs[-1].timed:
                duration += legs.pop().end
            if abs(duration) > 1e-14 * gross:
                legs.append(Leg(0.0, duration, parts))
        elif active:
            each = (parts_of(term, levels[term], timed=True) for term in active)
            leg = Leg(start, end, sum(each, ()))
            legs.append(leg if leg.timed else replace(leg, start=0.0, end=end - start))
    return legs


def _integrals(profile: Profile, start: float, end: float, share: float) -> tuple[float, float]:
    """Of the profile and of its size. Pieces are short enough for any pulse to be sampled."""
    count = math.ceil(share * survey.MOMENTS / 4) if profile.functions else 1
    edges = np.unique(np.linspace(start, end, count + 1))
    areas = np.diff(edges) * profile.means(Span(edges))
    return math.copysign(1, end - start) * math.fsum(areas), float(abs(areas).sum())


def surveyed(box: UnitBox, legs: Sequence[Leg], span: float, paths: float, work: Work) -> list[Leg]:
    """The legs with the widths of their features, for tracing so many paths."""
    steady: dict[PointwiseField, Widths] = {}
    samples = math.prod(survey.lattice_shape(box))
    crossings = [_cells_crossed(box, leg) for leg in legs]
    # For a few paths on a large grid, short steps all the way cost less than a survey.
    price = (paths + STEPS_PER_CALL) * _SAMPLES_PER_STEP
    skip_steady = price * (sum(crossings) + 8) < samples * (box.grid.ndim + 1)
    skip_unsteady = price * (sum(crossings) + survey.MOMENTS / 2) < samples * survey.MOMENTS / 4
    result = []
    for i, leg in enumerate(legs):

        def report(done: float, i: int = i) -> None:
            work.reach(_SURVEY_SHARE * (i + done) / len(legs))

        when = leg.start, leg.end, abs(leg.end - leg.start) / span if leg.timed else 1.0
        widths = Widths()
        for factor in dict.fromkeys(part.factor for part in leg.parts if part.factor):
            widths += survey.survey_factor(box, factor, *when)
        for varying in dict.fromkeys(part.field for part in leg.parts if not part.field.constant):
            if skip_unsteady if varying.unsteady else skip_steady:
                widths += survey.narrowest_everywhere(varying, *when)
            elif varying.unsteady:
                # Beyond this, paths would exceed the work limit anyway.
                crossed = min(crossings[i], 16 * survey.MOMENTS)
                widths += survey.survey_unsteady(varying, *when, crossed, report)
            else:
                if varying not in steady:
                    steady[varying] = survey.survey_steady(varying)
                widths += steady[varying]
        result.append(replace(leg, widths=widths))
        report(1.0)
    return result


def _cells_crossed(box: UnitBox, leg: Leg) -> float:
    """Roughly, by a fast path."""
    points = np.random.default_rng(0).random((box.grid.ndim, 32))
    cells = np.array(box.grid.shape)[:, None]
    shares = (0.13, 0.41, 0.79) if leg.timed else (0.5,)
    try:
        speeds = [abs(leg.velocity(leg.start + (leg.end - leg.start) * s, points)) for s in shares]
    except NotFiniteError:  # That is a fault only if a path gets there.
        return max(box.grid.shape)
    fast = np.sort((cells * np.array(speeds)).max(axis=1), axis=1)[:, -3]
    return abs(leg.end - leg.start) * float(fast.mean())
