"""upwind info"""

from __future__ import annotations

import argparse

from .. import _core
from .._base.machine import instruction_set, total_memory
from .._version import __version__
from .common import AddParser


def register(add_parser: AddParser) -> None:
    parser = add_parser("info", help="show the version, instruction set, threads and memory")
    parser.set_defaults(run=run)


def run(_: argparse.Namespace) -> None:
    print(f"upwind {__version__}")
    print(f"instruction set: {instruction_set()} (of {', '.join(_core.instruction_sets())})")
    print(f"OpenMP: {'yes' if _core.has_openmp() else 'no, this build is serial'}")
    print(f"threads: {_core.usable_threads(0)}")
    print(f"memory: {total_memory() / 1e9:,.1f} GB")
