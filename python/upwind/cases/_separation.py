"""Writes formulas in time and space as sums of products, which run as steady terms."""

from __future__ import annotations

import ast
import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._expression import Expression

_MOST_TERMS = 6  # With more, interpolating the whole is as fast.
# Runs seldom see negative times, so factors that differ only there count as the same.
_TIMES = np.geomspace(1.1e-6, 0.9e10, 600)


class Term(NamedTuple):
    factor: Expression | None
    fields: list[Expression]  # One for each formula.


class _Product(NamedTuple):
    in_time: tuple[str, ...] = ()
    in_space: tuple[str, ...] = ()  # Numbers too.

    def times(self, other: _Product) -> _Product:
        return _Product(self.in_time + other.in_time, self.in_space + other.in_space)

    def inverse(self) -> _Product:
        return _Product(*(tuple(f"1 / ({text})" for text in side) for side in self))


class _InseparableError(ValueError):
    pass


def separated(formulas: Sequence[Expression]) -> list[Term] | None:
    """Terms that add up to these formulas, whose first variable is t. None if there are none."""
    groups: dict[tuple[str, ...], list[list[str]]] = {}
    first = formulas[0]
    try:
        for n, formula in enumerate(formulas):
            for product in _products(formula.tree(), formula):
                parts = groups.setdefault(tuple(sorted(product.in_time)), [[] for _ in formulas])
                parts[n].append(_multiplied(product.in_space))
        terms = [
            Term(
                first.rewritten(_multiplied(factors), ["t"]) if factors else None,
                [first.rewritten(" + ".join(own) or "0", first.variables[1:]) for own in parts],
            )
            for factors, parts in groups.items()
        ]
    except ValueError:  # Written out, a formula may also pass the limits on its size.
        return None
    return terms if 0 < len(terms) <= _MOST_TERMS and _are_independent(terms) else None


def _multiplied(factors: Sequence[str]) -> str:
    return " * ".join(f"({text})" for text in factors) or "1"


def _products(node: ast.expr, whole: Expression) -> list[_Product]:
    text = ast.unparse(node)
    used = whole.rewritten(text, whole.variables).used
    if "t" not in used:
        is_zero = isinstance(node, ast.Constant) and node.value == 0  # A term would cost time.
        return [] if is_zero else [_Product(in_space=(text,))]
    products = functools.partial(_products, whole=whole)
    minus = _Product(in_space=("-1",))
    match node:
        case ast.UnaryOp(ast.USub(), operand):
            return [minus.times(product) for product in products(operand)]
        case ast.BinOp(left, ast.Mult(), right):
            first, second = products(left), products(right)
            if min(len(first), len(second)) > 1:  # Multiplied out, large parts could cancel.
                raise _InseparableError(text)
            return [a.times(b) for a in first for b in second]
        case ast.BinOp(left, ast.Div(), right) if len(divisor := products(right)) == 1:
            return [product.times(divisor[0].inverse()) for product in products(left)]
        case _ if used == {"t"}:
            return [_Product(in_time=(text,))]
        case ast.BinOp(left, ast.Add(), right):
            return products(left) + products(right)
        case ast.BinOp(left, ast.Sub(), right):
            return products(left) + [minus.times(product) for product in products(right)]
        case _:
            raise _InseparableError(text)


def _are_independent(terms: Sequence[Term]) -> bool:
    """Otherwise their fields might cross a wall or break at a seam, although the sum does not."""
    values = np.array([np.ones_like(_TIMES) if g is None else g(_TIMES) for g, _ in terms]).T
    sizes = abs(values).max(axis=1, keepdims=True)
    usable = (np.isfinite(sizes) & (sizes > 1e-290)).ravel()
    if usable.sum() < len(terms):
        return len(terms) == 1
    return bool(np.linalg.matrix_rank(values[usable] / sizes[usable], 1e-5) == len(terms))
