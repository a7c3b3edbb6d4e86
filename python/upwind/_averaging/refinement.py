"""Bisection of the cells in which a function is not resolved."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._checks import Array, Indices, Mask
from . import rules
from .extrapolation import Extrapolation
from .integrand import SAMPLES_PER_CALL, Accuracy, Integrand

_MOST_LEVELS = 64
_BOXES_IN_MEMORY = 1 << 18
_NARROWEST = 512  # In roundings of a coordinate.
_NARROWEST_TO_EXTRAPOLATE = 1 << 18


@dataclass(frozen=True)
class Boxes:
    cell: Indices  # The position of each box's cell in the batch.
    low: Array  # [axis, box]
    high: Array
    share: Array  # Of the cell's volume.

    @staticmethod
    def of_cells(integrand: Integrand, cells: Indices) -> Boxes:
        pairs = list(zip(integrand.axes, np.unravel_index(cells, integrand.shape), strict=True))
        low = np.array([axis.low[i] for axis, i in pairs])
        high = np.array([(axis.low if axis.high is None else axis.high)[i] for axis, i in pairs])
        return Boxes(np.arange(len(cells)), low, high, np.ones(len(cells)))

    def take(self, which: Indices | slice) -> Boxes:
        return Boxes(self.cell[which], self.low[:, which], self.high[:, which], self.share[which])

    def bisect(self, cut: Mask) -> Boxes:
        """Halves each box along the axes that cut[axis, box] marks."""
        boxes = self
        for axis in range(len(cut)):
            halved = np.flatnonzero(cut[axis])
            count = len(boxes.cell)
            order = np.concatenate([np.arange(count), halved])
            boxes, cut = boxes.take(order), cut[:, order]
            middle = (boxes.low[axis, halved] + boxes.high[axis, halved]) / 2
            boxes.high[axis, halved] = boxes.low[axis, count:] = middle
            boxes.share[cut[axis]] /= 2
        return boxes


def refine(integrand: Integrand, cells: Indices, accuracy: Accuracy) -> tuple[Array, Array, float]:
    """Means and estimated errors for cells given by flat index, and the function's size there.

    A cell's result does not depend on the others, unless far more of them share the work limit
    than an interface would cut. So a grid may be averaged in parts.
    """
    means, errors = np.empty((2, len(cells)))
    typical = np.full(len(cells), integrand.typical)
    magnitude = replace(integrand, function=lambda *x: abs(integrand.function(*x)))
    high_order, low_order = rules.probed_gauss(8), rules.probed_gauss(4)
    for start in range(0, len(cells), _BOXES_IN_MEMORY):
        part = slice(start, start + _BOXES_IN_MEMORY)
        boxes = Boxes.of_cells(integrand, cells[part])
        means[part], by_axis = weigh(integrand, boxes, high_order)
        if not integrand.typical:  # A mean may cancel to 0, and then is no measure of size.
            typical[part] = weigh(magnitude, boxes, low_order)[0]
        errors[part] = by_axis.sum(axis=0)
    size = np.maximum(abs(means), typical)
    unsettled = errors > accuracy.aim * size
    dims = len(integrand.averaged)
    # A high order is wasted on an interface, and a low one is slow to resolve a smooth function.
    smooth = (errors < 1e-4 * size) | (dims == 1) | (accuracy.easy_boxes >= 256)
    for rule, chosen in ((high_order, unsettled & smooth), (low_order, unsettled & ~smooth)):
        if not chosen.any():
            continue
        sharing = max(accuracy.cut_cells, unsettled.sum() / 2)
        affordable = accuracy.samples / len(rule.nodes) ** dims / sharing
        limit = int(min(accuracy.most_boxes, affordable))
        todo = np.flatnonzero(chosen)
        batch = max(1, 8 * _BOXES_IN_MEMORY // max(limit, 8))
        for start in range(0, len(todo) if limit > 2**dims else 0, batch):
            some = todo[start : start + batch]
            means[some], errors[some] = _bisect(
                integrand, cells[some], typical[some], rule, accuracy, limit
            )
    return means, errors, float(typical.max())


def _bisect(
    integrand: Integrand,
    cells: Indices,
    typical: Array,
    rule: rules.Rule,
    accuracy: Accuracy,
    limit: int,
) -> tuple[Array, Array]:
    count = len(cells)
    boxes = Boxes.of_cells(integrand, cells)
    total, error, spent = np.zeros((3, count))
    previous = np.full(count, np.inf)
    extrapolation = Extrapolation(count)

    def per_cell(values: Array | Mask) -> Array:
        return np.bincount(boxes.cell, values, count).astype(float)

    for level in range(_MOST_LEVELS + 1):
        means, by_axis = weigh(integrand, boxes, rule)
        parts, doubts = means * boxes.share, by_axis.sum(axis=0) * boxes.share
        current = total + per_cell(parts)
        size = np.maximum(abs(current), typical)
        spent += per_cell(np.ones_like(parts))

        width = _in_roundings(integrand, boxes)
        cut = (by_axis >= 0.1 * by_axis.max(axis=0)) & (by_axis > 0)
        unsettled = doubts > accuracy.aim * size[boxes.cell] * np.maximum(boxes.share, 1 / 64)
        coarse = per_cell(unsettled & (cut & (width < _NARROWEST_TO_EXTRAPOLATE)).any(axis=0)) == 0
        extrapolation.add(current, coarse & (per_cell(unsettled) > 0))
        cut &= unsettled & (width > _NARROWEST)

        pending = _combine(boxes.cell, doubts * unsettled, count, len(integrand.averaged))
        children = per_cell(cut.any(axis=0) * 2.0 ** cut.sum(axis=0))
        affordable = (spent + children <= limit) & (level < _MOST_LEVELS)
        rewarding = (children <= accuracy.easy_boxes) | (pending < previous / 12)
        go_on = affordable & (rewarding | (error + pending > 0.6 * accuracy.promise * size))
        cut &= go_on[boxes.cell]
        previous = pending

        split = cut.any(axis=0)
        total += per_cell(parts * ~split)
        error += _combine(boxes.cell, doubts * (unsettled & ~split), count, len(integrand.averaged))
        if not split.any():
            break
        boxes = boxes.take(np.flatnonzero(split)).bisect(cut[:, split])
    return extrapolation.improve(total, error)


def _combine(cell: Indices, doubts: Array, count: int, dims: int) -> Array:
    """Each cell's error. The doubts are worst cases, which the boxes on an interface do not all
    meet with the same sign: their sum is discounted, though never below their root sum square."""
    plain = np.bincount(cell, doubts, count).astype(float)
    if dims == 1:
        return plain
    shares = doubts / np.maximum(plain, np.finfo(float).tiny)[cell]
    return plain * np.maximum(
        np.sqrt(np.bincount(cell, shares**2, count)), 0.2 if dims == 2 else 0.08
    )


def _in_roundings(integrand: Integrand, boxes: Boxes) -> Array:
    rounding = [a.rounding(boxes.low[i], boxes.high[i]) for i, a in enumerate(integrand.axes)]
    return (boxes.high - boxes.low) / np.maximum(rounding, np.finfo(float).tiny)


def weigh(
    integrand: Integrand, boxes: Boxes, rule: rules.Rule, *, strict: bool = False
) -> tuple[Array, Array]:
    """Means, and estimated errors as [axis, box]. Unless `strict`, stray NaNs count as 0."""
    ndim, count = boxes.low.shape
    means, errors = np.empty(count), np.empty((ndim, count))
    step = max(1, SAMPLES_PER_CALL // len(rule.nodes) ** len(integrand.averaged))
    for start in range(0, count, step):
        part = slice(start, start + step)
        values = integrand.sample(_coordinates(integrand, boxes.take(part), rule))
        means[part], by_axis = _core.weigh_boxes(values, rule.table)
        if not np.isfinite(means[part]).all() or not np.isfinite(by_axis).all():
            # A node may hit a pole. The hole that 0 leaves there makes its box split.
            bad = ~np.isfinite(values)
            means[part], by_axis = _core.weigh_boxes(np.where(bad, 0.0, values), rule.table)
            hopeless = bad.reshape(-1, bad.shape[-1]).mean(axis=0) > (0 if strict else 0.5)
            hopeless |= ~np.isfinite(means[part] + by_axis.sum(axis=0))
            if hopeless.any():
                raise _not_finite(integrand, boxes.take(part), values, int(np.argmax(hopeless)))
        errors[:, part] = by_axis[:ndim]
    return means, errors


def _coordinates(integrand: Integrand, boxes: Boxes, rule: rules.Rule) -> list[Array]:
    """Arrays that broadcast to [node along x, node along y, ..., box]."""
    ndim = len(integrand.axes)
    coordinates = []
    for a, (axis, low, high) in enumerate(zip(integrand.axes, boxes.low, boxes.high, strict=True)):
        if axis.high is None:
            points = low[None].copy()
        else:
            points = rule.points(low, high, 4 * axis.rounding(low, high))
        coordinates.append(points.reshape([-1 if b == a else 1 for b in range(ndim)] + [len(low)]))
    return coordinates


def _not_finite(integrand: Integrand, boxes: Boxes, values: Array, box: int) -> ValueError:
    middle = (boxes.low[:, box] + boxes.high[:, box]) / 2
    place = ", ".join(f"{a.name} = {x:.6g}" for a, x in zip(integrand.axes, middle, strict=True))
    kind = "NaN" if np.isnan(values[..., box]).any() else "infinite"
    return ValueError(
        f"{integrand.name} is {kind} around {place}: it must be finite except at isolated poles"
    )
