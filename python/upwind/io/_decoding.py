"""From stored numbers to values: packing, fill values, valid ranges and unsigned integers."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

NOTES = "upwind_notes"  # The attribute that says, line by line, what a reader concluded.
_DONE = "upwind_decoded"
_FILLS = ("_FillValue", "missing_value")
_PACKING = (*_FILLS, "scale_factor", "add_offset", "_Unsigned")
_RANGES = ("valid_range", "valid_min", "valid_max")
UNWRITTEN = 1e30  # NetCDF's default fill value is 9.97e36, and needs no attribute.


def decoded(array: Any) -> Any:
    """A lazy DataArray of floats, with NaN where there is no value.

    xarray may have unpacked the array already, and may since have forgotten that it did.
    """
    name = str(array.name or "the array")
    if not _needs_decoding(array):
        return array
    data, attributes, encoding = _decoded_parts(name, array.variable)
    result = array.copy(deep=False, data=data)
    result.attrs, result.encoding = attributes, encoding
    return result


def decoded_dataset(dataset: Any) -> Any:
    """Integers that are not packed stay integers: they are counts, flags and times."""
    changed = {}
    for name, variable in dataset.variables.items():
        packed = any(key in variable.attrs for key in _PACKING)
        plain_field = variable.dtype.kind == "f" and name not in dataset.dims
        if (packed or plain_field) and _needs_decoding(variable):
            stored = variable.to_base_variable()
            if name in dataset.coords:
                stored.attrs = _without(stored.attrs, _RANGES)  # Often wrong for longitudes.
            changed[name] = (variable.dims, *_decoded_parts(str(name), stored))
    dataset.update(changed)
    notes = [dataset.attrs.get(NOTES), *(parts[2].get(NOTES) for parts in changed.values())]
    if any(notes):
        dataset.attrs[NOTES] = "\n".join(map(str, filter(None, notes)))
    return dataset


@dataclass(frozen=True)
class _Rule:
    stored: np.dtype[Any]
    result: np.dtype[Any]
    scale: Any = None
    offset: Any = None
    fills: tuple[Any, ...] = ()  # As stored.
    low: float = -UNWRITTEN  # Unpacked.
    high: float = UNWRITTEN

    def unpacked(self, stored: NDArray[Any]) -> NDArray[Any]:
        """May be its argument."""
        values = stored.astype(self.result, copy=self.scale is not None or self.offset is not None)
        with np.errstate(over="ignore"):  # Of fill values.
            if self.scale is not None:
                values *= self.scale
            if self.offset is not None:
                values += self.offset
        return values

    def read(self, variable: Any, index: tuple[Any, ...]) -> NDArray[Any]:
        stored = variable[index].values.astype(self.stored, copy=False)
        values = self.unpacked(stored)
        if not stored.size:
            return values
        # The extremes are cheap, and rule out most of the comparisons.
        least, most = np.fmin.reduce(stored, None), np.fmax.reduce(stored, None)
        lowest, highest = np.sort(self.unpacked(np.array([least, most])))
        gaps = [stored == fill for fill in self.fills if least <= fill <= most]
        gaps += [values < self.low] if lowest < self.low else []
        gaps += [values > self.high] if highest > self.high else []
        if not gaps:
            return values
        missing = functools.reduce(np.logical_or, gaps)
        if np.isinf(least) or np.isinf(most):  # A blown-up model is an error, and not land.
            missing &= np.isfinite(stored) | np.isin(stored, self.fills)
        if values is stored:
            values = values.copy()
        np.copyto(values, np.nan, where=missing)
        return values


def _needs_decoding(array: Any) -> bool:
    done = array.encoding.get(_DONE) and not {*_PACKING, *_RANGES} & set(array.attrs)
    return array.dtype.kind in "fiu" and not done


def _decoded_parts(name: str, variable: Any) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """The data, the attributes and the encoding."""
    from ._lazy import lazy_array

    attributes = _without(variable.attrs, (*_PACKING, *_RANGES))
    if stale := _range_is_stale(variable):
        attributes[NOTES] = (
            f"the valid range of {name} is for packed integers that have since been unpacked, "
            "so it is not applied"
        )
    rule = _rule(variable, stale)
    data = lazy_array(variable.shape, rule.result, functools.partial(rule.read, variable))
    encoding = _without(variable.encoding, (*_PACKING, "dtype")) | {_DONE: True}
    return data, attributes, encoding


def _rule(variable: Any, stale: bool) -> _Rule:
    now = _packing(variable.dtype, variable.attrs)
    # Once xarray has unpacked the values, the encoding tells how they were stored.
    history = {**variable.encoding, **variable.attrs}
    on_disk = np.dtype(variable.encoding.get("dtype", variable.dtype))
    if on_disk.kind not in "fiu":
        on_disk = variable.dtype
    packing = _packing(on_disk, history)
    ranges = [(-UNWRITTEN, UNWRITTEN)]
    integers = packing.stored.kind in "iu"
    if on_disk.kind in "iu" and on_disk.itemsize > 1 and history.get("_FillValue") is None:
        limits, signed = np.iinfo(packing.stored), packing.stored.kind == "i"
        if packing.stored.kind == on_disk.kind:  # Then the default fill value is at one end.
            ranges.append(_unpacked(packing, limits.min + 2 * signed, limits.max - (not signed)))
    ends = [] if stale else _given_range(variable.attrs)
    if ends:
        counts = any(end.dtype.kind in "iu" for end in ends)
        if integers and not counts:  # Against CF, but usual in older reanalyses.
            ranges.append((float(ends[0]), float(ends[1])))
        else:
            low, high = (float(_as_stored(end, on_disk, packing.stored)) for end in ends)
            ranges.append(_unpacked(packing, low, high))
    fills = [
        _as_stored(fill, variable.dtype, now.stored)
        for key in _FILLS
        for fill in _numbers(variable.attrs.get(key))
    ]
    low, high = max(low for low, _ in ranges), min(high for _, high in ranges)
    if now.scale is None and now.offset is None:  # The range catches the others.
        fills = [fill for fill in fills if low <= fill <= high or np.isinf(fill)]
    return _Rule(now.stored, now.result, now.scale, now.offset, tuple(set(fills)), low, high)


def _packing(dtype: np.dtype[Any], attributes: Mapping[str, Any]) -> _Rule:
    stored = dtype.newbyteorder("=")
    unsigned = str(attributes.get("_Unsigned")).lower()
    if stored.kind in "iu" and unsigned in ("true", "false"):
        stored = np.dtype(f"{'u' if unsigned == 'true' else 'i'}{stored.itemsize}")
    scale, offset = (
        next(iter(_numbers(attributes.get(key))), None) for key in ("scale_factor", "add_offset")
    )
    factors = [factor.dtype for factor in (scale, offset) if factor is not None]
    if scale is None and offset is not None:  # An offset alone may dwarf the values.
        factors.append(np.dtype(float))
    return _Rule(stored, np.result_type(np.float32, stored, *factors), scale, offset)


def _unpacked(packing: _Rule, low: float, high: float) -> tuple[float, float]:
    """With room for the rounding of whoever unpacks the values."""
    scale = 1.0 if packing.scale is None else float(packing.scale)
    offset = 0.0 if packing.offset is None else float(packing.offset)
    if packing.stored.kind in "iu":
        low, high = low - 0.5, high + 0.5
    low, high = sorted([low * scale, high * scale]) if scale else (-np.inf, np.inf)
    rounds = packing.stored.kind == "f" and (scale, offset) != (1, 0)
    slack = 2 * float(np.finfo(packing.result).eps) if rounds else 0.0
    below, above = (slack and slack * (abs(end) + abs(offset)) for end in (low, high))
    return low + offset - below, high + offset + above


def _as_stored(number: Any, on_disk: np.dtype[Any], stored: np.dtype[Any]) -> Any:
    """An attribute's number as the data hold it: rounded to float32, or without a sign."""
    if stored.kind == "f" or (stored.kind != on_disk.kind and number.dtype.kind == on_disk.kind):
        with np.errstate(over="ignore"):
            return number.astype(stored)
    return number


def _given_range(attributes: Mapping[str, Any]) -> list[Any]:
    """Both ends, or nothing."""
    if len(ends := _numbers(attributes.get("valid_range"))) == 2:
        return ends
    low, high = (_numbers(attributes.get(key))[:1] for key in ("valid_min", "valid_max"))
    if not low and not high:
        return []
    return (low or [np.float64(-np.inf)]) + (high or [np.float64(np.inf)])


def _range_is_stale(variable: Any) -> bool:
    """Whether floats carry the range of the integers from which they were unpacked."""
    types = [end.dtype for end in _given_range(variable.attrs) if end.dtype.kind in "iu"]
    on_disk = variable.encoding.get("dtype")
    if not types or np.dtype(on_disk or variable.dtype).kind != "f":
        return False
    if {"scale_factor", "add_offset"} & {*variable.attrs, *variable.encoding}:
        return False
    # Whoever types [-5, 5] gets 64 bits, or 32 in a classic file. Nobody gets 16 by accident.
    return types[0].itemsize <= (4 if on_disk is None else 2)


def _numbers(attribute: Any) -> list[Any]:
    """As NumPy scalars. Some writers store numbers as text."""
    values = np.ravel([] if attribute is None else attribute)
    if values.dtype.kind in "fiu":
        return list(values)
    with contextlib.suppress(ValueError, TypeError):
        return list(values.astype(float))
    return []


def _without(mapping: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in mapping.items() if key not in keys}
