"""The densities of a run, the data that feed them, and the accounts of their mass."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._averaging.data import cell_data
from .._base.checks import Array
from .._grid import geometry_of
from .._velocity.velocity import Velocity
from .forcing import Budget, Forcing
from .stepper import Stepper
from .tracers import Tracers, field_shapes

_ACCOUNTS = ("initial", "inflow", "outflow", "sources", "changes", "decay", "dilation")


class State:
    """Masses have one entry for each tracer. `supplied` is always what the sources have added
    since this state was made, which the timeline keeps."""

    def __init__(self, stepper: Stepper, tracers: Tracers, rho0: Any) -> None:
        self.stepper, self.tracers = stepper, tracers
        self._earlier_steps = 0
        # The masses that the present stepper does not know of.
        self._booked = {name: np.zeros(tracers.count) for name in _ACCOUNTS}
        masses = []
        for tracer, (name, given) in enumerate(self._entries("rho0", rho0)):
            values = cell_data(name, stepper.grid, given)
            masses.append(geometry_of(stepper.grid).mass(name, values))
            stepper.set_density(tracer, values)
        self._booked["initial"] = np.array(masses)

    @property
    def steps(self) -> int:
        return self._earlier_steps + self.stepper.steps_taken

    def feed(self, forcing: Forcing) -> None:
        forcing.hand_to(self.stepper)
        self.forcing = forcing

    def set_density(self, rho: Any) -> None:
        """Nothing changes unless all of it is good."""
        grid = self.stepper.grid
        fields = [(name, cell_data(name, grid, given)) for name, given in self._entries("rho", rho)]
        masses = np.array([geometry_of(grid).mass(name, values) for name, values in fields])
        change = masses - self._masses(self.stepper.density())
        for tracer, (_, values) in enumerate(fields):
            self.stepper.set_density(tracer, values)
        self._booked["changes"] += change

    def suit(self, velocity: Velocity) -> bool:
        """Moves to a stepper that is faster for this velocity, if there is one."""
        stepper = self.stepper.suited_to(velocity)
        if stepper is self.stepper:
            return False
        for tracer, values in enumerate(self.stepper.density()):
            stepper.set_density(tracer, values)
        self.forcing.hand_to(stepper)
        self._add_ledgers(self._booked)
        self._earlier_steps, self.stepper = self.steps, stepper
        return True

    def accounts(self, rho: Array, supplied: Array) -> dict[str, Array]:
        """For the present densities `rho`."""
        accounts = {name: masses.copy() for name, masses in self._booked.items()}
        self._add_ledgers(accounts)
        accounts["sources"] += supplied
        return accounts | {"final": self._masses(rho)}

    def budget(self, rho: Array, supplied: Array) -> Budget:
        return Budget(**{k: self.tracers.shown(v) for k, v in self.accounts(rho, supplied).items()})

    def restore(self, steps: int, accounts: dict[str, Any]) -> None:
        """For a new state that was given the saved densities."""
        self._earlier_steps = steps
        for name, masses in self._booked.items():
            masses[:] = accounts.get(name, 0.0)

    def _add_ledgers(self, accounts: dict[str, Array]) -> None:
        ledgers = *self.stepper.crossed(), *self.stepper.reacted()
        for name, masses in zip(("inflow", "outflow", "decay", "dilation"), ledgers, strict=True):
            accounts[name] += masses

    def _masses(self, rho: Array) -> Array:
        return np.array([geometry_of(self.stepper.grid).mass("the density", one) for one in rho])

    def _entries(self, name: str, given: Any) -> list[tuple[str, Any]]:
        return self.tracers.each(name, given, field_shapes(self.stepper.grid))
