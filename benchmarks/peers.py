"""Times upwind beside Numba, Devito, PyMPDATA and NumPy: python benchmarks/peers.py

The first run installs the peers into benchmarks/.envs.
"""

import argparse
import functools
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import upwind as uw
from ceilings import ceilings
from common import (
    THREADS,
    describe_machine,
    interleaved,
    noise,
    print_table,
    solve_rate,
    swirl,
)

HERE = Path(__file__).parent
PEERS = ["numba", "devito", "pympdata", "numpy"]
CHECKED_STEPS = 4
SECONDS_PER_TRIAL = 1.0
MOST_STEPS_PER_CELL_OF_A_SIDE = 256  # From about 390 on, the swirl leaves subnormal densities.

# Shape, steps, and whether the field is the paper's shear.
CASES = {
    "2048², full arrays": ((2048, 2048), 1024, False),
    "2048², Sobolev field": ((2048, 2048), 1024, True),
    "256³, full arrays": ((256, 256, 256), 192, False),
    "256², full arrays": ((256, 256), 16384, False),
}
SIZES = [64, 256, 1024, 2048, 4096]


class Peer:
    def __init__(self, name: str, scratch: Path) -> None:
        self.name, self._result = name, scratch / "result.npy"
        threads = dict.fromkeys(["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"], str(THREADS))
        self._process = subprocess.Popen(
            [interpreter(name), HERE / "workers" / "serve.py", name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | threads,
        )

    def load(self, case: Path, expected: np.ndarray, rtol: float = 1e-7, **options: bool) -> None:
        """Sets up, compiles, and checks the peer's result against ours."""
        self.first_call, result = self.run(CHECKED_STEPS, case=str(case), options=options)
        np.testing.assert_allclose(result, expected, rtol, atol=1e-13, err_msg=self.name)
        self._cells, self._steps = expected.size, 2
        most = MOST_STEPS_PER_CELL_OF_A_SIDE * len(expected)
        while (elapsed := self._ask(steps=self._steps)) < SECONDS_PER_TRIAL / 8:
            if 4 * self._steps > most:
                break
            self._steps *= 4
        self._steps = min(most, 2 * max(1, round(self._steps / 2 * SECONDS_PER_TRIAL / elapsed)))

    def run(self, steps: int, **request: object) -> tuple[float, np.ndarray]:
        """The seconds that it took, and the density."""
        return self._ask(steps=steps, result=str(self._result), **request), np.load(self._result)

    def rate(self) -> float:
        return self._cells * self._steps / self._ask(steps=self._steps) / 1e9

    def _ask(self, **request: object) -> float:
        print(json.dumps(request), file=self._process.stdin, flush=True)
        reply = self._process.stdout.readline()
        if not reply:
            sys.exit(f"{self.name} stopped: leave it out with --peers")
        return float(reply)


def interpreter(peer: str) -> Path:
    groups = tomllib.loads((HERE.parent / "pyproject.toml").read_text())["dependency-groups"]
    if peer not in groups:
        return Path(sys.executable)
    home = HERE / ".envs" / peer
    python = home / ("Scripts" if os.name == "nt" else "bin") / "python"
    if not (home / "ready").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *groups[peer]], check=True)
        (home / "ready").touch()
    return python


def compare(
    peers: Sequence[Peer], scratch: Path, shape: tuple[int, ...], steps: int, shear: bool
) -> dict[str, float]:
    grid, rho0, dt = uw.Grid(shape), noise(shape), 0.25 / shape[0]
    velocity = (
        uw.problems.paper_sobolev().velocity if shear else uw.Velocity.from_faces(swirl(grid))
    )
    np.savez(scratch / "case.npz", rho0, *(u / 4 for u in uw.face_averages(grid, velocity)))
    expected = uw.solve(grid, rho0, velocity, t_end=CHECKED_STEPS * dt, dt=dt).rho
    for peer in peers:
        peer.load(scratch / "case.npz", expected)
    ours = functools.partial(solve_rate, grid, rho0, velocity, steps)
    return interleaved({"upwind": ours} | {peer.name: peer.rate for peer in peers})


def draw(rates: dict[int, dict[str, float]], path: Path) -> None:
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    ax = figure.add_subplot(xlabel="cells per side", ylabel="10⁹ cell updates per second")
    for name in rates[SIZES[0]]:
        ax.plot(SIZES, [rates[n][name] for n in SIZES], "o-", label=name)
    ax.set_xscale("log", base=2)
    ax.set_xticks(SIZES, map(str, SIZES))
    ax.set(ylim=0, title=f"2D, full face arrays, {THREADS} threads")
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--plot", type=Path, help="also time more sizes and draw them to this file")
    options = parser.parse_args()
    describe_machine()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        peers = [Peer(name, scratch) for name in options.peers]
        rows, first_calls, by_size = [], [], {}
        for name, (shape, steps, shear) in CASES.items():
            rates = compare(peers, scratch, shape, steps, shear)
            ours, *theirs = rates.values()
            rows.append([name, ours, *theirs, ours / max(theirs)])
            first_calls.append([name, *(peer.first_call for peer in peers)])
            if len(shape) == 2 and not shear:
                by_size[shape[0]] = rates
        print_table(["10⁹ updates/s", "upwind", *options.peers, "Ratio"], rows)
        print_table(["Set-up and compilation (s)", *options.peers], first_calls)
        ceilings()
        if options.plot:
            for n in sorted(set(SIZES) - set(by_size)):
                by_size[n] = compare(peers, scratch, (n, n), max(2**30 // n**2, 1024), False)
            draw(by_size, options.plot)


if __name__ == "__main__":
    main()
