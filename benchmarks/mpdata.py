"""Times MPDATA beside PyMPDATA, with the same options and threads: python benchmarks/mpdata.py

Ours are whole calls to solve. PyMPDATA's are its steps alone, compiled for the grid's shape. The
first run installs it into benchmarks/.envs.
"""

import argparse
import itertools
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import upwind as uw
from common import describe_machine, interleaved, print_table, seconds
from peers import CHECKED_STEPS, Peer


def eddies(shape: tuple[int, ...]) -> list[np.ndarray]:
    """Full arrays of Courant numbers of mixed sign and without divergence, whose sum is 1/2."""
    x = 2 * np.pi * np.indices(shape) / shape[0]
    lower = np.zeros(x.shape)
    for a, b in itertools.combinations(range(len(shape)), 2):
        psi = np.prod([np.sin(s + a + b + i) for i, s in enumerate(x)], axis=0)
        lower[a] += np.roll(psi, -1, b) - psi
        lower[b] -= np.roll(psi, -1, a) - psi
    lower *= 0.5 / abs(lower).sum(axis=0).max()
    return [np.concatenate([c, c.take([0], a)], a) for a, c in enumerate(lower)]


def shear(shape: tuple[int, ...]) -> list[np.ndarray]:
    """Along the first axis alone, so that the cross terms vanish."""
    first, *others = eddies(shape)
    return [np.broadcast_to(first[:1], first.shape), *(0 * c for c in others)]


class Contest:
    """In units of one cell and one step."""

    def __init__(self, shape: tuple[int, ...], steps: int, scratch: Path) -> None:
        scratch.mkdir()
        self.grid, self.steps, self.case = uw.Grid(shape, upper=shape), steps, scratch / "case.npz"
        wave = np.sin(2 * np.pi * self.grid.centroids.sum(axis=-1) / shape[0] + 1)
        self.rho0, self.peer = wave + np.sign(wave), Peer("pympdata", scratch)

    def prepare(self) -> None:
        """In 3D PyMPDATA has only half of the cross terms, so the check there is without them."""
        self._set_flow((eddies if self.grid.ndim == 2 else shear)(self.grid.shape))
        self.peer.load(self.case, self._solve(CHECKED_STEPS), rtol=1e-10, corrected=True)
        self._set_flow(eddies(self.grid.shape))
        self.peer.run(2, case=str(self.case), options={"corrected": True})

    def rate(self) -> float:
        return self.rho0.size * self.steps / seconds(lambda: self._solve(self.steps)) / 1e9

    def _set_flow(self, courant: list[np.ndarray]) -> None:
        self.velocity = uw.Velocity.from_faces(courant)
        np.savez(self.case, self.rho0, *courant)

    def _solve(self, steps: int) -> np.ndarray:
        options = {"t_end": steps, "dt": 1, "scheme": "mpdata", "progress": False}
        return uw.solve(self.grid, self.rho0, self.velocity, **options).rho


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", nargs=2, type=int, default=[1024, 128], help="in 2D and 3D")
    square, cube = parser.parse_args().sides
    describe_machine()
    with tempfile.TemporaryDirectory() as folder:
        contests = {
            f"{square}²": Contest((square,) * 2, 400, Path(folder) / "2d"),
            f"{cube}³": Contest((cube,) * 3, 100, Path(folder) / "3d"),
        }
        with ThreadPoolExecutor() as pool:  # Compiling takes minutes, and uses one core.
            list(pool.map(Contest.prepare, contests.values()))
        rows = []
        for name, contest in contests.items():
            ours, theirs = interleaved({"ours": contest.rate, "theirs": contest.peer.rate}).values()
            rows.append([name, ours, theirs, ours / theirs, contest.peer.first_call])
    print_table(["10⁹ updates/s", "upwind", "PyMPDATA", "Ratio", "Compilation (s)"], rows)


if __name__ == "__main__":
    main()
