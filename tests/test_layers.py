"""Imports follow the layers in CONTRIBUTING.md."""

import ast
import importlib.util
from pathlib import Path

import upwind

LAYERS = [
    "_core _version _checks _arguments _extras _machine _signals _stored _team _grid _part",
    "_averaging _velocity",
    "_solver",
    "_norms _poisson _distances _exact _diagnostics _projection markov",
    "problems _studies",
    "io plot cases",
    "_cli __init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def test_no_module_imports_from_a_later_layer():
    root, checked = Path(upwind.__file__).parent, 0
    for path in root.rglob("*.py"):
        parts = path.relative_to(root).with_suffix("").parts
        package = ".".join(["upwind", *parts[:-1]])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                for name in node.names:
                    imported = f"{module}.{name.name}".split(".")[1]
                    assert LEVEL[imported] <= LEVEL[parts[0]], f"{path} imports {imported}"
                    checked += 1
    assert checked > 100
