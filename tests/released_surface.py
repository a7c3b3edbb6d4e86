"""Describes the public names of the installed package. data/release/surface.json came from this."""

import dataclasses
import importlib
import inspect

MODULES = ["upwind", *(f"upwind.{name}" for name in ("cases", "io", "markov", "plot", "problems"))]


def parameters(function):
    """The name, kind and default of each."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default).split(" at 0x")[0]]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in {*dir(kind), *fields}:
        member = getattr(kind, name, None)
        ours = str(getattr(member, "__module__", "")).startswith("upwind")
        if name.endswith("__") and not (ours and name[2:-2].isalpha()):
            continue
        if name.endswith("__") or not name.startswith("_"):
            yield name, parameters(member) if ours and callable(member) else None


def surface():
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(thing) if inspect.isfunction(thing) else None
            if inspect.isclass(thing):
                found |= {f"{path}.{member}": value for member, value in members(thing)}
    return found
