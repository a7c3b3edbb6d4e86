"""The figures of the experiments on meshes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._solver.solution import Solution
from .._studies.meshes import FAMILIES, MEASURES, MeshRun
from .._studies.study import Study, typeset, with_scheme
from ._convergence import convergence
from ._field import field
from ._paper import TITLES

_STYLES = {"explicit": "o-", "implicit": "x--"}


def errors_figure(runs: Sequence[MeshRun]) -> Figure:
    figure = Figure(figsize=(12, 7), layout="constrained")
    axes = figure.subplots(len(TITLES), len(MEASURES), sharex=True)
    for row, (name, title) in zip(axes, TITLES.items(), strict=True):
        for ax, measure in zip(row, MEASURES, strict=True):
            _draw_errors(ax, [run for run in runs if run.field == name], measure)
            label = r"KR with $r = \sqrt{h}$" if measure == "KR" else typeset(measure)
            ax.set_title(f"{label}, {title}")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def _draw_errors(ax: Axes, runs: Sequence[MeshRun], measure: str) -> None:
    for run in runs:
        study, colour = run.study, f"C{[*FAMILIES].index(run.family)}"
        label = f"{run.family}, {run.scheme}"
        ax.plot(1 / study.h, study.errors[measure], _STYLES[run.scheme], c=colour, label=label)
        if measure in study.brackets:
            ax.vlines(1 / study.h, *study.brackets[measure], color=colour)
    ax.set_xscale("log", base=2)
    ax.set(xlabel="1/h", ylabel="error")
    ax.grid(alpha=0.3)
    if measure == "KR":  # It stays bounded if the theorem holds.
        ax.set_ylim(bottom=0)
        return
    h = runs[0].study.h
    lowest = min(float((run.study.errors[measure] / np.sqrt(run.study.h)).min()) for run in runs)
    ax.plot(1 / h, 0.9 * lowest * np.sqrt(h), "k:", label="$h^{1/2}$")
    ax.set_yscale("log")


def fields_figure(runs: Sequence[MeshRun]) -> Figure:
    shown = [run for run in runs if run.scheme == runs[0].scheme]
    columns = len(shown) // len(TITLES)
    figure = Figure(figsize=(3 * columns + 1.5, 6.4), layout="constrained")
    axes = figure.subplots(len(TITLES), columns, squeeze=False)
    for ax, run in zip(axes.flat, shown, strict=True):
        rho, title = run.pictured.rho, f"{run.family}, {TITLES[run.field]}"
        largest = max(abs(other.pictured.rho).max() for other in shown if other.field == run.field)
        style = {"vmin": -largest, "vmax": largest, "colorbar": ax in axes[:, -1]}
        field(run.pictured.grid, rho, ax=ax, title=title, **style)
    figure.suptitle(f"The {runs[0].scheme} scheme at t = 2, with n = 32")
    return figure


def peterson_figure(study: Study, run: Solution) -> Figure:
    figure = Figure(figsize=(10.5, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    error = run.rho - run.grid.centroids[:, 0]
    field(run.grid, error, ax=left, title="the error at t = 1, with n = 32", label="error")
    title = with_scheme(study.name, study.scheme)
    convergence(study.h, study.errors, slopes=(0.5, 1), ax=right, title=title)
    return figure
