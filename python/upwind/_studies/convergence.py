"""Runs a problem at several resolutions and measures the errors."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable

import numpy as np

from .._base.arguments import require_arguments
from .._base.checks import Array, brief, choice, integer, number, positive
from .._exact.solution import exact_solution
from .._grid import Grid, cell_field, geometry_of, require_grid
from .._measures.distances.distance import Distance
from .._solver.solution import Solution
from ..problems import Problem
from .measures import Measures, error_norms, resolve
from .study import Study

_FINER = 4


def convergence_study(
    problem: Problem,
    resolutions: Iterable[int],
    measures: Measures = ("L1", "H-1"),
    *,
    reference: str | int | None = None,
    rtol: float = 1e-3,
    callback: Callable[[Solution, Array], object] | None = None,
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
    rtol : float
        For the transport distances.
    callback : callable, optional
        Called with each `Solution` and its reference, coarsest first.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an upwind.problems.Problem, got {brief(problem)}")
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
    h = np.array([geometry_of(grid).extent.coarsest for grid in grids])
    if any(fine >= coarse for coarse, fine in itertools.pairwise(h)):
        raise ValueError(f"problem.grid(n) must get finer with n, but its cell widths are {h}")
    description, reference_on = _reference(problem, reference, sizes[-1])

    errors: dict[str, list[float]] = {name: [] for name in functions}
    brackets: dict[str, list[tuple[float, float]]] = {}
    for n, grid in zip(sizes, grids, strict=True):
        exact = cell_field("the exact solution", grid, reference_on(grid))
        result = problem.solve(n)
        if callback is not None:
            callback(result, exact)
        for name, function in functions.items():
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
    )


def _reference(
    problem: Problem, wanted: str | int | None, finest: int
) -> tuple[str, Callable[[Grid], Array]]:
    exact, t = problem.exact, problem.t_end
    if wanted is None:
        wanted = _FINER * finest if exact is None else "exact"
    if not isinstance(wanted, str):
        fine = problem.solve(integer("reference", wanted, finest + 1))
        coarsened = functools.partial(geometry_of(fine.grid).coarsened, fine.rho)
        return f"a finer run (n = {wanted}), not an exact solution", coarsened
    if choice("reference", wanted, ["exact", "characteristics"]) == "characteristics":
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
