"""Studies and their commands take a scheme, and say which one ran."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import upwind as uw
from upwind._cli import main

CASE = """
problem = "compression"
[grid]
resolution = 32
[converge]
resolutions = [16, 32]
measures = ["L1"]
"""


@pytest.fixture
def no_pictures(monkeypatch):
    """Rendering takes most of a small command's time."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    return figures


def test_a_study_names_any_scheme_but_the_default():
    problem = uw.problems.compression()
    plain = uw.convergence_study(problem, [8, 16], "L1")
    assert plain.scheme == "upwind" and str(plain).startswith("compression, against")
    study = uw.convergence_study(replace(problem, options={"scheme": "Implicit"}), [8, 16], "L1")
    title = uw.plot.study(study, ax=Figure().add_subplot()).get_title()
    assert study.scheme == "implicit"
    assert all("compression, implicit" in text for text in (str(study), study.to_latex(), title))


def test_converge(tmp_path, capsys, no_pictures):
    (tmp_path / "case.toml").write_text(CASE)
    command = ["converge", str(tmp_path / "case.toml"), "--out", str(tmp_path), "--overwrite"]
    for scheme, order in {"mpdata": 2, "upwind": 1}.items():
        assert main([*command, "--scheme", scheme]) == 0
        assert (f"case, {scheme}," in capsys.readouterr().out) == (scheme != "upwind")
        assert (tmp_path / "scheme.txt").read_text() == f"{scheme}\n"
        table = np.genfromtxt(tmp_path / "convergence.csv", delimiter=",", names=True)
        assert table["L1_order"][-1] == pytest.approx(order, rel=0.2)


def test_paper(tmp_path, capsys, no_pictures):
    assert main(["paper", "--finest", "6", "--scheme", "mpdata", "--out", str(tmp_path)]) == 0
    assert "sobolev, mpdata, against" in capsys.readouterr().out
    assert (tmp_path / "scheme.txt").read_text() == "mpdata\n"
    assert "mpdata" in no_pictures[0].get_suptitle()
    assert all("mpdata" in ax.get_title() for ax in no_pictures[1].axes)
    table = np.genfromtxt(tmp_path / "data_constant.csv", delimiter=",", names=True)
    problem = uw.problems.paper_constant()
    result = problem.solve(32, scheme="mpdata")
    assert table["L1"][0] == uw.l1_norm(result.grid, result.rho - problem.exact(result.grid, 2))


def test_meshes_refuse_mpdata(tmp_path, capsys):
    assert main(["meshes", "--scheme", "mpdata", "--out", str(tmp_path / "out")]) == 1
    assert "upwind paper --scheme mpdata" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    problem = replace(
        uw.problems.paper_constant(),
        grid=lambda n: uw.Mesh.triangulated((n, n), boundary="periodic"),
    )
    with pytest.raises(ValueError, match=r"mpdata.*[Mm]esh"):
        uw.convergence_study(problem, [2, 4], scheme="mpdata")


@pytest.mark.parametrize("options", [{"decay": 1}, {"diffusivity": 1e-3}, {"form": "advective"}])
def test_references_that_solve_another_equation_are_not_used(options):
    problem = replace(uw.problems.compression(), options=options)
    for reference in ("exact", "characteristics"):
        with pytest.raises(ValueError, match=f"{next(iter(options))}=.*reference=32"):
            uw.convergence_study(problem, [4, 8], "L1", reference=reference)
    assert "finer run" in uw.convergence_study(problem, [4, 8], "L1").reference


def test_without_divergence_both_forms_have_the_same_solution():
    problem = replace(uw.problems.paper_constant(), options={"form": "advective", "decay": 0})
    assert uw.convergence_study(problem, [4, 8], "L1").reference == "the exact solution"
