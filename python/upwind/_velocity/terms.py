"""A velocity is a sum of terms, each a field times a factor in time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.checks import Array
from .._grid import Domain, Structured, along
from .faces import Normal, face_sets
from .fields import SteadyField, normal_on
from .profile import Profile, Switch
from .unsteady import UnsteadyField

_MOST_HELD = 8


@dataclass(frozen=True, eq=False)
class SteadyTerm:
    parts: tuple[tuple[float, SteadyField], ...]  # Weights and fields, to be summed once.
    profile: Profile

    def scaled(self, factor: float) -> SteadyTerm:
        return replace(self, parts=tuple((factor * weight, field) for weight, field in self.parts))

    def normal(self, grid: Domain, axis: int) -> Normal:
        return weighted_sum(
            grid, axis, [(w, normal_on(grid, field, axis)) for w, field in self.parts]
        )


@dataclass(frozen=True, eq=False)
class UnsteadyTerm:
    weight: float
    field: UnsteadyField
    profile: Profile

    def scaled(self, factor: float) -> UnsteadyTerm:
        return replace(self, weight=factor * self.weight)


Term = SteadyTerm | UnsteadyTerm


def fields_of(term: Term) -> list[SteadyField | UnsteadyField]:
    return [field for _, field in term.parts] if isinstance(term, SteadyTerm) else [term.field]


def cut_at_switches(terms: Iterable[Term], ends: Array) -> Array:
    """The two ends of a span of time, and the switches of any term between them, in order."""
    return np.unique(np.concatenate([ends, *(term.profile.split(ends) for term in terms)]))


def merged(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Joins steady terms that share their factor, so that a step reads one set of arrays."""
    result: list[Term] = []
    # Only these are compared, as there may be thousands of frames. Functions need not hash.
    alike: dict[tuple[Switch, ...], list[int]] = {}
    for term in terms:
        candidates = alike.setdefault(term.profile.switches, [])
        for i in candidates:
            other = result[i]
            if (
                isinstance(term, SteadyTerm)
                and isinstance(other, SteadyTerm)
                and term.profile == other.profile
            ):
                result[i] = replace(other, parts=other.parts + term.parts)
                break
        else:
            candidates.append(len(result))
            result.append(term)
    return tuple(result)


def running_sum(grid: Domain, parts: Iterable[tuple[float, Sequence[Normal]]]) -> Iterator[Normal]:
    """For each axis, the weighted sum of any number of fields, of which it holds only a few."""
    held: list[tuple[float, Sequence[Normal]]] = []

    def sums() -> Iterator[Normal]:
        return (weighted_sum(grid, a, [(w, n[a]) for w, n in held]) for a in range(face_sets(grid)))

    for part in parts:
        if len(held) == _MOST_HELD:
            held = [(1.0, [normal._replace(blur=None) for normal in sums()])]
        held.append(part)
    return sums()


def weighted_sum(grid: Domain, axis: int, parts: Sequence[tuple[float, Normal]]) -> Normal:
    if len(parts) == 1 and parts[0][0] == 1:
        return parts[0][1]
    n = grid.shape[axis]
    total = np.zeros((1,) * len(grid.shape))
    for weight, (values, *_) in parts:
        if len(parts) > 1 and values.shape[axis] == n > 1 and isinstance(grid, Structured):
            values = np.concatenate([values, values[along(axis, slice(1))]], axis)
        with np.errstate(all="ignore"):  # Closed faces may hold anything.
            total = total + weight * values
    speed = max((abs(weight) * part.speed for weight, part in parts), default=0.0)
    blurs = [(abs(weight), part.blur) for weight, part in parts if part.blur]
    return Normal(total, speed, lambda at: sum((w * blur(at) for w, blur in blurs), 0 * at))
