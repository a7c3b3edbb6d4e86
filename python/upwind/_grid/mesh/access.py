"""What the layers above may know of a mesh, beyond its public attributes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.checks import Indices
from ..mapped import fingerprint
from .crossings import Crossings
from .groups import UNGROUPED
from .mesh import Mesh
from .parts import Origin, Parts
from .simplices import Simplices, cell_simplices, face_simplices
from .topology import Topology


def topology_of(mesh: Mesh) -> Topology:
    return mesh._parts.topology


def origin_of(mesh: Mesh) -> Origin | None:
    return mesh._parts.origin


def crossings_of(mesh: Mesh) -> Crossings:
    return Crossings(mesh, mesh._parts)


def simplices_of(mesh: Mesh, what: Literal["cells", "faces"]) -> Simplices:
    if what not in mesh._simplices:
        pieces = {"cells": cell_simplices, "faces": face_simplices}[what](mesh._parts)
        for array in pieces:
            if array is not None:
                array.flags.writeable = False
        mesh._simplices[what] = pieces
    return mesh._simplices[what]


def locate(mesh: Mesh, points: ArrayLike) -> Indices:
    """The cells of points [..., ndim], or -1. Points wrap round periodic sides."""
    array = np.asarray(points, float)
    return mesh._locator.locate(array.reshape(-1, mesh.ndim)).reshape(array.shape[:-1])


def side_faces(mesh: Mesh, side: str) -> Indices:
    """The faces of a group that lie on the boundary, and are of its kind."""
    is_own = topology_of(mesh).faces_of_kind(mesh.boundary[side]) & (mesh.face_cells[:, 1] < 0)
    if side != UNGROUPED:
        return mesh.groups[side][is_own[mesh.groups[side]]]
    for name in mesh.groups.keys() - {UNGROUPED}:
        is_own[mesh.groups[name]] = False
    return np.flatnonzero(is_own)


def mesh_arrays(mesh: Mesh) -> dict[str, NDArray[Any]]:
    """From which `mesh_from_arrays` makes an equal mesh. It loses its origin, but no sizes."""
    return mesh._parts.arrays()


def mesh_from_arrays(arrays: Mapping[str, Any]) -> Mesh:
    return Mesh._of(Parts.from_arrays(arrays))


@fingerprint.register
def _(mesh: Mesh) -> str:
    return mesh._digest
