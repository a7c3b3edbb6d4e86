"""upwind optimality"""

from __future__ import annotations

import argparse

from .common import AddParser, add_finest, add_out, writable_folder


def register(add_parser: AddParser) -> None:
    parser = add_parser("optimality", help="measure the orders for the data x^-s")
    parser.add_argument(
        "--s", type=float, nargs="+", default=[0, 0.25, 0.5, 0.75, 0.9], help="the exponents"
    )
    add_finest(parser, 14)
    add_out(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from .._studies.paper import predicted_orders, run_optimality
    from .._studies.study import write_columns
    from ..plot._paper import optimality_figure

    out = writable_folder(options.out)
    studies = run_optimality(options.s, options.finest)
    print(*studies.values(), sep="\n\n", end="\n\n")
    print("Orders between the two finest grids\n    s      L1  (1-s)/2      W1  1 - s/2")
    columns: dict[str, list[float | None]] = {"s": [], "cells_per_unit": [], "L1": [], "W1": []}
    for s, study in studies.items():
        orders = (f"{study.orders[k][-1]:8.3f}{p:9.3f}" for k, p in predicted_orders(s).items())
        print(f"{s:5g}" + "".join(orders))
        columns["s"] += [s] * len(study.h)
        columns["cells_per_unit"] += study.resolutions
        for name, errors in study.errors.items():
            columns[name] += errors.tolist()
    write_columns(out / "optimality.csv", columns)
    optimality_figure(studies).savefig(out / "optimality.png", dpi=110)
    print(f"\nThe table and the figure are in {out}")
