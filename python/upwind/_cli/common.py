"""What the subcommands share."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from .._solver.schemes import SCHEMES

AddParser = Callable[..., argparse.ArgumentParser]


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("results"), metavar="DIR", help="default: results"
    )


def add_finest(parser: argparse.ArgumentParser, default: int) -> None:
    text = f"go down to h = 2^-K (default: {default})"
    parser.add_argument("--finest", type=int, default=default, metavar="K", help=text)


def add_rtol(parser: argparse.ArgumentParser, whose: str) -> None:
    text = f"the width of {whose} brackets (default: 0.01)"
    parser.add_argument("--rtol", type=float, default=1e-2, help=text)


def add_scheme(parser: argparse.ArgumentParser, text: str, default: str | None = None) -> None:
    parser.add_argument("--scheme", type=str.lower, choices=SCHEMES, default=default, help=text)


def note_scheme(folder: Path, scheme: str) -> None:
    """The tables hold only numbers, and have the same names under every scheme."""
    note = folder / "scheme.txt"
    if scheme != "upwind" or note.exists():
        note.write_text(f"{scheme}\n", encoding="utf-8")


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


def say(line: str) -> None:
    """A name from a file may have letters that the encoding of a job's log lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding), flush=True)
