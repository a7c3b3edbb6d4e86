"""Where a plot goes."""

from __future__ import annotations

from matplotlib.axes import Axes


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # Only now, as it picks a backend.

    return pyplot.subplots(layout="constrained")[1]
