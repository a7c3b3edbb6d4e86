"""MPDATA in plain NumPy on whole arrays, for the package to be compared with."""

import numpy as np

from plain_scheme import closed, padded, part


def lows(array, axis):
    return part(array, axis, slice(-1))


def highs(array, axis):
    return part(array, axis, slice(1, None))


class Plain:
    """For face velocities that act for `dt`. Sizes are those of equal boxes unless given."""

    def __init__(self, grid, faces, dt, volumes=None, areas=None):
        self.grid, self.dt, self.axes = grid, dt, range(grid.ndim)
        self.inside = np.ones(grid.shape, bool) if grid.inside is None else grid.inside
        self.volumes = np.broadcast_to(grid.volumes if volumes is None else volumes, grid.shape)
        self.areas = areas or [grid.cell_volume / h for h in grid.spacing]
        self.flows = [dt * u * a for u, a in zip(closed(grid, faces), self.areas, strict=True)]
        self.entering, self.leaving = self.exchange(self.flows)

    def beside(self, cells, axis, beyond=np.nan):
        """The values below and above each face."""
        kinds = ["periodic" if self.grid.periodic[axis] else "open"] * 2
        wide = padded(cells, axis, kinds, (beyond, beyond))
        return lows(wide, axis), highs(wide, axis)

    def exchange(self, fluxes):
        pairs = [(lows(f, a), highs(f, a)) for a, f in enumerate(fluxes)]
        entering = sum(np.maximum(low, 0) + np.maximum(-high, 0) for low, high in pairs)
        leaving = sum(np.maximum(-low, 0) + np.maximum(high, 0) for low, high in pairs)
        return entering / self.volumes, leaving / self.volumes

    def gain(self, fluxes):
        return -sum(np.diff(f, axis=a) for a, f in enumerate(fluxes)) / self.volumes

    def step(self, rho, inflow=0.0, source=0.0, decay=0.0, diffusivity=0.0, advective=False):
        """Diffusion is for equal boxes, with the value `inflow` on the open sides."""
        old = rho = np.where(self.inside, rho, 0.0)
        if diffusivity:
            rho = rho + self.gain([diffusivity * self.descent(rho, a, inflow) for a in self.axes])
        rho = self.react(rho, source, decay)
        rho = self.react(self.transport(rho, inflow, advective), source, decay)
        return self.correct_outflow(old, np.where(self.inside, rho, 0.0))

    def descent(self, rho, axis, inflow):
        kinds = self.grid.boundary[axis]
        wide = padded(np.where(self.inside, rho, np.nan), axis, kinds, (np.nan, np.nan))
        for kind, ghost, edge in zip(kinds, (0, -1), (1, -2), strict=True):
            if kind == "open":
                view = np.moveaxis(wide, axis, 0)
                view[ghost] = 2 * inflow - view[edge]
        slope = np.nan_to_num(np.diff(wide, axis=axis)) / self.grid.spacing[axis]
        return -self.dt * self.areas[axis] * slope

    def react(self, rho, source, decay):
        if not np.any(decay):
            return rho + source * self.dt / 2
        return rho - np.expm1(-decay * self.dt / 2) * (source / decay - rho)

    def transport(self, rho, inflow, advective):
        divergence = self.leaving - self.entering
        donors = rho if advective else rho * (1 + np.minimum(-divergence / 2, 1 - self.leaving))
        fluxes, ghosts = [], []
        for axis, flow in enumerate(self.flows):
            wide = padded(donors, axis, self.grid.boundary[axis], (inflow, inflow))
            fluxes.append(flow * np.where(flow > 0, lows(wide, axis), highs(wide, axis)))
            ghosts.append((lows(wide, axis), highs(wide, axis)))
        change = self.gain(fluxes)
        if advective:
            change = (change + divergence * rho) * (
                1 + np.minimum(divergence / 2, 1 - self.entering)
            )
        first = np.where(self.inside, rho + change, np.nan)
        before = self.neighbours(np.where(self.inside, donors, np.nan), ghosts)
        after = self.neighbours(first, ghosts)
        wanted = [self.correction(first, after, axis) for axis in self.axes]
        around = [donors, first, *(x for pair in before + after for x in pair)]
        rooms = np.fmax.reduce(around) - first, first - np.fmin.reduce(around)
        with np.errstate(all="ignore"):
            up, down = np.fmin(np.divide(rooms, self.exchange(wanted)), 1)
        limited = []
        for axis, flux in enumerate(wanted):
            ups, downs = self.beside(up, axis, 1.0), self.beside(down, axis, 1.0)
            shares = np.minimum(downs[0], ups[1]), np.minimum(ups[0], downs[1])
            limited.append(flux * np.where(flux > 0, *shares))
        return first + self.gain(limited)

    def neighbours(self, cells, ghosts):
        """[axis][below or above]. Beyond a side there is one only where fluid comes from there."""
        result = []
        for axis, flow in enumerate(self.flows):
            below, above = self.beside(cells, axis)
            below = np.where(np.isnan(below) & (flow > 0), ghosts[axis][0], below)
            above = np.where(np.isnan(above) & (flow < 0), ghosts[axis][1], above)
            result.append((lows(below, axis), highs(above, axis)))
        return result

    def correction(self, rho, neighbours, axis):
        def on_faces(cells):
            return np.mean(self.beside(cells, axis), axis=0)

        flow, (below, above) = self.flows[axis], self.beside(rho, axis)
        carried = flow * (above - below)
        for other in set(self.axes) - {axis}:
            low, high = (np.where(np.isnan(x), rho, x) for x in neighbours[other])
            along = (lows(self.flows[other], other) + highs(self.flows[other], other)) / 2
            carried += on_faces(along) * on_faces((high - low) / 2)
        flux = abs(flow) * (above - below) - flow * on_faces(1 / self.volumes) * carried
        return np.nan_to_num(flux / 2)

    def correct_outflow(self, old, rho):
        for axis in self.axes:
            if self.grid.periodic[axis] or self.grid.shape[axis] == 1:
                continue
            arrays = old, rho, self.flows[axis], self.volumes, self.inside
            was, now, flow, volumes, inside = (np.moveaxis(x, axis, 0) for x in arrays)
            for sign, edge, inner in ((-1, 0, 1), (1, -1, -2)):
                courant = np.maximum(sign * flow[edge], 0) / volumes[edge] * inside[inner]
                weight = np.maximum(courant * (1 - courant) / 2, 0)
                most = courant * abs(was[edge]) / 2
                now[edge] -= np.clip(weight / (1 + weight) * (now[edge] - now[inner]), -most, most)
        return rho
