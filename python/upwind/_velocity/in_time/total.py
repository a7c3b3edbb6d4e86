"""The unsteady terms of a velocity, taken together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._grid import Domain
from ..faces import Normal
from ..terms import UnsteadyTerm, weighted_sum
from .legendre import Interval


class UnsteadyTotal:
    def __init__(self, terms: Sequence[UnsteadyTerm], grid: Domain) -> None:
        self.terms, self.grid = terms, grid
        self._on_grid = {term: term.field.on(grid, transient=True) for term in terms}

    def normal(self, axis: int, t0: float, t1: float) -> Normal:
        """The mean from t0 to t1, or the value if they are equal. It lasts until the next call."""
        parts = [
            (term.weight, on_grid.normal(axis, term.profile, t0, t1))
            for term, on_grid in self._on_grid.items()
        ]
        return weighted_sum(self.grid, axis, parts)

    def ahead(self, axis: int, t: float) -> Normal:
        """A new array for a time that the run may never reach, so it raises and does not warn."""
        parts = [
            (term.weight, self._on_grid[term].normal(axis, term.profile, t, t, strict=True))
            for term in self.on_at(t)
        ]
        return weighted_sum(self.grid, axis, parts)

    def on_at(self, t: float) -> list[UnsteadyTerm]:
        return [term for term in self.terms if term.profile.level_at(t)]

    def between_switches(self, whole: Interval, t: float) -> Interval:
        """The part of an interval that holds `t` and no switch."""
        cuts = np.array(whole)
        for term in self.terms:
            cuts = term.profile.split(cuts)
        after = min(max(int(np.searchsorted(cuts, t)), 1), len(cuts) - 1)
        return Interval(*cuts[after - 1 : after + 1].tolist())
