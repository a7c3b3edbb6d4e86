"""The coefficients that a stepper is given."""

from __future__ import annotations

from typing import NamedTuple

from ..._base.checks import Array
from ..._grid import Domain
from .conductances import exchange_rates


class Physics(NamedTuple):
    """Of one tracer, on one rank's part. Arrays have length 1 where they do not vary."""

    advective: bool = False
    # For each set of faces: diffusivity * area / distance. An axis has n + 1, also if periodic.
    conductances: list[Array] | None = None
    decay: Array | None = None
    held: frozenset[str] = frozenset()  # The sides, walls too, with a value to diffuse from.
    mean_decay: float = 0.0  # Over the whole domain, to within a factor of 1.5.

    @property
    def is_plain(self) -> bool:
        return not self.advective and self.conductances is None and self.decay is None

    def rates(self, grid: Domain) -> Array | float:
        """The share of each cell's content that diffusion and decay take per unit of time."""
        diffusion = 0.0 if self.conductances is None else exchange_rates(grid, self.conductances)
        return diffusion if self.decay is None else diffusion + self.decay
