"""Runs a problem at several resolutions and measures the errors."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from numbers import Real

import numpy as np

from .._base.arguments import require_arguments
from .._base.checks import Array, brief, choice, integer, number, positive
from .._base.progress import Progress
from .._exact.solution import exact_solution
from .._grid import Domain, cell_field, geometry_of, require_grid
from .._measures.diagnostics import compressibility
from .._measures.distances.distance import Distance
from .._solver.schemes import scheme_named
from .._solver.solution import Solution
from ..problems import Problem
from .measures import Measures, cell_size, error_norms, resolve
from .study import Study

_FINER = 4
_NO_DIVERGENCE = 1e-6  # The relative change of a density that the quadrature of a field explains.
_REFERENCE_DONE, _RUN_DONE = 0.25, 0.75  # Rough shares of the work at one resolution.


def convergence_study(
    problem: Problem,
    resolutions: Iterable[int],
    measures: Measures = ("L1", "H-1"),
    *,
    reference: str | int | None = None,
    scheme: str | None = None,
    rtol: float = 1e-3,
    callback: Callable[[Solution, Array], object] | None = None,
    progress: bool = True,
) -> Study:
    """Solves a problem at several resolutions, and measures the errors at its end time.

    Parameters
    ----------
    problem : upwind.problems.Problem
    resolutions : iterable of int
        At least two values of n for ``problem.grid(n)``.
    measures : list or dict
        ``"L1"``, any Lp such as ``"L2"`` or ``"Linf"``, ``"H-1"`` (with the mean removed),
        ``"W1"``, ``"KR"`` (with r = sqrt(h L), for the box's shortest side L), or a function
        ``f(grid, computed, reference)``. The keys of a dict are used as labels.
    reference : "exact", "characteristics" or int, optional
        Compare with the problem's own exact solution, with `exact_solution`, or with a run at
        this finer resolution. By default the first if there is one, else a run four times finer
        than the finest. A finer run has an error of its own, which makes orders look too high.
    scheme : str, optional
        As for `solve`. It replaces any in the problem's options, also for a finer run. The steps
        stay the problem's own.
    rtol : float
        For the transport distances.
    callback : callable, optional
        Called with each `Solution` and its reference, coarsest first.
    progress : bool
        Show one bar for the whole study, on a terminal or in a notebook, if it takes over a second.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an upwind.problems.Problem, got {brief(problem)}")
    if scheme is not None:
        problem = replace(problem, options={**problem.options, "scheme": scheme})
    scheme = scheme_named(problem.options.get("scheme", "upwind")).name
    listed = resolutions if isinstance(resolutions, Iterable) else [resolutions]
    sizes = sorted({integer("resolutions", n, 1) for n in listed})
    if len(sizes) < 2:
        raise ValueError(f"an order needs two resolutions or more, as in [32, 64]; got {sizes}")
    functions = resolve(
        measures,
        error_norms(positive("rtol", rtol)),
        ["grid", "computed", "reference"],
    )
    require_arguments("callback", callback, ["solution", "reference"])
    grids = [problem.grid(n) for n in sizes]
    for grid in grids:
        require_grid(grid, arrays=6)
    h = np.array([cell_size(grid) for grid in grids])
    if any(fine >= coarse for coarse, fine in itertools.pairwise(h)):
        raise ValueError(f"problem.grid(n) must get finer with n, but its cell widths are {h}")
    kind = _kind_of_reference(problem, reference, sizes[-1], grids[0])
    head_start = 0.0 if isinstance(kind, str) else _work(problem.grid(kind))
    marks = list(itertools.accumulate(map(_work, grids), initial=head_start))

    errors: dict[str, list[float]] = {name: [] for name in functions}
    brackets: dict[str, list[tuple[float, float]]] = {}
    with Progress(0.0, marks[-1], enabled=progress) as bar:
        with bar.part(0.0, head_start):
            description, reference_on = _reference(problem, kind, grids)
        for n, grid, (start, end) in zip(sizes, grids, itertools.pairwise(marks), strict=True):
            known, solved = (start + s * (end - start) for s in (_REFERENCE_DONE, _RUN_DONE))
            with bar.part(start, known):
                exact = cell_field("the exact solution", grid, reference_on(grid))
            with bar.part(known, solved):
                result = _whole_run(problem, n)
                if callback is not None:
                    callback(result, exact)
            spans = itertools.pairwise(np.linspace(solved, end, len(functions) + 1).tolist())
            for (name, function), span in zip(functions.items(), spans, strict=True):
                with bar.part(*span):
                    value = function(grid, result.rho, exact)
                if isinstance(value, Distance):
                    brackets.setdefault(name, []).append((value.lower, value.upper))
                    value = value.value
                errors[name].append(number(f"the value of measure {name!r}", value))
    return Study(
        problem.name,
        description,
        tuple(sizes),
        h,
        {name: np.array(values) for name, values in errors.items()},
        {name: np.array(bounds).T for name, bounds in brackets.items()},
        scheme,
    )


def _work(grid: Domain) -> float:
    """Cells times steps, up to a factor."""
    require_grid(grid, arrays=0)
    return math.prod(grid.shape) / geometry_of(grid).extent.finest


def _end_time(problem: Problem) -> float:
    return number("t_end", problem.options.get("t_end", problem.t_end))


def _whole_run(problem: Problem, n: int) -> Solution:
    result, end = problem.solve(n), _end_time(problem)
    if not math.isclose(result.t, end, rel_tol=1e-12):
        raise ValueError(
            f"the run at n = {n} stopped at t = {result.t:g}, but a study compares at t_end={end}: "
            "take the callback that stops it out of the problem's options"
        )
    return result


def _kind_of_reference(
    problem: Problem, wanted: str | int | None, finest: int, grid: Domain
) -> str | int:
    home = getattr(getattr(problem.exact, "func", problem.exact), "__module__", None) or ""
    catalogued = home.startswith("upwind.problems")
    if wanted is None:
        unknown = problem.exact is None or (catalogued and _beyond_transport(problem, grid))
        wanted = _FINER * finest if unknown else "exact"
    if not isinstance(wanted, str):
        return integer("reference", wanted, finest + 1)
    kind = choice("reference", wanted, ["exact", "characteristics"])
    if kind == "exact" and not catalogued:
        return kind
    remedy = f"compare with a finer run, as in reference={_FINER * finest}"
    if t0 := problem.options.get("t0"):
        raise ValueError(
            f"the problem's options have t0={t0}, but this reference starts from rho0 at t = 0: "
            + remedy
        )
    if term := _beyond_transport(problem, grid):
        raise ValueError(
            f"the problem's options have {term}, but this reference solves the plain continuity "
            f"equation: {remedy}, or give the problem an exact solution of its own"
        )
    return kind


def _beyond_transport(problem: Problem, grid: Domain) -> str | None:
    """What makes its equation another than the one that characteristics solve."""
    for name in ("diffusivity", "decay"):
        value = problem.options.get(name)
        if value is not None and not (isinstance(value, Real) and value == 0):
            return f"{name}={brief(value)}"
    if str(problem.options.get("form")).strip().lower() == "advective":
        for velocity in (problem.velocity, -problem.velocity):
            if compressibility(grid, velocity, t_end=_end_time(problem)).exponent > _NO_DIVERGENCE:
                return "form='advective' in a flow with divergence"
    return None


def _reference(
    problem: Problem, kind: str | int, grids: list[Domain]
) -> tuple[str, Callable[[Domain], Array]]:
    exact, t = problem.exact, _end_time(problem)
    if not isinstance(kind, str):
        geometry = geometry_of(problem.grid(kind))
        onto = {grid: geometry.coarsening(grid) for grid in grids}  # It may refuse, so it is first.
        fine = _whole_run(problem, kind).rho
        return f"a finer run (n = {kind}), not an exact solution", lambda grid: onto[grid](fine)
    if kind == "characteristics":
        if {"source", "inflow"} & set(problem.options):
            raise ValueError("characteristics know no source or inflow: compare with a finer run")
        return (
            "the exact solution, by characteristics",
            lambda grid: exact_solution(grid, problem.rho0, problem.velocity, t),
        )
    if exact is None:
        raise ValueError(
            f"reference='exact', but {problem.name} has no exact solution: pass "
            "'characteristics' or a finer resolution"
        )
    return "the exact solution", lambda grid: exact(grid, t)
