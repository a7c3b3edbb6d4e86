"""Errors against resolution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._checks import brief, number, real_array
from .._studies.study import Study, typeset
from ._axes import axes_or_new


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
        Orders p for which to draw the line h**p.
    ax : Axes, optional
    title : str, optional
    """
    widths = real_array("h", h)
    if widths.ndim != 1 or not (widths > 0).all():
        raise ValueError(f"h must be a list of positive cell widths, got {brief(h)}")
    ax = axes_or_new(ax)
    for name, given in errors.items():
        values = real_array(f"errors[{name!r}]", given)
        if values.shape != widths.shape:
            raise ValueError(f"errors[{name!r}] needs one value for each h, got {brief(given)}")
        ax.plot(1 / widths[values > 0], values[values > 0], "o-", label=typeset(name))
    for i, slope in enumerate(slopes):
        line = widths ** number("slopes", slope)
        ax.plot(
            1 / widths, line, "k", linestyle=("--", ":", "-.")[i % 3], label=f"$h^{{{slope:g}}}$"
        )
    ax.set_xscale("log", base=2)
    ax.set(yscale="log", xlabel="1/h", ylabel="error", title=title or "")
    ax.grid(alpha=0.3)
    ax.legend()
    return ax


def study(result: Study, *, slopes: Sequence[float] = (0.5,), ax: Axes | None = None) -> Axes:
    """Draws a study's errors as `convergence` does, with the brackets of distances as bars."""
    ax = convergence(result.h, result.errors, slopes=slopes, ax=ax)
    for lower, upper in result.brackets.values():
        ax.vlines(1 / result.h, lower, upper, color="k", zorder=3)
    ax.set_title(f"{result.name}\nagainst {result.reference}", fontsize="medium")
    return ax
