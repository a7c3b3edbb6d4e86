"""The figures of the paper's experiments."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from .._studies.paper import Experiment
from ._convergence import convergence
from ._field import field

_TITLES = {"constant": "constant field", "sobolev": "Sobolev field"}


def fields_figure(experiments: Sequence[Experiment]) -> Figure:
    figure = Figure(figsize=(11, 3.7), layout="constrained")
    grid = experiments[0].grid
    panels = {"exact": experiments[0].exact}
    panels |= {_TITLES[run.study.name]: run.computed for run in experiments}
    axes = figure.subplots(1, len(panels))
    for ax, (title, values) in zip(axes, panels.items(), strict=True):
        field(grid, values, ax=ax, title=title, colorbar=ax is axes[-1], vmin=-1, vmax=1)
    figure.suptitle(f"t = 2, h = 1/{grid.shape[0]}")
    return figure


def errors_figure(experiments: Sequence[Experiment]) -> Figure:
    figure = Figure(figsize=(9, 4), layout="constrained")
    for ax, run in zip(figure.subplots(1, len(experiments), sharey=True), experiments, strict=True):
        errors = {name: run.study.errors[name] for name in ("L1", "H-1")}
        convergence(run.study.h, errors, ax=ax, title=_TITLES[run.study.name])
    return figure
