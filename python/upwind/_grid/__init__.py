"""Domains. Other layers import from here, and pickles look for Grid here.

They know a domain's shape through its `Geometry`, and the other ranks through its `Share`. Code
that is Cartesian by nature also uses a `Grid`'s public attributes and the helpers for its axes.
"""

from .axes import along, edges_along, faces_of, side_names, with_neighbours
from .cartesian import Grid
from .domain import Domain, Geometry, geometry_of, require_grid
from .fields import cell_field, cell_values, own_cells
from .options import BoundarySpec
from .part import divide
from .share import Share, collective, require_whole, share_of

__all__ = [
    "BoundarySpec",
    "Domain",
    "Geometry",
    "Grid",
    "Share",
    "along",
    "cell_field",
    "cell_values",
    "collective",
    "divide",
    "edges_along",
    "faces_of",
    "geometry_of",
    "own_cells",
    "require_grid",
    "require_whole",
    "share_of",
    "side_names",
    "with_neighbours",
]
