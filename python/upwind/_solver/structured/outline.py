"""What the layout of the arrays should know of a velocity. It affects the speed alone."""

from __future__ import annotations

import itertools
from typing import NamedTuple

from ..._grid import Structured, chart_of, metrics_of, share_of
from ..._velocity.schedule import window_of
from ..._velocity.terms import SteadyTerm
from ..._velocity.velocity import Velocity, terms_of
from .ordering import axis_order

_MOST_TERMS_TO_INSPECT = 8
_TERMS_OF_A_PIECE = 4  # Of an interpolated field, as a rule.


class Outline(NamedTuple):
    varies: tuple[bool, ...]  # Which axes the packed velocity is expected to depend on.
    terms: int  # The most that a step sums.

    @staticmethod
    def of(grid: Structured, velocity: Velocity) -> Outline:
        share, terms = share_of(grid), terms_of(velocity)
        steady = [term for term in terms if isinstance(term, SteadyTerm)]
        spans = [window_of(term)[1:] for term in steady]
        events = sorted([(start, 1) for start, _ in spans] + [(end, -1) for _, end in spans])
        at_once = max([1, *itertools.accumulate(change for _, change in events)])
        if len(steady) < len(terms):
            at_once = max(at_once, _TERMS_OF_A_PIECE)
        if share.mask is not None or not len(terms) == len(steady) <= _MOST_TERMS_TO_INSPECT:
            return Outline((True,) * grid.ndim, at_once)
        flags = [part.varies(share.whole) for term in steady for _, part in term.parts]
        flags += _varying_sizes(grid)
        walls = ["wall" in kinds for kinds in share.whole.boundary]
        return Outline(tuple(map(any, zip(walls, *flags, strict=True))), at_once)

    def joined(self, other: Outline) -> Outline:
        varies = tuple(map(any, zip(self.varies, other.varies, strict=True)))
        return Outline(varies, max(self.terms, other.terms))

    def axis_order(self, whole: Structured) -> list[int]:
        """Puts last a long axis, and in 2D preferably one that the velocity is constant along,
        or else the sizes of the cells.

        In 3D the order affects the rounding of the sum over the axes, so only the shape decides.
        """
        if whole.ndim != 2:
            return axis_order(whole)
        even = [not any(flags) for flags in zip(*_varying_sizes(whole), strict=True)]
        return axis_order(whole, [not varies for varies in self.varies], even)


def _varying_sizes(grid: Structured) -> list[tuple[bool, ...]]:
    """For each factor of the whole grid's volumes and areas, the axes that it depends on."""
    chart, metrics = chart_of(grid), metrics_of(grid)
    if chart.is_curvilinear or metrics.given:
        return [(True,) * grid.ndim]
    factors = [factor for axis in (None, *range(grid.ndim)) for factor in chart.sizes(axis)]
    factors += metrics.thickness.means.values() if metrics.thickness else []
    return [tuple(n > 1 for n in factor.shape) for factor in factors]
