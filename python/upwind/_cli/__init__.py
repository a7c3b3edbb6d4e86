"""The `upwind` command. Each subcommand has a module that adds its arguments and runs it."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Sequence

from .._version import __version__
from . import converge, info, optimality, paper, run
from .common import launched_as, world

_USERS_FAULTS = (ValueError, TypeError, OSError, MemoryError, OverflowError, ImportError)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="upwind", description="The upwind scheme for the continuity equation."
    )
    parser.add_argument("--version", action="version", version=f"upwind {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (paper, optimality, run, converge, info):
        module.register(commands.add_parser)
    options = parser.parse_args(arguments)
    rank, size = launched_as()
    shared = getattr(options, "mpi", False)

    def tell(message: str) -> None:
        if rank == 0:  # Errors and warnings reach every rank.
            print(f"upwind: {message}", file=sys.stderr)

    if size > 1 and "out" in options and not shared:
        tell(
            f"error: {size} ranks would each do all of the work and write over one another: "
            "use `upwind run --mpi`, or leave out mpiexec"
        )
        return int(rank == 0)  # A launcher that sees another rank fail may cut the message off.
    try:
        rank = world().Get_rank() if shared else rank
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            options.run(options)
    except _USERS_FAULTS as error:
        tell(f"error: {error}")
        return 1
    except KeyboardInterrupt as stop:
        tell(str(stop) or "interrupted")
        return 128 + getattr(stop, "number", 2)
    return 0
