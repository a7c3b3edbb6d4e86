"""checkpoint.npz: the density as rho.npy, and the rest as state.json."""

from __future__ import annotations

import functools
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .._base.stored import Stored
from .._version import __version__
from ._arrays import open_npz
from ._files import atomically
from ._results import FORMAT, MAPPED_FORMAT, PHYSICS_FORMAT, Slabs

_PURPOSES = {
    2: "tracers or a start time",
    MAPPED_FORMAT: "a mapped grid",
    4: "a mesh or the implicit scheme",
    PHYSICS_FORMAT: "diffusion, decay, the advective form or MPDATA",
}


def write_checkpoint(
    path: Path, state: dict[str, Any], shape: tuple[int, ...], slabs: Slabs
) -> None:
    """The slabs come in C order. `state` may name an older format that it keeps to."""
    with atomically(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        versions = {"format": FORMAT, "upwind_version": __version__}
        archive.writestr("state.json", json.dumps(versions | state, indent=1))
        with archive.open("rho.npy", "w", force_zip64=True) as member:
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(member, header)
            for _, slab in slabs:
                member.write(slab.astype("<f8", copy=False).tobytes())


def read_state(path: Path, expected: int) -> dict[str, Any]:
    """Verifies the whole file against its checksums. `expected` is the format of the case."""
    try:
        with zipfile.ZipFile(path) as archive:
            state = json.loads(archive.read("state.json"))
            newer = state["format"] > expected
            if not newer and (damaged := archive.testzip()):
                raise zipfile.BadZipFile(f"wrong checksum for {damaged}")
    except (
        zipfile.BadZipFile,
        KeyError,
        EOFError,
        TypeError,
        ValueError,
        NotImplementedError,
    ) as error:
        raise ValueError(
            f"{path} is truncated or damaged ({error}): restore it, or delete it to start again"
        ) from None
    if state["format"] > FORMAT:
        raise ValueError(
            f"{path} has the newer format {state['format']}, and this upwind reads up to {FORMAT}: "
            f"resume with upwind {state.get('upwind_version')} or later"
        )
    if newer:
        raise ValueError(
            f"{path} is from another case: it has the newer format {state['format']}, for "
            f"{_PURPOSES[state['format']]}, which this case lacks. Restore the settings, or pass "
            "--overwrite to start again"
        )
    if state["format"] < MAPPED_FORMAT == expected:
        raise ValueError(
            f"{path} is from a run on a flat box of equal cells, but the grid of this case is "
            f"mapped: resume with upwind {state.get('upwind_version')}, or pass --overwrite to "
            "start again"
        )
    return state


def read_density(path: Path) -> Stored:
    """For a file that `read_state` has verified."""
    variable = open_npz(path, "rho", None, verify=False)
    return Stored(variable.shape, functools.partial(variable.read, 0))


def read_densities(path: Path, ndim: int) -> list[Stored]:
    """Likewise, one for each tracer. They lie where the frames of other files do."""
    variable = open_npz(path, "rho", ndim, verify=False)
    tracers = range(variable.frames)
    return [Stored(variable.shape, functools.partial(variable.read, n)) for n in tracers]
