"""The `upwind` command. Each subcommand has a module that adds its arguments and runs it."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Sequence

from .._version import __version__
from . import info, optimality, paper

_USERS_FAULTS = (ValueError, TypeError, OSError, MemoryError, OverflowError, ImportError)


def _show_warning(message: object, *_: object, **__: object) -> None:
    print(f"upwind: warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="upwind", description="The upwind scheme for the continuity equation."
    )
    parser.add_argument("--version", action="version", version=f"upwind {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (paper, optimality, info):
        module.register(commands.add_parser)
    options = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            options.run(options)
    except _USERS_FAULTS as error:
        print(f"upwind: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("upwind: interrupted", file=sys.stderr)
        return 130
    return 0
