"""The transport problem between two clouds, by the simplex method on a growing set of arcs."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._base.checks import Array, Indices
from ..._base.progress import Report
from .clouds import Cloud
from .plans import Plan, distinct, in_order, refined

_WORK_PER_CALL = 20_000_000
_MOST_ROUNDS = 500
_ARCS_OFFERED = 2  # By each node in each round.
_ARCS_KEPT = 6  # For each node.


@dataclass
class Bracket:
    """The best plan and the best potential so far, for unit mass."""

    sources: Cloud
    sinks: Cloud
    plan: Plan
    upper: float
    sink_potential: Array
    lower: float = 0.0

    @staticmethod
    def of_plan(sources: Cloud, sinks: Cloud, plan: Plan) -> Bracket:
        return Bracket(sources, sinks, plan, plan.cost(sources, sinks), np.zeros(len(sinks)))

    def within(self, rtol: float) -> bool:
        return self.upper - self.lower <= rtol * self.lower

    def offer_plan(self, plan: Plan) -> None:
        cost = plan.cost(self.sources, self.sinks)
        if cost < self.upper:
            self.plan, self.upper = plan, cost

    def offer_potential(self, at_sources: Array, at_sinks: Array) -> None:
        """It must fall by no more than the cost from any source to any sink."""
        value = self.sources.mean(at_sources) - self.sinks.mean(at_sinks)
        if value > self.lower:
            self.sink_potential, self.lower = at_sinks, value


def lift(coarse: Bracket, sources: Cloud, sinks: Cloud) -> Bracket:
    """The coarse plan, on finer clouds."""
    return Bracket.of_plan(sources, sinks, refined(coarse.plan, sources.masses, sinks.masses))


def lift_potential(
    coarse: Bracket, fine: Bracket, slack: float, report: Report, count: int = 1
) -> tuple[Array, Indices, Indices]:
    """Offers the coarse potential to `fine`. Returns it, and the arcs on which it is tightest."""
    sources, sinks = fine.sources, fine.sinks
    at_sources = coarse.sinks.cheapest(coarse.sink_potential, sources.points, slack)[0]
    report(1 / 3)
    negated, tails = sources.cheapest(-at_sources, sinks.points, slack, count)
    report(2 / 3)
    at_sources, heads = sinks.cheapest(-negated, sources.points, slack, count)
    fine.offer_potential(at_sources, -negated)
    return np.concatenate([at_sources, -negated]), tails, heads


def tighten(coarse: Bracket, fine: Bracket, rtol: float, deadline: float, report: Report) -> float:
    """Improves `fine`, which holds the lifted plan, until it is within `rtol` or time is up.

    Returns the width that the bracket had from lifting alone.
    """
    sources, sinks = fine.sources, fine.sinks
    n, m = len(sources), len(sinks)
    slack = 0.15 * rtol * min(fine.upper, 2 * coarse.upper + 1e-3 * fine.upper)
    slack = max(slack, 1e-14 * fine.upper)
    centre, tails, heads = lift_potential(coarse, fine, slack, lambda _: report(0.0), _ARCS_OFFERED)
    first_gap = fine.upper - fine.lower
    simplex = _core.Simplex(np.concatenate([sources.masses, sinks.masses]), n)
    kept = fine.plan.tails * m + fine.plan.heads
    # Tolls through the root hold the potential within reach of the last one. That keeps the
    # basis in small pieces, which are cheap to pivot, and stops a degenerate problem from swinging.
    reach = 2 * first_gap * np.r_[np.ones(n), -np.ones(m)]
    for _ in range(_MOST_ROUNDS):
        if fine.within(rtol) or time.monotonic() > deadline:
            break
        done = _share_closed(first_gap, fine, rtol)
        report(done)
        offered = [np.arange(n)[:, None] * m + heads, tails * m + np.arange(m)[:, None]]
        arcs = distinct(np.concatenate([kept, *offered], axis=None))
        i, j = np.divmod(arcs, m)
        costs = sources.metric.costs(sources.points, sinks.points, i, j)
        simplex.set_arcs(i, j, costs, centre + reach)
        while not simplex.run(slack, _WORK_PER_CALL) and time.monotonic() < deadline:
            report(done)
        fine.offer_plan(_plan_of(simplex))

        potential = simplex.potentials()
        at_sources, at_sinks = potential[:n], potential[n:]
        highest, heads = sinks.cheapest(at_sinks, sources.points, slack, _ARCS_OFFERED)
        negated, tails = sources.cheapest(-at_sources, sinks.points, slack, _ARCS_OFFERED)
        fine.offer_potential(highest, at_sinks)
        fine.offer_potential(at_sources, -negated)

        most = _ARCS_KEPT * (n + m)
        reduced = costs - at_sources[i] + at_sinks[j]
        kept = arcs if len(arcs) <= most else arcs[np.argpartition(reduced, most)[:most]]
        centre = (potential + np.concatenate([highest, -negated])) / 2
        reach *= 2 if reach[0] < 4 * costs.max() else 1
        slack = min(slack, max(0.15 * rtol * fine.upper, 1e-14 * costs.max()))
    return first_gap


def _share_closed(first_gap: float, bracket: Bracket, rtol: float) -> float:
    """Each round narrows the bracket by about the same factor."""
    gap, goal = bracket.upper - bracket.lower, rtol * bracket.upper
    return math.log(first_gap / gap) / math.log(first_gap / goal) if 0 < goal < gap else 1.0


def _plan_of(simplex: _core.Simplex) -> Plan:
    """The simplex's flow, with what passes through the root sent directly."""
    tails, heads, masses = simplex.shipments()
    sent, received = heads < 0, tails < 0
    direct = ~(sent | received)
    if direct.all():
        return Plan(tails, heads, masses)
    rest = in_order(masses[sent], masses[received])
    return Plan(
        np.concatenate([tails[direct], tails[sent][rest.tails]]),
        np.concatenate([heads[direct], heads[received][rest.heads]]),
        np.concatenate([masses[direct], rest.masses]),
    )
