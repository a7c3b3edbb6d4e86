"""Errors against resolution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from numpy.typing import ArrayLike

from .._base.checks import Array, brief, number, real_array
from .._studies.study import Study, typeset, with_scheme
from ._axes import axes_or_new
from ._margin import add_legend
from ._text import PLAIN, maths_if_valid, wrapped

_BELOW = 0.75  # A reference line on top of its curve would hide it.
_TITLE_WIDTH, _LABEL_WIDTH = 52, 20  # In characters.


def convergence(
    h: ArrayLike,
    errors: Mapping[str, ArrayLike],
    *,
    slopes: Sequence[float] = (0.5,),
    ax: Axes | None = None,
    title: str | None = None,
) -> Axes:
    """Draws errors against 1/h on logarithmic axes.

    Parameters
    ----------
    h : array
        Cell widths.
    errors : mapping
        For each measure's name, one error per width.
    slopes : sequence of float
        Orders p for which to draw a multiple of h**p, beside the curve closest to that order.
    ax : Axes, optional
    title : str, optional
    """
    ax = axes_or_new(ax)
    _draw(ax, h, errors, slopes)
    ax.set_title(title or "", **maths_if_valid(title or ""))
    return ax


def study(result: Study, *, slopes: Sequence[float] = (0.5,), ax: Axes | None = None) -> Axes:
    """Draws a study's errors as `convergence` does, with the brackets of distances as bars.

    Its name and the labels of its measures are shown as they are, and never read as mathtext.
    """
    ax = axes_or_new(ax)
    legend = _draw(ax, result.h, result.errors, slopes)
    own_labels = {name for name in result.errors if typeset(name) == name}
    for text in legend.get_texts():
        if text.get_text() in own_labels:
            text.set(text=wrapped(text.get_text(), _LABEL_WIDTH), **PLAIN)
    for lower, upper in result.brackets.values():
        ax.vlines(1 / result.h, lower, upper, color="k", zorder=3)
    title = with_scheme(result.name, result.scheme), f"against {result.reference}"
    lines = [wrapped(line, _TITLE_WIDTH) for line in title]
    ax.set_title("\n".join(lines), fontsize="medium", **PLAIN)
    return ax


def _draw(
    ax: Axes, h: ArrayLike, errors: Mapping[str, ArrayLike], slopes: Sequence[float]
) -> Legend:
    widths = real_array("h", h)
    if widths.ndim != 1 or not (widths > 0).all():
        raise ValueError(f"h must be a list of positive cell widths, got {brief(h)}")
    curves, lines = [], []
    for name, given in errors.items():
        values = real_array(f"errors[{name!r}]", given)
        if values.shape != widths.shape:
            raise ValueError(f"errors[{name!r}] needs one value for each h, got {brief(given)}")
        shown = (values > 0) & np.isfinite(values)
        lines += ax.plot(1 / widths[shown], values[shown], "o-", label=typeset(name))
        if shown.any():
            curves.append((widths[shown], values[shown]))
    for i, slope in enumerate(slopes):
        line = _reference(widths, number("slopes", slope), curves)
        ax.plot(
            1 / widths, line, "k", linestyle=("--", ":", "-.")[i % 3], label=f"$h^{{{slope:g}}}$"
        )
    if not ax.dataLim.y1 > 0:  # Every error is 0, and a logarithmic axis needs some value.
        ax.update_datalim([(1 / width, 1.0) for width in widths])
    ax.set_xscale("log", base=2)
    ax.set(yscale="log", xlabel="1/h", ylabel="error")
    if widths.size and widths.max() < 4 * widths.min():  # It may not hold two powers of 2.
        ends = 1 / np.array([widths.max(), widths.min()])
        ax.set_xticks(ends, [f"{end:.4g}" for end in ends])
    ax.grid(alpha=0.3)
    return add_legend(ax, lines)


def _reference(widths: Array, slope: float, curves: Sequence[tuple[Array, Array]]) -> Array:
    """A multiple of h**slope, just below the curve that is most nearly parallel to it."""
    if not curves:
        return widths**slope
    gaps = [np.log(values) - slope * np.log(h) for h, values in curves]
    gap = min(gaps, key=lambda gap: gap.std() if len(gap) > 1 else np.inf)
    return _BELOW * np.exp(gap.mean() + slope * np.log(widths))
