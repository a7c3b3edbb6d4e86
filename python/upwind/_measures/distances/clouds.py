"""Point masses: the positive or the negative part of a difference, or clusters of it."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.checks import Array, Indices

Masses: TypeAlias = NDArray[np.int64]

# Masses are integers with this sum, so that plans meet their marginals exactly.
TOTAL = 1 << 60
_QUERIES_PER_CALL = 1 << 13  # Python handles Ctrl-C between calls.


@dataclass(frozen=True)
class Cloud:
    points: Array  # [point, 3]
    masses: Masses
    metric: _core.Metric

    def __len__(self) -> int:
        return len(self.masses)

    @functools.cached_property
    def _tree(self) -> _core.BoxTree:
        return _core.BoxTree(self.points, self.metric)

    def mean(self, values: Array) -> float:
        return float((values * self.masses).sum()) / TOTAL

    def cheapest(
        self, values: Array, queries: Array, slack: float, count: int = 1
    ) -> tuple[Array, Indices]:
        """For each query x, the minimum over the cloud of values[y] + cost(x, y), less at most
        `slack`, and the `count` points y that come closest to it."""
        self._tree.set_values(values)
        parts = [
            self._tree.transform(queries[i : i + _QUERIES_PER_CALL], min(count, len(self)), slack)
            for i in range(0, len(queries), _QUERIES_PER_CALL)
        ]
        return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])

    def clustered(self, starts: Indices) -> Cloud:
        """Each range of points, from one start to the next, merged at its centre of mass."""
        if len(starts) == len(self):
            return self
        masses = np.add.reduceat(self.masses, starts)
        moments = np.add.reduceat(self.points * self.masses[:, None], starts)
        return Cloud(moments / masses[:, None], masses, self.metric)
