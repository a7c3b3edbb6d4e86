"""What the subcommands share."""

from __future__ import annotations

import argparse
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._extras import require

AddParser = Callable[..., argparse.ArgumentParser]


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("results"), metavar="DIR", help="default: results"
    )


def add_finest(parser: argparse.ArgumentParser, default: int) -> None:
    text = f"go down to h = 2^-K (default: {default})"
    parser.add_argument("--finest", type=int, default=default, metavar="K", help=text)


def writable_folder(path: Path) -> Path:
    """Makes the folder, and fails before the work is done if it cannot be written to."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise OSError(f"cannot write to --out {path} ({error.strerror}): name a folder") from None
    return path


def add_case(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.toml")


def launched_as() -> tuple[int, int]:
    """This process's rank and the number of ranks, as mpiexec or srun announces them."""
    for prefix in ("PMI", "OMPI_COMM_WORLD", "MV2_COMM_WORLD"):
        rank, size = (os.environ.get(f"{prefix}_{name}", "") for name in ("RANK", "SIZE"))
        if rank.isdecimal() and size.isdecimal():
            return int(rank), int(size)
    return 0, 1


def world() -> Any:
    comm = require("mpi4py.MPI", "mpi", "--mpi").COMM_WORLD
    if comm.Get_size() < launched_as()[1]:
        raise OSError(
            "mpiexec and mpi4py belong to different MPI libraries: use the matching mpiexec"
        )
    return comm
