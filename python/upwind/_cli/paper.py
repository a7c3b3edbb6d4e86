"""upwind paper"""

from __future__ import annotations

import argparse

import numpy as np

from .common import AddParser, add_out, writable_folder


def register(add_parser: AddParser) -> None:
    parser = add_parser("paper", help="run the paper's two experiments and draw its figures")
    parser.add_argument(
        "--finest", type=int, default=11, metavar="K", help="go down to h = 2^-K (default: 11)"
    )
    add_out(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from .. import problems
    from .._studies.paper import run_experiment
    from ..plot import _paper as figures

    out = writable_folder(options.out)
    experiments = []
    for problem in (problems.paper_constant(), problems.paper_sobolev()):
        experiments.append(run_experiment(problem, options.finest))
        study = experiments[-1].study
        print(study, end="\n\n", flush=True)
        columns = [study.resolutions, study.errors["L1"], study.errors["H-1"], np.sqrt(study.h)]
        path, header = out / f"data_{study.name}.csv", "meshsize,L1,H-1,Rate"
        np.savetxt(path, np.array(columns).T, "%.17g", ",", header=header, comments="")
    figures.fields_figure(experiments).savefig(out / "fields.png", dpi=130)
    figures.errors_figure(experiments).savefig(out / "errors.png", dpi=130)
    print(f"Tables and figures are in {out}")
