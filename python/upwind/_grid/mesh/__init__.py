"""Meshes. `building` leads from the arguments to the `Parts`, and `access` hands these out."""

from .access import (
    crossings_of,
    locate,
    mesh_arrays,
    mesh_from_arrays,
    origin_of,
    side_faces,
    simplices_of,
    topology_of,
)
from .mesh import Mesh

__all__ = [
    "Mesh",
    "crossings_of",
    "locate",
    "mesh_arrays",
    "mesh_from_arrays",
    "origin_of",
    "side_faces",
    "simplices_of",
    "topology_of",
]
