"""Tracers that diffuse or decay differently, each in a stepper of its own."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .._base.checks import Array, Mask
from .._velocity.velocity import Velocity
from .stepper import Rates, Stepper, Steps


class SeparateSteppers(Stepper):
    """A term is a list of theirs. `physics` is that of the tracer that decays the fastest."""

    def __init__(self, steppers: list[Stepper]) -> None:
        self._steppers, first = steppers, steppers[0]
        self.grid, self.block = first.grid, max(stepper.block for stepper in steppers)
        self.courant_limit = min(stepper.courant_limit for stepper in steppers)
        self.seconds_per_update = first.seconds_per_update
        self.physics = max(
            (stepper.physics for stepper in steppers), key=lambda p: (p.mean_decay, not p.is_plain)
        )

    @property
    def steps_taken(self) -> int:
        return self._steppers[0].steps_taken

    def suited_to(self, velocity: Velocity) -> Stepper:
        return self

    def set_density(self, tracer: int, values: Array) -> None:
        self._steppers[tracer].set_density(0, values)

    def set_source(self, tracer: int, values: Array) -> None:
        self._steppers[tracer].set_source(0, values)

    def set_inflow(self, tracer: int, side: str, values: Array) -> None:
        self._steppers[tracer].set_inflow(0, side, values)

    def pack(self, components: Iterable[tuple[Array, Mask | None]], room: Rates | None) -> Rates:
        # A velocity may reuse one array for all its components.
        kept = [(np.array(values), keep) for values, keep in components]
        rooms = room or [None] * len(self._steppers)
        return [one.pack(iter(kept), own) for one, own in zip(self._steppers, rooms, strict=True)]

    def courant(self, terms: list[Rates], factors: Sequence[float], dt: float = 0.0) -> float:
        each = enumerate(self._steppers)
        return max(one.courant([term[n] for term in terms], factors, dt) for n, one in each)

    def advance(self, steps: Steps) -> None:
        start = self.steps_taken
        try:
            self._catch_up(start, steps)
        except KeyboardInterrupt:
            if self.steps_taken > start:
                self._catch_up(start, steps)
            raise

    def density(self, after: Steps | None = None) -> Array:
        each = enumerate(self._steppers)
        return np.concatenate([one.density(after and _own(after, n)) for n, one in each])

    def crossed(self) -> tuple[tuple[float, ...], ...]:
        return _side_by_side([stepper.crossed() for stepper in self._steppers])

    def reacted(self) -> tuple[tuple[float, ...], ...]:
        return _side_by_side([stepper.reacted() for stepper in self._steppers])

    def _catch_up(self, start: int, steps: Steps) -> None:
        for n, stepper in enumerate(self._steppers):
            if stepper.steps_taken == start:
                stepper.advance(_own(steps, n))


def _own(steps: Steps, tracer: int) -> Steps:
    rows = slice(tracer, tracer + 1)
    terms = [term[tracer] for term in steps.terms]
    return steps._replace(terms=terms, source=steps.source[rows], inflow=steps.inflow[rows])


def _side_by_side(masses: list[tuple[tuple[float, ...], ...]]) -> tuple[tuple[float, ...], ...]:
    return tuple(sum(lines, ()) for lines in zip(*masses, strict=True))
