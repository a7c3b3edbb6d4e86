"""Fields on a grid."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._checks import AXIS_NAMES, choice, number
from .._grid import Grid, along, cell_values
from ._axes import axes_or_new


def field(
    grid: Grid,
    values: ArrayLike,
    *,
    ax: Axes | None = None,
    normal: str = "z",
    at: float | None = None,
    title: str | None = None,
    label: str = r"$\rho$",
    colorbar: bool = True,
    **style: Any,
) -> Axes:
    """Draws cell values: as steps in 1D, as an image in 2D, and as a slice in 3D.

    Signed values get a diverging colour map centred on zero. Cells that are not inside are grey.

    Parameters
    ----------
    grid : Grid
    values : array
    ax : Axes, optional
    normal, at : str, float
        In 3D, the axis to slice across and the coordinate to slice at, by default the middle.
    title, label : str
        Of the plot and of the values.
    colorbar : bool
    **style
        For ``imshow``, or for ``stairs`` in 1D.
    """
    data = cell_values("values", grid, values)
    if grid.inside is not None:
        data = np.where(grid.inside, data, np.nan)
    shown = list(range(grid.ndim))
    if grid.ndim == 3:
        axis = shown.pop(AXIS_NAMES.index(choice("normal", normal, AXIS_NAMES)))
        low, high = grid.lower[axis], grid.upper[axis]
        place = (low + high) / 2 if at is None else number("at", at)
        if not low <= place <= high:
            raise ValueError(f"at must lie between {low} and {high} along {normal}, got {at}")
        data = data[along(axis, min(int((place - low) / grid.spacing[axis]), grid.shape[axis] - 1))]
        title = f"{title + ', ' if title else ''}{AXIS_NAMES[axis]} = {place:g}"
    ax = axes_or_new(ax)
    if grid.ndim == 1:
        ax.stairs(data, grid.edges[0], **{"baseline": None, "label": title, **style})
        ax.set(xlabel="x", ylabel=label)
    else:
        extent = [end[a] for a in shown for end in (grid.lower, grid.upper)]
        stretch = (extent[1] - extent[0]) / (extent[3] - extent[2])
        options: dict[str, Any] = {
            "extent": extent,
            "aspect": "equal" if 0.1 < stretch < 10 else "auto",
        }
        options |= colours(np.fmin.reduce(data, None), np.fmax.reduce(data, None))
        if "norm" in style:
            options |= {"vmin": None, "vmax": None}
        image = ax.imshow(data.T, origin="lower", **(options | style))
        ax.set(xlabel=AXIS_NAMES[shown[0]], ylabel=AXIS_NAMES[shown[1]], facecolor="0.7")
        if colorbar:
            ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.04, 1)), label=label)
    if title:
        ax.set_title(title)
    return ax


def colours(lowest: float, highest: float) -> dict[str, Any]:
    """The colour map and its limits for values in this range."""
    if lowest < -1e-9 * highest:
        limit = max(-lowest, highest)
        return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    return {"cmap": "viridis", "vmin": 0.0, "vmax": highest if highest > 0 else 1.0}
