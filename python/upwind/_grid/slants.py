"""Where the line between two centres does not cross their face at a right angle.

    +-------+-------+
   /       /       /       The difference across the face then holds some of the gradient
  /   o---/---o   /        along it, and two-point fluxes tend to a wrong limit. So each
 /       /       /         corner of a cell takes a whole gradient from its two faces. This
+-------+-------+          is the mean of linear finite elements on both ways to cut the
                           quadrilaterals between centres into triangles.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from scipy import sparse

from .._base.checks import Array
from .axes import along
from .graph import CellGraph
from .structured import Structured, chart_of, metrics_of
from .surfaces import surface_of

_NEGLIGIBLE = 1e-3  # A slant in radians, which is also the relative error of leaving it out.
_FLATTEST = 1e-2  # The sine of a corner's angle.
_SIDES = slice(-1), slice(1, None)


class _Faces:
    """Those of one of the two curvilinear axes. Arrays are [i, j], after any axis of components."""

    def __init__(self, grid: Structured, axis: int) -> None:
        chart, metrics = chart_of(grid), metrics_of(grid)
        corners, unit = chart.corners, chart.radius or 1.0
        surface = surface_of(chart)
        points = surface.embed(*corners)
        centres = surface.embed(*(x.reshape(grid.shape[:2]) for x in chart.centres()[:2]))
        start, end = (points[along(2 - axis, side)] for side in _SIDES)
        chords = np.linalg.norm(end - start, axis=0)
        self.tangents = (end - start) / np.where(chords > 0, chords, np.inf)
        self.lengths = surface.length(start, end) * unit
        middles = (start + end) / 2
        # How far along its low and its high face each centre lies from that face's middle.
        low, high = (
            ((centres - middles[at]) * self.tangents[at]).sum(axis=0) * unit
            for at in (along(axis + 1, side) for side in _SIDES)
        )
        above = np.concatenate([low, low[along(axis, slice(1))]], axis)
        below = np.concatenate([high[along(axis, slice(-1, None))], high], axis)
        across = metrics.distances(axis).reshape(above.shape)
        self.slants = np.arctan2(above - below, across)
        self.spans = np.hypot(above - below, across)  # From centre to centre.


def inner_slants(grid: Structured) -> Array:
    """In radians, of one level's faces between two cells."""
    slants = (_Faces(grid, axis).slants[along(axis, slice(1, -1))] for axis in (0, 1))
    return np.concatenate(list(slants), axis=None)


def slanted_conductance(grid: Structured, graph: CellGraph) -> Any:
    """[face, face] for `NeumannProblem`, or None if two-point fluxes will do."""
    if not chart_of(grid).is_curvilinear:
        return None
    inner = np.where(graph.outwards == 0, np.arange(1.0, len(graph.areas) + 1), 0.0)
    numbers = [x.astype(np.intp) - 1 for x in graph.arranged(inner)]  # -1 at the boundary.
    faces = [_Faces(grid, axis) for axis in (0, 1)]

    def listed(arrays: list[Array], on_levels: float) -> Array:
        tall = [x.reshape(x.shape + (1,) * (grid.ndim - 2)) for x in arrays]
        pairs = zip([*tall, np.array(on_levels)], graph.shapes, strict=False)
        return graph.listed([np.broadcast_to(*pair) for pair in pairs])

    slants = listed([f.slants for f in faces], 0.0) * (inner > 0)
    if not (abs(slants) > _NEGLIGIBLE).any():
        return None
    spans = listed([f.spans for f in faces], 1.0)
    heights = graph.areas / listed([f.lengths for f in faces], 1.0)
    # A corner at the boundary has one face, and a gradient along the line between its centres.
    alone = graph.areas / graph.distances * np.cos(slants) ** 2
    diagonal, couplings = alone.copy(), []
    for sides in itertools.product(_SIDES, repeat=2):
        a, b = (numbers[axis][along(axis, side)] for axis, side in enumerate(sides))
        t, u = (faces[axis].tangents[along(axis + 1, side)] for axis, side in enumerate(sides))
        angle = np.arccos(np.clip((t * u).sum(axis=0), -1, 1))
        both = (a >= 0) & (b >= 0)
        a, b = a[both], b[both]
        angle = np.pi - angle[np.nonzero(both)[:2]] - slants[a] - slants[b]
        share = 1 / (4 * np.maximum(abs(np.sin(angle)), _FLATTEST))
        for own, other in ((a, b), (b, a)):
            part = share * heights[own] * spans[other] / spans[own] - alone[own] / 4
            diagonal += np.bincount(own, part, len(diagonal))
        couplings.append((-share * np.sqrt(heights[a] * heights[b]) * np.cos(angle), a, b))
    values, rows, columns = map(np.concatenate, zip(*couplings, strict=True))
    coupled = sparse.csr_array((values, (rows, columns)), (len(diagonal),) * 2)
    return coupled + coupled.T + sparse.diags_array(diagonal)
