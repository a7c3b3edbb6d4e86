"""Fields on a grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import StepPatch
from numpy.typing import ArrayLike

from .._base.checks import AXIS_NAMES, Array, choice, number
from .._grid import Grid, along, cell_values
from ._axes import axes_or_new
from ._margin import add_colour_bar
from ._scale import colours, drawable_unit, extremes, is_constant
from ._text import maths_if_valid
from ._ticks import space_ticks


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

    Signed values get a diverging colour map centred on zero. For values that stay away from zero,
    the colours span just their range. Cells that are not inside are grey.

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
        title = f"{title + ', ' if title else ''}{AXIS_NAMES[axis]} = {place:.10g}"
    ax = axes_or_new(ax)
    if grid.ndim == 1:
        style = {"label": title, **style}
    picture = Picture(ax, grid, shown, data, extremes(data), style)
    picture.label_values(label, maths_if_valid(label), colorbar=colorbar)
    if title:
        ax.set_title(title, **maths_if_valid(title))
    return ax


class Picture:
    """Values that fill the grid's box along one or two of its axes. NaN is left blank."""

    def __init__(
        self,
        ax: Axes,
        grid: Grid,
        axes: Sequence[int],
        values: Array,
        span: tuple[float, float],
        style: Mapping[str, Any],
    ) -> None:
        """`span` is the range of these values, and of any that `show` will get."""
        self._ax = ax
        own_scale = any(style.get(key) is not None for key in ("vmin", "vmax", "norm"))
        self._unit = 1.0 if own_scale else drawable_unit(*span)
        span, values = (span[0] / self._unit, span[1] / self._unit), values / self._unit
        box = [end[axis] for axis in axes for end in (grid.lower, grid.upper)]
        self._artist: StepPatch | AxesImage
        if len(axes) == 1:
            self._artist = _steps(ax, box, values, span, {"baseline": None, **style})
        else:
            stretch = (box[1] - box[0]) / (box[3] - box[2])
            options: dict[str, Any] = {
                "extent": box,
                "aspect": "equal" if 0.1 < stretch < 10 else "auto",
            }
            self._artist = ax.imshow(values.T, origin="lower", **options | colours(*span, style))
            ax.set(ylabel=AXIS_NAMES[axes[1]], facecolor="0.7")
        ax.set_xlabel(AXIS_NAMES[axes[0]])
        space_ticks(ax)

    def label_values(self, label: str, text: Mapping[str, Any], *, colorbar: bool = True) -> None:
        if self._unit != 1:
            label = f"{label} / {self._unit:.0e}"
        if isinstance(self._artist, StepPatch):
            self._ax.set_ylabel(label, **text)
        elif colorbar:
            add_colour_bar(self._ax, self._artist).set_label(label, **text)

    def show(self, values: Array) -> None:
        """Replaces the values, and keeps the scale."""
        self._artist.set_data(values.T / self._unit)


def _steps(
    ax: Axes, ends: Sequence[float], values: Array, span: tuple[float, float], style: dict[str, Any]
) -> StepPatch:
    earlier = ax.dataLim.frozen()
    steps = ax.stairs(values, np.linspace(ends[0], ends[1], len(values) + 1), **style)
    if style["baseline"] is None and style.get("orientation") != "horizontal":
        # matplotlib would magnify rounding errors, and its older releases always include 0.
        ax.dataLim.set(earlier)
        steps.sticky_edges.y.clear()
        heights = (span[0], span[0]) if is_constant(*span) else span
        ax.update_datalim(list(zip(ends, heights, strict=True)))
        ax.autoscale_view()
    return steps
