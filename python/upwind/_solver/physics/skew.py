"""Two-point fluxes are right where the line between two centres follows the diffusive flux that
crosses their face. Elsewhere their error does not shrink with the cells."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from ..._base.checks import Array
from ..._grid import Domain, Mesh, chart_of, crossings_of, origin_of, share_of

_TOLERATED = 8.0  # Degrees, as the root mean square over the faces.
_STEEP, _MOST_STEEP = 30.0, 0.01  # And no more than this share of them may be so far off.


def skew_note(grid: Domain, diffusivities: list[Array]) -> str | None:
    angles = np.degrees(_angles(grid, diffusivities))
    if not angles.size:
        return None
    typical = float(np.sqrt(np.mean(angles**2)))
    if typical <= _TOLERATED and np.mean(angles > _STEEP) <= _MOST_STEEP:
        return None
    return (
        "the cells are too skewed for two-point diffusive fluxes: the lines between their centres "
        f"miss the flux's direction across the faces by {typical:.0f} degrees on average, and by "
        f"up to {angles.max():.0f}. Diffusion is then off by an amount that refining does not "
        "remove. Use cells that meet at right angles, such as boxes, near-equilateral triangles or "
        "relaxed Voronoi cells; a diffusivity for each axis needs boxes along the axes"
    )


@functools.singledispatch
def _angles(grid: Any, diffusivities: list[Array]) -> Array:
    """In radians, for the inner faces."""
    whole = share_of(grid).whole
    if not chart_of(whole).is_curvilinear:
        return np.zeros(0)
    from ..._grid.slants import inner_slants  # It loads SciPy.

    return abs(inner_slants(whole))


@_angles.register
def _(mesh: Mesh, diffusivities: list[Array]) -> Array:
    if (origin := origin_of(mesh)) is not None:
        return _angles(origin.grid, diffusivities)
    inner = np.flatnonzero(mesh.face_cells[:, 1] >= 0)
    kappa = np.stack(np.broadcast_arrays(*diffusivities, mesh.volumes)[:-1], axis=1)
    kappa = kappa[mesh.face_cells[inner]].sum(axis=1)
    fluxes = kappa / (kappa.max(initial=0.0) or 1.0) * mesh.face_normals[inner]
    sizes = np.linalg.norm(fluxes, axis=1)
    used = sizes > 1e-9
    aligned = np.einsum("fa,fa->f", fluxes, crossings_of(mesh).directions[inner])
    return np.arccos(np.clip(aligned[used] / sizes[used], -1, 1))
