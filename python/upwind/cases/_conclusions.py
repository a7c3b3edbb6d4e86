"""What was concluded about a case's files, as `upwind inspect` and `upwind run` tell it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from .._grid import Domain, share_of
from .._solver.bottleneck import polar_note
from .._solver.limit import max_dt
from .._velocity.faces import ignoring_leaks
from .._velocity.velocity import Velocity
from ._messages import reworded

_TOPICS = (
    *("grid", "mesh", "groups", "components", "staggering", "rotation", "units", "times", "land"),
    "notes",
)


def by_topic(findings: Mapping[str, Sequence[str]]) -> list[str]:
    return [
        f"{topic.capitalize()}: {'; '.join(line.rstrip('.') for line in findings[topic])}"
        for topic in dict.fromkeys([*_TOPICS, *findings])
        if findings.get(topic)
    ]


def land_report(grid: Domain) -> str:
    """All ranks call it."""
    share = share_of(grid)
    outside = int(share.team.sum(0.0 if grid.inside is None else float((~grid.inside).sum())))
    return f"{outside:,} of {math.prod(share.whole.shape):,} cells are left out"


def stable_step(grid: Domain, velocity: Velocity, t: float) -> float:
    with ignoring_leaks():  # The run itself warns of that.
        return max_dt(grid, velocity, t)


def step_report(grid: Domain, velocity: Velocity, t: float, unit: str, of_what: str = "") -> str:
    """All ranks call it."""
    step, lead = stable_step(grid, velocity, t), f"Stable step{of_what} at t = {t:.15g}"
    if math.isinf(step):
        return f"{lead}: any, as nothing moves"
    report = f"{lead}: {float(f'{step:.3g}'):g} {unit}".strip()
    note = polar_note(grid, velocity, t)
    return f"{report}; {reworded(note)}" if note else report
