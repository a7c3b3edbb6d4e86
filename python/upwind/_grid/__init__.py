"""Domains. Other layers import from here, and pickles look for Grid here.

They know a domain's shape through its `Geometry`, and the other ranks through its `Share`. Code
for cells [i, j, k] also uses a structured grid's `Chart`, its `Metrics` and the helpers for axes.
"""

from .axes import along, edges_along, faces_of, low_and_high, side_names, with_ends, with_neighbours
from .cartesian import Grid
from .chart import Chart
from .domain import Domain, Geometry, geometry_of, require_grid, unit_near
from .fields import cell_field, cell_values, own_cells
from .globe import east_and_north, in_space, lon_and_lat, on_a_sphere
from .mapped import Mapped, fingerprint, with_inside, with_sizes, with_thickness
from .mesh import (
    Mesh,
    crossings_of,
    locate,
    mesh_arrays,
    mesh_from_arrays,
    origin_of,
    side_faces,
    simplices_of,
    topology_of,
)
from .metrics import Thickness
from .options import BoundarySpec
from .part import divide
from .share import Share, collective, require_whole, share_of
from .space import Space
from .structured import Structured, chart_of, metrics_of
from .surfaces import Sphere, surface_of

__all__ = [
    "BoundarySpec",
    "Chart",
    "Domain",
    "Geometry",
    "Grid",
    "Mapped",
    "Mesh",
    "Share",
    "Space",
    "Sphere",
    "Structured",
    "Thickness",
    "along",
    "cell_field",
    "cell_values",
    "chart_of",
    "collective",
    "crossings_of",
    "divide",
    "east_and_north",
    "edges_along",
    "faces_of",
    "fingerprint",
    "geometry_of",
    "in_space",
    "locate",
    "lon_and_lat",
    "low_and_high",
    "mesh_arrays",
    "mesh_from_arrays",
    "metrics_of",
    "on_a_sphere",
    "origin_of",
    "own_cells",
    "require_grid",
    "require_whole",
    "share_of",
    "side_faces",
    "side_names",
    "simplices_of",
    "surface_of",
    "topology_of",
    "unit_near",
    "with_ends",
    "with_inside",
    "with_neighbours",
    "with_sizes",
    "with_thickness",
]
