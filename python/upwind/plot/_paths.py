"""Random characteristics beside the true ones."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base.checks import integer
from .._exact.flow import trajectories
from ..markov import Sample
from ._axes import axes_or_new
from ._margin import add_legend
from ._ticks import space_ticks

_POINTS_PER_CURVE = 100


def paths(sample: Sample, *, count: int = 12, exact: bool = True, ax: Axes | None = None) -> Axes:
    """Draws the first `count` paths of a sample, and the true trajectories from their starts.

    Paths are not wrapped. In 1D they are drawn against time, and in 3D seen from above.
    """
    if sample.paths is None or sample.times is None:
        raise ValueError("the sample has no paths: make it with markov.sample(..., paths=True)")
    shown = sample.paths[:, : integer("count", count, 1)]
    thin: dict[str, Any] = {"linewidth": 0.6, "alpha": 0.8}
    curves = [(sample.times, shown, thin, "random characteristics")]
    if exact:
        times = np.linspace(0, sample.t, _POINTS_PER_CURVE)
        points = trajectories(sample.grid, shown[0], sample.velocity, times, 1e-7)
        curves.append((times, points, {"linewidth": 1.2, "color": "k"}, "true flow"))
    ax = axes_or_new(ax)
    line = sample.grid.ndim == 1
    for times, where, style, label in curves:
        ax.plot(where[..., 0], times if line else where[..., 1], **style)[0].set_label(label)
    ax.set(xlabel="x", ylabel="t" if line else "y", aspect="auto" if line else "equal")
    space_ticks(ax)
    add_legend(ax)
    return ax
