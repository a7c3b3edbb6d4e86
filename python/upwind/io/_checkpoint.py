"""checkpoint.npz: the density as rho.npy, and the rest as state.json."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._base.checks import Array
from .._base.stored import Stored
from .._version import __version__
from ._arrays import open_npz
from ._files import atomically

FORMAT = 1


def write_checkpoint(
    path: Path, state: dict[str, Any], shape: tuple[int, ...], slabs: Iterable[tuple[slice, Array]]
) -> None:
    with atomically(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        versions = {"format": FORMAT, "upwind_version": __version__}
        archive.writestr("state.json", json.dumps(versions | state, indent=1))
        with archive.open("rho.npy", "w", force_zip64=True) as member:
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(member, header)
            for _, slab in slabs:
                member.write(slab.astype("<f8", copy=False).tobytes())


def read_state(path: Path) -> dict[str, Any]:
    """Verifies the whole file against its checksums."""
    try:
        with zipfile.ZipFile(path) as archive:
            state = json.loads(archive.read("state.json"))
            newer = state["format"] > FORMAT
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
            f"{path} is truncated or damaged ({error}): restore it, or delete it to run from t = 0"
        ) from None
    if newer:
        raise ValueError(
            f"{path} has the newer format {state['format']}, and this upwind reads up to {FORMAT}: "
            f"resume with upwind {state.get('upwind_version')} or later"
        )
    return state


def read_density(path: Path) -> Stored:
    """For a file that `read_state` has verified."""
    variable = open_npz(path, "rho", None, verify=False)
    return Stored(variable.shape, lambda box: variable.read(0, box))
