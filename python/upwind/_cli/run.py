"""upwind run"""

from __future__ import annotations

import argparse
import functools

from .common import AddParser, add_case, add_out, world


def register(add_parser: AddParser) -> None:
    parser = add_parser("run", help="run a case file")
    add_case(parser)
    add_out(parser)
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument("--resume", action="store_true", help="go on from the checkpoint in DIR")
    earlier.add_argument("--overwrite", action="store_true", help="replace the results in DIR")
    parser.add_argument("--threads", type=int, metavar="N", help="the most threads for each rank")
    parser.add_argument("--mpi", action="store_true", help="share the grid among mpiexec's ranks")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from .. import cases

    cases.run(
        options.case,
        options.out,
        resume=options.resume,
        overwrite=options.overwrite,
        threads=options.threads,
        comm=world() if options.mpi else None,
        report=functools.partial(print, flush=True),
    )
