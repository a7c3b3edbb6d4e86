"""The figures of the paper's experiments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from .._studies.paper import Experiment, predicted_orders
from .._studies.study import Study, typeset, with_scheme
from ._convergence import convergence
from ._field import field
from ._margin import add_legend

TITLES = {"constant": "constant field", "sobolev": "Sobolev field"}


def _title(study: Study) -> str:
    return with_scheme(TITLES[study.name], study.scheme)


def fields_figure(experiments: Sequence[Experiment]) -> Figure:
    figure = Figure(figsize=(11, 3.7), layout="constrained")
    grid = experiments[0].pictured.grid
    panels = {"exact": experiments[0].exact}
    panels |= {TITLES[run.study.name]: run.pictured.rho for run in experiments}
    axes = figure.subplots(1, len(panels))
    for ax, (title, values) in zip(axes, panels.items(), strict=True):
        field(grid, values, ax=ax, title=title, colorbar=ax is axes[-1], vmin=-1, vmax=1)
    figure.suptitle(with_scheme(f"t = 2, h = 1/{grid.shape[0]}", experiments[0].study.scheme))
    return figure


def errors_figure(experiments: Sequence[Experiment]) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    for ax, run in zip(figure.subplots(1, len(experiments), sharey=True), experiments, strict=True):
        errors = {name: run.study.errors[name] for name in ("L1", "H-1")}
        convergence(run.study.h, errors, ax=ax, title=_title(run.study))
    return figure


def distances_figure(experiments: Sequence[Experiment]) -> Figure:
    figure = Figure(figsize=(11, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    studies = {_title(run.study): run.study for run in experiments}
    for title, study in studies.items():
        bars = abs(study.brackets["KR"] - study.errors["KR"])
        left.errorbar(1 / study.h, study.errors["KR"], bars, fmt="o-", capsize=4, label=title)
    left.set_xscale("log", base=2)
    theorem = ": bounded in theory" if experiments[0].study.scheme == "upwind" else ""
    left.set(xlabel="1/h", ylabel="error", ylim=0, title=r"KR with $r = \sqrt{h}$" + theorem)
    left.grid(alpha=0.3)
    add_legend(left)
    errors = {title: study.errors["W1"] for title, study in studies.items()}
    convergence(experiments[0].study.h, errors, ax=right, title="$W_1$")
    return figure


def optimality_figure(studies: Mapping[float, Study]) -> Figure:
    figure = Figure(figsize=(13.5, 3.8), layout="constrained")
    *error_axes, ax = figure.subplots(1, 3)
    h = next(iter(studies.values())).h
    formulas = {"L1": "(1 - s)/2", "W1": "1 - s/2"}
    for (name, formula), errors_ax in zip(formulas.items(), error_axes, strict=True):
        errors = {f"s = {s:g}": study.errors[name] for s, study in studies.items()}
        convergence(h, errors, slopes=(), ax=errors_ax, title=typeset(name))
        (line,) = ax.plot([0, 1], [predicted_orders(s)[name] for s in (0, 1)], label=formula)
        orders = [study.orders[name][-1] for study in studies.values()]
        ax.plot([*studies], orders, "o", color=line.get_color(), label=f"{typeset(name)}, observed")
    ax.set(xlabel="s", ylabel="order", title="orders between the two finest grids")
    ax.grid(alpha=0.3)
    add_legend(ax)
    return figure
