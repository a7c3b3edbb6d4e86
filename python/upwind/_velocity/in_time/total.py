"""The unsteady terms of a velocity, taken together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._grid import Domain
from ..faces import Normal, face_sets
from ..terms import UnsteadyTerm, cut_at_switches, weighted_sum
from ..unsteady_stream import UnsteadyStream
from .legendre import Interval


class UnsteadyTotal:
    def __init__(self, terms: Sequence[UnsteadyTerm], grid: Domain) -> None:
        self.terms, self.grid = terms, grid
        self.has_rule_in_space = not all(isinstance(t.field, UnsteadyStream) for t in terms)
        self._on_grid = {term: term.field.on(grid, transient=True) for term in terms}

    def normal(self, axis: int, t0: float, t1: float) -> Normal:
        """The mean from t0 to t1, or the value if they are equal. It lasts until the next call."""
        parts = [
            (term.weight, on_grid.normal(axis, term.profile, t0, t1))
            for term, on_grid in self._on_grid.items()
        ]
        return weighted_sum(self.grid, axis, parts)

    def ahead(self, t: float, points: int | None = None) -> list[Normal]:
        """As `UnsteadyOnGrid.ahead`, for all axes."""
        terms = [(term, self._on_grid[term]) for term in self.on_at(t)]
        return [
            weighted_sum(
                self.grid,
                axis,
                [(term.weight, own.ahead(axis, term.profile, t, points)) for term, own in terms],
            )
            for axis in range(face_sets(self.grid))
        ]

    def on_at(self, t: float) -> list[UnsteadyTerm]:
        return [term for term in self.terms if term.profile.level_at(t)]

    def between_switches(self, whole: Interval, t: float) -> Interval:
        """The part of an interval that holds `t` and no switch."""
        cuts = cut_at_switches(self.terms, np.array(whole))
        after = min(max(int(np.searchsorted(cuts, t)), 1), len(cuts) - 1)
        return Interval(*cuts[after - 1 : after + 1].tolist())
