"""Formulas from case files. They are parsed into a tree and walked; Python never runs them."""

from __future__ import annotations

import ast
import functools
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.checks import brief, suggestion
from .._velocity.profile import TakesArrays

MOST_CHARACTERS = 4000
MOST_LEVELS = 100

_Node = Callable[[Mapping[str, Any]], Any]

_AS_IN_NUMPY = "sin cos tan sinh cosh tanh exp log log2 log10 sqrt cbrt abs sign floor ceil"
_CONSTANTS = {"pi": math.pi, "e": math.e, "true": 1.0, "false": 0.0}
_ON_A_SPHERE = {"lon": "x", "longitude": "x", "lat": "y", "latitude": "y"}
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    name: (getattr(np, name), 1) for name in _AS_IN_NUMPY.split()
} | {
    **{
        prefix + name: (getattr(np, f"arc{name}"), 1)
        for name in ("sin", "cos", "tan")
        for prefix in ("a", "arc")
    },
    "ln": (np.log, 1),
    "radians": (np.radians, 1),
    "degrees": (np.degrees, 1),
    "atan2": (np.arctan2, 2),
    "arctan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "mod": (np.mod, 2),
    "pow": (np.power, 2),
    **dict.fromkeys(["min", "minimum"], (np.minimum, 2)),
    **dict.fromkeys(["max", "maximum"], (np.maximum, 2)),
    "clip": (np.clip, 3),
    "where": (np.where, 3),
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
# In the text, not in the tree: Python gives ^, & and | a precedence that nobody means here.
_SPELLINGS = {
    "^": "**",
    "&&": " and ",
    "&": " and ",
    "||": " or ",
    "|": " or ",
    "~": " not ",
    "\u2212": "-",
    "\u2013": "-",
    "\u00d7": "*",
    "·": "*",
    "π": "pi",
    "²": "**2",
    "³": "**3",
    "≤": "<=",
    "≥": ">=",
}


class Expression(TakesArrays):
    """A function of the named variables, in their order. With a radius, x and y are degrees."""

    def __init__(
        self, source: object, variables: Sequence[str], radius: float | None = None
    ) -> None:
        if not isinstance(source, str | int | float):
            raise TypeError(f"expected a formula in quotes or a number, got {brief(source)}")
        self.text = str(source)
        self.variables = tuple(variables)
        self._radius = radius
        self.used: set[str] = set()
        self._root = self._compile(_parse(self.text), 0)

    @property
    def nin(self) -> int:
        """How many arguments it takes, under the name that ufuncs have for that."""
        return len(self.variables)

    def __call__(self, *values: Any) -> Any:
        with np.errstate(all="ignore"):
            return self._root(dict(zip(self.variables, values, strict=True)))

    def tree(self) -> ast.expr:
        return _parse(self.text)

    def rewritten(self, source: str, variables: Sequence[str]) -> Expression:
        """Another formula for the same domain."""
        return Expression(source, variables, self._radius)

    def __repr__(self) -> str:
        return f"<formula {self.text!r} in {', '.join(self.variables)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # The compiled tree is made of closures.
        return Expression, (self.text, self.variables, self._radius)

    def _compile(self, node: ast.AST, level: int) -> _Node:
        if level > MOST_LEVELS:
            raise ValueError(f"the formula nests more than {MOST_LEVELS} operations: simplify it")

        def apply(function: Callable[..., Any], *operands: ast.AST | _Node) -> _Node:
            parts = [self._compile(o, level + 1) if isinstance(o, ast.AST) else o for o in operands]
            # Truth values are floats too, so that they can be added and negated.
            return lambda scope: np.asarray(function(*(part(scope) for part in parts)), float)[()]

        def folded(function: Callable[..., Any]) -> Callable[..., Any]:
            return lambda *values: functools.reduce(function, values)

        match node:
            case ast.Constant(value=int() | float() as value) if abs(value) < 1e308:
                number = np.float64(value)
                return lambda _: number
            case ast.Name(id=name):
                return self._name(name)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return apply(_OPERATORS[type(op)], left, right)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return apply(_OPERATORS[type(op)], operand)
            case ast.BoolOp(op, values):
                return apply(folded(_OPERATORS[type(op)]), *values)
            case ast.IfExp(test, body, orelse):
                return apply(np.where, test, body, orelse)
            case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
                tests = [_OPERATORS[type(op)] for op in ops]
                return apply(
                    lambda *v: folded(np.logical_and)(
                        *(t(v[i], v[i + 1]) for i, t in enumerate(tests))
                    ),
                    left,
                    *others,
                )
            case ast.Call(func=ast.Name(id="distance"), args=arguments, keywords=[]):
                if len(arguments) != 2 or "y" not in self.variables:
                    raise ValueError(
                        "distance takes the two coordinates of a point, as in distance(10, 55), "
                        "and needs a formula in x and y"
                    )
                measure = functools.partial(_distance, self._radius)
                return apply(measure, self._name("x"), self._name("y"), *arguments)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                if name not in _FUNCTIONS:
                    known = suggestion(name, [*_FUNCTIONS, "distance"])
                    raise ValueError(f"unknown function {name!r}: {known}")
                function, count = _FUNCTIONS[name]
                if name in ("min", "max") and len(arguments) > count:
                    return apply(folded(function), *arguments)
                if len(arguments) != count:
                    raise ValueError(f"{name} takes {count} argument(s), got {len(arguments)}")
                return apply(function, *arguments)
            case ast.Tuple():
                raise ValueError(
                    f"{brief(self.text)} has a comma outside a function: write decimals with a "
                    "point, and components as a list of formulas"
                )
        raise ValueError(
            f"{brief(self.text)} has a part ({type(node).__name__}) that is not allowed: a formula "
            "holds finite numbers, variables, operators and calls of mathematical functions"
        )

    def _name(self, name: str) -> _Node:
        if name in _ON_A_SPHERE and _ON_A_SPHERE[name] in self.variables:
            if self._radius is None:
                raise ValueError(
                    f"unknown name {name!r} in {brief(self.text)}: the grid is flat, so its "
                    "coordinates are x and y"
                )
            name = _ON_A_SPHERE[name]
        if name in self.variables:
            self.used.add(name)
            return lambda scope: scope[name]
        if name in _CONSTANTS:
            return lambda _: np.float64(_CONSTANTS[name])
        known = suggestion(name, [*self.variables, "pi", "e"])
        if name == "rho":
            known = (
                "a formula cannot use the density. For a loss in proportion to it, as in -k * rho, "
                "put decay = k at the top of the case"
            )
        raise ValueError(f"unknown name {name!r} in {brief(self.text)}: {known}")


def _distance(radius: float | None, x: Any, y: Any, x0: Any, y0: Any) -> Any:
    if radius is None:
        return np.hypot(x - x0, y - y0)
    # Unlike the law of cosines, haversines keep their digits at short range.
    east, north, north0 = np.radians(x - x0), np.radians(y), np.radians(y0)
    across = np.cos(north) * np.cos(north0) * np.sin(east / 2) ** 2
    return (
        2 * radius * np.arcsin(np.sqrt(np.clip(np.sin((north - north0) / 2) ** 2 + across, 0, 1)))
    )


def _parse(text: str) -> ast.expr:
    if len(text) > MOST_CHARACTERS:
        raise ValueError(
            f"the formula has {len(text)} characters, over the limit of {MOST_CHARACTERS}"
        )
    plain = text.lower()
    for spelling, meaning in _SPELLINGS.items():
        plain = plain.replace(spelling, meaning)
    plain = re.sub(r"\b(np|numpy|math)\.(?=[a-z])", "", " ".join(plain.split()))
    try:
        if "#" in plain:
            raise SyntaxError("# has no meaning")
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(plain, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        reason = getattr(error, "msg", "too deeply nested")
        raise ValueError(
            f"cannot read the formula {brief(text)} ({reason}): check its brackets, write "
            "products as 2*x, and decimals with a point"
        ) from None
