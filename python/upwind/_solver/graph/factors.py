"""The implicit equations as a sparse matrix, for SciPy to factorise."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base.checks import Array
from .boundary import Boundary


def factorised(boundary: Boundary, flows: Array, storage: float, dt: float) -> Any:
    """It takes masses to densities, both in the domain's order. RuntimeError if it is singular."""
    from scipy.sparse import coo_array  # SciPy is slow to import.
    from scipy.sparse.linalg import splu

    graph, count = boundary.graph, len(boundary.graph.volumes)
    donors, takers = graph.upwind(flows)
    inner = (donors >= 0) & (takers >= 0)
    extrapolated = np.where((donors < 0) & graph.extrapolates, abs(flows), 0.0)
    owners = takers if boundary.physics.advective else donors
    diagonal = np.bincount(owners + 1, abs(flows), count + 1)[1:]
    diagonal = diagonal - np.bincount(takers + 1, extrapolated, count + 1)[1:]
    kept = storage if boundary.decay is None else storage + dt * boundary.decay
    diagonal = np.where(graph.inside, diagonal + kept * graph.volumes, 1.0)
    cells = np.arange(count)
    parts = [(-abs(flows[inner]), takers[inner], donors[inner]), (diagonal, cells, cells)]
    if boundary.conductances is not None:
        links = dt * boundary.conductances
        parts += [
            (-links[inner], takers[inner], donors[inner]),
            (-links[inner], donors[inner], takers[inner]),
            (graph.summed(links, links), cells, cells),
        ]
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    matrix = coo_array((values, (rows, columns))).tocsc()
    return splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
