"""The paper's experiments and its example of optimality, as convergence studies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .._base.checks import Array, integer
from .._solver.solution import Solution
from ..problems import Problem, pole
from .convergence import convergence_study
from .study import Study

_COARSEST = 5
_PICTURED = 10
_COARSEST_FOR_POLES = 8


@dataclass(frozen=True)
class Experiment:
    study: Study
    pictured: Solution
    exact: Array


def run_experiment(
    problem: Problem, scheme: str, finest: int, distances: bool, rtol: float
) -> Experiment:
    pictured: list[tuple[Solution, Array]] = []

    def keep(result: Solution, exact: Array) -> None:
        if result.grid.shape[0] <= 2**_PICTURED:
            pictured[:] = [(result, exact)]

    measures = ["L1", "H-1", *(["KR", "W1"] if distances else [])]
    resolutions = powers_of_two(_COARSEST, finest)
    study = convergence_study(
        problem, resolutions, measures, scheme=scheme, rtol=rtol, callback=keep
    )
    return Experiment(study, *pictured[0])


def run_optimality(exponents: Sequence[float], finest: int) -> dict[float, Study]:
    resolutions = powers_of_two(_COARSEST_FOR_POLES, finest)
    problems = {s: pole(s) for s in exponents}
    return {s: convergence_study(p, resolutions, ["L1", "W1"]) for s, p in problems.items()}


def predicted_orders(s: float) -> dict[str, float]:
    return {"L1": (1 - s) / 2, "W1": 1 - s / 2}


def powers_of_two(coarsest: int, finest: int) -> list[int]:
    return [2**k for k in range(coarsest, integer("--finest", finest, coarsest + 1, 30) + 1)]
