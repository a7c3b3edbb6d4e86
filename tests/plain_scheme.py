"""The scheme in plain NumPy, written from the formula, for the package to be compared with."""

import numpy as np

import upwind as uw


def part(array, axis, index):
    return array[(slice(None),) * axis + (index,)]


def padded(array, axis, kinds, outside=(0.0, 0.0)):
    first, last = part(array, axis, slice(1)), part(array, axis, slice(-1, None))
    ghosts = [
        {"periodic": far, "extrapolate": near}.get(kind, np.full_like(near, value))
        for kind, near, far, value in zip(kinds, (first, last), (last, first), outside, strict=True)
    ]
    return np.concatenate([ghosts[0], array, ghosts[1]], axis)


def closed(grid, faces):
    """The face velocities with zeros on walls and beside outside cells."""
    inside = np.ones(grid.shape, bool) if grid.inside is None else grid.inside
    result = []
    for axis, (u, kinds) in enumerate(zip(faces, grid.boundary, strict=True)):
        mask = padded(inside, axis, ["extrapolate" if kind == "open" else kind for kind in kinds])
        result.append(
            np.where(part(mask, axis, slice(-1)) & part(mask, axis, slice(1, None)), u, 0)
        )
    return result


def fluxes(grid, rho, faces, inflow=0.0):
    result = []
    for axis, u in enumerate(closed(grid, faces)):
        cells = padded(rho, axis, grid.boundary[axis], (inflow, inflow))
        low, high = part(cells, axis, slice(-1)), part(cells, axis, slice(1, None))
        result.append(np.maximum(u, 0) * low + np.minimum(u, 0) * high)
    return result


def divergence(grid, faces):
    return sum(np.diff(u, axis=axis) / grid.spacing[axis] for axis, u in enumerate(faces))


def step(grid, rho, faces, dt, inflow=0.0):
    if grid.inside is not None:
        rho = np.where(grid.inside, rho, 0.0)
    return rho - dt * divergence(grid, fluxes(grid, rho, faces, inflow))


def run(grid, rho, faces, dt, steps):
    """Repeats `step`, in place: under AddressSanitizer, new arrays cost more than arithmetic."""
    cells = np.pad(np.where(True if grid.inside is None else grid.inside, rho, 0.0), 1)
    inner = (slice(1, -1),) * grid.ndim
    rho, (net, difference) = cells[inner], np.empty((2, *grid.shape))
    axes = [
        (cells[(*inner[:a], slice(None), *inner[a + 1 :])], u.clip(min=0), u.clip(max=0), +u, +u)
        for a, u in enumerate(closed(grid, faces))
    ]
    for _ in range(steps):
        net[...] = 0
        for axis, (line, forward, backward, flux, back_flux) in enumerate(axes):
            for kind, ghost, near, far in zip(
                grid.boundary[axis], (0, -1), (1, -2), (-2, 1), strict=True
            ):
                if kind in ("periodic", "extrapolate"):
                    source = far if kind == "periodic" else near
                    line[(slice(None),) * axis + (ghost,)] = part(line, axis, source)
            np.multiply(forward, part(line, axis, slice(-1)), out=flux)
            flux += np.multiply(backward, part(line, axis, slice(1, None)), out=back_flux)
            np.subtract(
                part(flux, axis, slice(1, None)), part(flux, axis, slice(-1)), out=difference
            )
            difference /= grid.spacing[axis]
            net += difference
        net *= dt
        rho -= net
    return rho.copy()


def largest_stable_step(grid, faces):
    rate = 0
    for axis, u in enumerate(closed(grid, faces)):
        low, high = part(u, axis, slice(-1)), part(u, axis, slice(1, None))
        rate = rate + (np.maximum(high, 0) - np.minimum(low, 0)) / grid.spacing[axis]
    return 1 / max(rate.max(), 1e-3)


def random_grid(rng, shape, masked=False):
    kinds = ["wall", "open", "extrapolate"]
    boundary = ["periodic" if rng.random() < 0.35 else tuple(rng.choice(kinds, 2)) for _ in shape]
    inside = None
    if masked:
        inside = rng.random(shape) < 0.8
        inside.flat[0] = True
    upper = rng.uniform(0.5, 2, len(shape))
    return uw.Grid(shape, lower=-0.25, upper=upper, boundary=boundary, inside=inside)


def random_faces(rng, grid):
    """A compressible field of mixed sign that suits the grid's boundaries."""
    faces = []
    for axis in range(grid.ndim):
        u = rng.uniform(-1, 1, [n + (a == axis) for a, n in enumerate(grid.shape)])
        if grid.periodic[axis]:
            part(u, axis, slice(-1, None))[...] = part(u, axis, slice(1))
        faces.append(u)
    return closed(grid, faces)
