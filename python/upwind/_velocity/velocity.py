"""The public face of velocity fields."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._averaging.compiled import is_function, vectorised
from .._averaging.on_grid import Method
from .._averaging.sampler import Components
from .._base.arguments import require_arguments
from .._base.checks import Array, brief, is_sequence, number, positive
from .._grid import Grid, collective, require_grid
from .faces import FaceChecker, Normal, close_walls
from .fields import CellField, ConstantField, FaceField, FunctionField, SteadyField, StreamField
from .frames import weighted_as_frame
from .profile import Profile, Span, Switch
from .terms import SteadyTerm, Term, UnsteadyTerm, merged, weighted_sum
from .unsteady import UnsteadyField, UnsteadyOnGrid


class Velocity:
    """A velocity field u(t, x), independent of any grid.

    Make one with a class method. Give it structure in time with `scaled`, `reversed_at`,
    `piecewise`, ``u + v``, ``u - v``, ``-u`` and ``2 * u``: steady parts are then averaged once,
    which is far faster than `unsteady`.
    """

    _terms: tuple[Term, ...]
    __array_ufunc__ = None  # So that np.float64(2) * u comes here.

    def __init__(self, *_: object) -> None:
        raise TypeError(
            "make a Velocity with Velocity.constant, .steady, .unsteady, .from_stream_function, "
            ".from_faces or .from_cells"
        )

    @classmethod
    def constant(cls, vector: ArrayLike) -> Velocity:
        """The same vector everywhere, with one component per axis."""
        return from_field(ConstantField(vector))

    @classmethod
    def steady(cls, f: Callable[..., Any] | Sequence[Any], *, tol: float | None = None) -> Velocity:
        """A field that does not change in time.

        Parameters
        ----------
        f : callable or sequence of callables
            ``f(x, y, ...)`` takes broadcastable arrays and returns one component per axis, each
            an array or a number. It may have jumps and cusps. A sequence holds one function
            per component. These may be compiled (``numba.cfunc``, ``scipy.LowLevelCallable``),
            taking one double per argument or ``(int, double *)``, and then run on all threads.
        tol : float, optional
            Tolerance of the face averages, as in `cell_averages`.
        """
        return from_field(FunctionField(_vector_function(f), Method(tol)))

    @classmethod
    def unsteady(
        cls,
        f: Callable[..., Any] | Sequence[Any],
        *,
        tol: float | None = None,
        points: int | None = None,
    ) -> Velocity:
        """A general field, averaged anew over every face and step.

        Parameters
        ----------
        f : callable or sequence of callables
            ``f(t, x, y, ...)``, where `t` is a float; otherwise as in `steady`.
        tol : float, optional
            Tolerance of the averages.
        points : int, optional
            Use a Gauss rule with so many points along each axis of a face and in time, without
            error control. 1 is the midpoint rule, the cheapest; it suits smooth fields only.
        """
        field = UnsteadyField(_vector_function(f), Method(tol, points))
        return from_terms([UnsteadyTerm(1.0, field, Profile())])

    @classmethod
    def from_stream_function(cls, psi: Callable[..., Any]) -> Velocity:
        """The 2D field (dpsi/dy, -dpsi/dx), with exact face averages and no divergence.

        ``psi(x, y)`` is evaluated at the corners of the cells only.
        """
        return from_field(StreamField(vectorised("psi", psi)))

    @classmethod
    def from_faces(cls, arrays: Sequence[ArrayLike]) -> Velocity:
        """Normal velocities on the faces, as one array per axis.

        Each has n + 1 entries along its own axis, or n if that axis is periodic. Entry i is the
        low face of cell i. Arrays of over 2**19 entries are not copied; using the velocity after
        such an array has changed is an error.
        """
        return from_field(FaceField(arrays))

    @classmethod
    def from_cells(cls, arrays: Sequence[ArrayLike]) -> Velocity:
        """Velocities at the cell centres, as one array of the grid's shape per axis.

        A face gets the mean of its two cells; one on an open boundary, the value of its only
        cell. Large arrays are not copied, as in `from_faces`.
        """
        return from_field(CellField(arrays))

    @classmethod
    def piecewise(
        cls, pieces: Sequence[Velocity], switches: Sequence[float], *, period: float | None = None
    ) -> Velocity:
        """One field after another.

        Parameters
        ----------
        pieces : sequence of Velocity
            Each sees the true time, not the time since its switch.
        switches : sequence of float
            Increasing times, one fewer than the pieces: ``pieces[i + 1]`` starts at
            ``switches[i]``. They need not fall between steps.
        period : float, optional
            Repeat the sequence with this period, from t = 0.
        """
        if not is_sequence(pieces) or not is_sequence(switches) or len(pieces) != len(switches) + 1:
            raise ValueError(
                "piecewise takes a list of velocities and a list of the times between them, as in "
                f"piecewise([u, v, w], [1.0, 2.0]); got switches={brief(switches)}"
            )
        times = tuple(number("switches", t) for t in switches)
        bounds = times if period is None else (0.0, *times, positive("period", period))
        if any(a >= b for a, b in itertools.pairwise(bounds)):
            within = "" if period is None else f" and lie between 0 and period={period}"
            raise ValueError(f"switches must increase{within}, got {brief(switches)}")
        terms: list[Term] = []
        for i, piece in enumerate(pieces):
            require_velocity(piece, f"pieces[{i}]")
            values = (0.0,) * (i > 0) + (1.0,) + (0.0,) * (i < len(times))
            window = Switch(times[max(i - 1, 0) : i + 1], values, period)
            terms += piece._switched(window)._terms if times else piece._terms
        return from_terms(terms)

    @classmethod
    def from_frames(cls, frames: Sequence[Velocity], times: Sequence[float]) -> Velocity:
        """The field that equals each frame at its time, and is linear in time in between.

        A run holds only the frames around its current step. Going beyond them is an error.
        """
        if not is_sequence(frames) or not is_sequence(times) or not 0 < len(frames) == len(times):
            raise ValueError(f"from_frames needs one time for each frame, got times={brief(times)}")
        moments = [number("times", t) for t in times]
        if any(a >= b for a, b in itertools.pairwise(moments)):
            raise ValueError(f"the frames' times must increase, got {brief(times)}")
        for i, frame in enumerate(frames):
            require_velocity(frame, f"frames[{i}]")
        if len(frames) == 1:
            return frames[0]
        return from_terms(
            replace(term, profile=weighted_as_frame(term.profile, moments, i))
            for i, frame in enumerate(frames)
            for term in frame._terms
        )

    def reversed_at(self, t: float) -> Velocity:
        """This field until time `t`, and its negative from then on."""
        return self._switched(Switch((number("t", t),), (1.0, -1.0)))

    def scaled(self, g: float | Callable[[float], float]) -> Velocity:
        """This field times a number, or times ``g(t)``, which is averaged over each step."""
        if callable(g):
            require_arguments("g", g, ["t"])
            return from_terms(replace(term, profile=term.profile.times(g)) for term in self._terms)
        factor = number("g", g)
        return from_terms(term.scaled(factor) for term in self._terms)

    def __add__(self, other: Velocity) -> Velocity:
        if not isinstance(other, Velocity):
            return NotImplemented
        return from_terms(merged(self._terms + other._terms))

    def __sub__(self, other: Velocity) -> Velocity:
        return self + -other if isinstance(other, Velocity) else NotImplemented

    def __neg__(self) -> Velocity:
        return self.scaled(-1.0)

    def __mul__(self, factor: float) -> Velocity:
        if callable(factor) or isinstance(factor, Velocity):
            return NotImplemented
        return self.scaled(factor)

    __rmul__ = __mul__

    def __repr__(self) -> str:
        count = len(self._terms)
        return f"<Velocity of {count} term{'s' * (count != 1)}>"

    def _switched(self, switch: Switch) -> Velocity:
        return from_terms(replace(t, profile=t.profile.switched(switch)) for t in self._terms)


@collective
def face_averages(
    grid: Grid, velocity: Velocity, t0: float = 0.0, t1: float | None = None
) -> tuple[Array, ...]:
    """The mean normal velocity over each face and over a span of time: the scheme's u_KL.

    Parameters
    ----------
    grid : Grid
    velocity : Velocity
    t0, t1 : float
        The span. Without `t1`, the means over the faces at the instant `t0`.

    Returns
    -------
    tuple of ndarray
        One per axis, with n + 1 entries along that axis, positive towards higher coordinates.
        Walls, and the faces of cells that are not inside, hold 0.
    """
    require_grid(grid, arrays=grid.ndim)
    require_velocity(velocity)
    start = number("t0", t0)
    end = start if t1 is None else number("t1", t1)
    if end < start:
        raise ValueError(f"t1 must not be before t0, got t0={t0} and t1={t1}")
    return FaceAverager(grid, velocity).between(start, end)


class FaceAverager:
    """Face averages for one span of time after another."""

    def __init__(self, grid: Grid, velocity: Velocity, *, quiet: bool = False) -> None:
        self._grid = grid
        self._terms = velocity._terms
        self._checker = FaceChecker(grid, quiet=quiet)
        self._steady: dict[Term, list[Normal]] = {}
        self._unsteady = {
            term: UnsteadyOnGrid(term.field, grid)
            for term in self._terms
            if isinstance(term, UnsteadyTerm)
        }

    def between(self, t0: float, t1: float) -> tuple[Array, ...]:
        grid, axes = self._grid, range(self._grid.ndim)
        parts: list[tuple[float, list[Normal]]] = []
        known, self._steady = self._steady, {}
        for term in self._terms:
            profile = term.profile
            if t1 < profile.support[0] or t0 >= profile.support[1]:
                continue
            if isinstance(term, UnsteadyTerm):
                normals = [self._unsteady[term].normal(axis, profile, t0, t1) for axis in axes]
                parts.append((term.weight, normals))
                continue
            self._steady[term] = known.get(term) or [term.normal(grid, axis) for axis in axes]
            factor = (
                profile.at(t0) if t0 == t1 else float(profile.means(Span(np.array([t0, t1])))[0])
            )
            parts.append((factor, self._steady[term]))
        sums = (weighted_sum(grid, a, [(w, normals[a]) for w, normals in parts]) for a in axes)
        checked = self._checker.checked(sums)
        return tuple(close_walls(grid, axis, values) for axis, (values, _) in enumerate(checked))


def from_terms(terms: Iterable[Term]) -> Velocity:
    velocity = object.__new__(Velocity)
    velocity._terms = tuple(terms)
    return velocity


def terms_of(velocity: Velocity) -> tuple[Term, ...]:
    """The velocity is their sum."""
    return velocity._terms


def require_velocity(velocity: object, name: str = "velocity") -> None:
    if not isinstance(velocity, Velocity):
        maker = "steady(f) or .unsteady(f)" if callable(velocity) else "constant or .from_faces"
        raise TypeError(f"{name} must be a Velocity, got {brief(velocity)}: use Velocity.{maker}")


def as_velocity(velocity: object, name: str = "velocity") -> Velocity:
    """A vector stands for the constant field."""
    entries: Any = velocity if is_sequence(velocity) else [velocity]
    if 1 <= len(entries) <= 3 and all(isinstance(entry, numbers.Real) for entry in entries):
        return Velocity.constant(entries)
    require_velocity(velocity, name)
    return cast(Velocity, velocity)


def from_field(field: SteadyField) -> Velocity:
    return from_terms([SteadyTerm(((1.0, field),), Profile())])


def _vector_function(f: Any) -> Callable[..., Any]:
    if is_function(f) or not is_sequence(f) or not any(map(is_function, f)):
        return vectorised("f", f)
    return Components([vectorised(f"f[{axis}]", component) for axis, component in enumerate(f)])
