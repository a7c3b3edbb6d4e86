"""Finds the cells that make the stationary equations singular."""

from __future__ import annotations

import numpy as np

from ..._base.checks import Array, Indices, Mask
from .boundary import Boundary

# A face is no exit if its speed is below this share of the highest anywhere,
_NOISE_IN_SPEED = 1e-12
# or its flow below this share of the largest outflow in the cell, or the eddy, that it leaves.
_NOISE_IN_EDDY = 1e-10


def trapped_cells(boundary: Boundary, speeds: Array, flows: Array) -> Indices:
    """Those from which no chain of real flows and of diffusion leads out of the domain, or to a
    cell with decay. The advective form is the adjoint, so there the chain runs upstream."""
    from scipy.sparse import csr_array  # SciPy is slow to import.
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    graph = boundary.graph
    if boundary.physics.advective:
        flows = np.where(graph.extrapolates, 0.0, -flows)
    leaving = graph.summed(np.maximum(flows, 0), np.maximum(-flows, 0))
    donors, takers = graph.upwind(flows)
    # The outside is node 0, and arcs point upstream.
    arcs = np.array([takers + 1, donors + 1], np.int32)
    sure = [arcs[:, :0]]
    if boundary.conductances is not None:
        conducting = arcs[:, boundary.conductances > 0]
        sure += [conducting, conducting[::-1]]
    if boundary.decay is not None:
        decaying = np.flatnonzero(boundary.decay) + 1
        sure.append(np.array([0 * decaying, decaying], np.int32))

    def upstream(real: Mask) -> csr_array:
        used = np.concatenate([arcs[:, real], *sure], axis=1)
        return csr_array((np.ones(used.shape[1]), tuple(used)), (len(leaving) + 1,) * 2)

    real = (donors >= 0) & (abs(speeds) > _NOISE_IN_SPEED * abs(speeds).max(initial=0.0))
    count, eddies = connected_components(upstream(real), connection="strong")
    strengths = np.zeros(count)
    np.maximum.at(strengths, eddies[1:], leaving)
    into, out_of = eddies[arcs]
    real &= abs(flows) > _NOISE_IN_EDDY * np.where(
        into == out_of, leaving[donors], strengths[out_of]
    )
    trapped = np.append(False, graph.inside)
    trapped[breadth_first_order(upstream(real), 0, return_predecessors=False)] = False
    return np.flatnonzero(trapped[1:])
