"""Transport plans between clouds, in integer masses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base.checks import Indices
from .clouds import TOTAL, Cloud, Masses


class Plan(NamedTuple):
    tails: Indices
    heads: Indices
    masses: Masses

    def cost(self, sources: Cloud, sinks: Cloud) -> float:
        costs = sources.metric.costs(sources.points, sinks.points, self.tails, self.heads)
        return float((costs * self.masses).sum()) / TOTAL


def in_order(supply: Masses, demand: Masses) -> Plan:
    """Serves the first sinks from the first sources."""
    return refined(
        Plan(np.zeros(1, np.intp), np.zeros(1, np.intp), supply.sum()[None]), supply, demand
    )


def refined(plan: Plan, supply: Masses, demand: Masses) -> Plan:
    """A plan between points, from one between clusters that are ranges of those points.

    All mass is laid out on a line in the order of the sources, and on another in the order of the
    sinks. A shipment is an interval on both, and is cut wherever a point ends on either.
    """
    by_tail = np.lexsort((plan.heads, plan.tails))
    masses = plan.masses[by_tail]
    by_head = np.argsort(plan.heads[by_tail], kind="stable")
    on_source_line, on_sink_line = _starts(masses), _starts(masses[by_head])
    shift = np.empty_like(masses)
    shift[by_head] = on_sink_line - on_source_line[by_head]

    source_starts, sink_starts = _starts(supply), _starts(demand)
    mapped = sink_starts - shift[by_head[_containing(on_sink_line, sink_starts)]]
    cuts = distinct(np.concatenate([on_source_line, source_starts, mapped]))
    heads = _containing(sink_starts, cuts + shift[_containing(on_source_line, cuts)])
    return Plan(_containing(source_starts, cuts), heads, np.diff(cuts, append=masses.sum()))


def distinct(values: Masses) -> Masses:
    """As np.unique, which for integers is several times slower in some NumPy releases."""
    values = np.sort(values)
    return values[np.r_[True, values[1:] != values[:-1]]]


def _starts(masses: Masses) -> Masses:
    return np.cumsum(masses) - masses


def _containing(starts: Masses, positions: Masses) -> Indices:
    return np.searchsorted(starts, positions, "right") - 1
