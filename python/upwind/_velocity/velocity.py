"""The public face of velocity fields."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .._averaging.compiled import NotAFunction, is_function, vectorised
from .._averaging.on_grid import Method
from .._averaging.sampler import Components
from .._base.arguments import require_arguments
from .._base.checks import Array, brief, is_sequence, number, positive
from .._grid import Structured
from .arrays import CellField, FaceField, NodeField
from .at_points import values_at
from .description import described
from .fields import ConstantField, FunctionField, SteadyField, StreamField
from .frames import as_frames, looped, rounding_of
from .profile import Profile, Switch
from .retiming import Retiming
from .terms import SteadyTerm, Term, UnsteadyTerm, merged
from .unsteady import UnsteadyField
from .unsteady_stream import UnsteadyStream


class Velocity(NotAFunction):
    """A velocity field u(t, x), independent of any grid.

    Make one with a class method. Give it structure in time with `scaled`, `reversed_at`,
    `piecewise`, ``u + v``, ``u - v``, ``-u``, ``2 * u``, ``u / 2`` and ``sum``: steady parts are
    then averaged once, which is faster than `unsteady`. ``u(x, y)`` evaluates it at points.
    Wherever a velocity is expected, a vector stands for the constant field.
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
        """A general field, averaged over every face and step.

        Where it is smooth in time, a run interpolates its face means over many steps. For that it
        calls `f` ahead of the present time, and even beyond the end, where `f` may fail.

        Parameters
        ----------
        f : callable or sequence of callables
            ``f(t, x, y, ...)``, where `t` is a float; otherwise as in `steady`.
        tol : float, optional
            Tolerance of the averages. By default the interpolation in time adds at most 1e-8 of
            the speed. Below 1e-12 there is none, and every step is averaged on its own.
        points : int, optional
            Use a Gauss rule with so many points along each axis of a face and in time, without
            error control or interpolation. 1 is the midpoint rule. Long runs of smooth fields are
            faster without it.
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
    def unsteady_stream_function(
        cls, psi: Callable[..., Any], *, tol: float | None = None
    ) -> Velocity:
        """The 2D field (dpsi/dy, -dpsi/dx) of ``psi(t, x, y)``, with no divergence in any step.

        `psi` is evaluated at the corners of the cells. In time it is treated as in `unsteady`,
        with the tolerance `tol`.
        """
        field = UnsteadyStream(vectorised("psi", psi), Method(tol))
        return from_terms([UnsteadyTerm(1.0, field, Profile())])

    @classmethod
    def from_faces(cls, arrays: Sequence[ArrayLike]) -> Velocity:
        """Normal velocities on the faces, as one array per axis.

        Each has n + 1 entries along its own axis, or n if that axis is periodic. Entry i is the
        low face of cell i. Arrays of over 2**19 entries are not copied; using the velocity after
        such an array has changed is an error.

        For a `Mesh`, pass one flat array, positive from the first of `face_cells` to the second.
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
    def from_nodes(cls, arrays: Sequence[ArrayLike]) -> Velocity:
        """Velocities at a mesh's points or at a grid's corners, as one array per component.

        A face gets the mean of the field that is linear between its nodes.
        """
        return from_field(NodeField(arrays))

    @classmethod
    def piecewise(
        cls,
        pieces: Sequence[VelocityLike],
        switches: Sequence[float],
        *,
        period: float | None = None,
    ) -> Velocity:
        """One field after another.

        Parameters
        ----------
        pieces : sequence of Velocity or vectors
            Each sees the true time, not the time since its switch.
        switches : sequence of float
            Increasing times, one fewer than the pieces: ``pieces[i + 1]`` starts at
            ``switches[i]``. They need not fall between steps.
        period : float, optional
            Repeat the sequence with this period, from t = 0. Frames that fit in the period repeat
            with it, as in `from_frames`.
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
        for i, given in enumerate(pieces):
            piece = as_velocity(given, f"pieces[{i}]")
            if period is not None:
                piece = from_terms(looped(piece._terms, bounds[-1]))
            values = (0.0,) * (i > 0) + (1.0,) + (0.0,) * (i < len(times))
            window = Switch(times[max(i - 1, 0) : i + 1], values, period)
            terms += piece._switched(window)._terms if times else piece._terms
        return from_terms(terms)

    @classmethod
    def from_frames(
        cls, frames: Sequence[VelocityLike], times: Sequence[float], *, period: float | None = None
    ) -> Velocity:
        """The field that equals each frame at its time, and is linear in time in between.

        Parameters
        ----------
        frames : sequence of Velocity or vectors
            A run holds only those around its current step.
        times : sequence of float
            Increasing. Without a period, going beyond them is an error.
        period : float, optional
            Repeat the frames, at later and at earlier times. If the last comes less than a period
            after the first, as in a monthly climatology, it leads back to the first.
        """
        if not is_sequence(frames) or not is_sequence(times) or not 0 < len(frames) == len(times):
            raise ValueError(f"from_frames needs one time for each frame, got times={brief(times)}")
        moments = [number("times", t) for t in times]
        if any(a >= b for a, b in itertools.pairwise(moments)):
            raise ValueError(f"the frames' times must increase, got {brief(times)}")
        fields = [as_velocity(frame, f"frames[{i}]") for i, frame in enumerate(frames)]
        return between_frames(fields, moments, rounding_of(times), period)

    def backwards_from(self, t: float) -> Velocity:
        """The field s -> -u(t - s): a run from s = 0 finds where things at time `t` came from."""
        return from_terms(map(Retiming(number("t", t)).term, self._terms))

    def reversed_at(self, t: float) -> Velocity:
        """This field until time `t`, and its negative from then on."""
        return self._switched(Switch((number("t", t),), (1.0, -1.0)))

    def scaled(self, g: float | Callable[[float], float]) -> Velocity:
        """This field times a number, or times ``g(t)``, which is averaged over each step."""
        if callable(g) and not isinstance(g, Velocity):
            require_arguments("g", g, ["t"])
            return from_terms(replace(term, profile=term.profile.times(g)) for term in self._terms)
        factor = number("g", g)
        return from_terms(term.scaled(factor) for term in self._terms)

    def __call__(
        self, *coordinates: ArrayLike, t: ArrayLike | None = None, grid: Structured | None = None
    ) -> tuple[Array, ...]:
        """The velocity at points: ``u(x, y)``, ``u(x, y, t=0.3)`` or ``u(t, x, y)``.

        Parameters
        ----------
        *coordinates : float or array
            One per axis; they broadcast against each other. One more in front is the time, unless
            the velocity's function would take that many coordinates too.
        t : float or array, optional
            The time, by default 0.
        grid : Grid or MappedGrid, optional
            Needed for fields from arrays or files, and for `divergence_free`. These are
            interpolated linearly between the faces, and are 0 in cells that are not inside.

        Returns
        -------
        tuple
            One component per axis. A stream function is differentiated numerically, to about ten
            digits where it is smooth.
        """
        return values_at(self._terms, coordinates, t, grid)

    def __add__(self, other: VelocityLike) -> Velocity:
        if isinstance(other, numbers.Real) and other == 0:  # Where sum() starts.
            return self
        if not isinstance(other, Velocity) and not _is_vector(other):
            return NotImplemented
        return from_terms(merged(self._terms + as_velocity(other)._terms))

    __radd__ = __add__

    def __sub__(self, other: VelocityLike) -> Velocity:
        if not isinstance(other, Velocity) and not _is_vector(other):
            return NotImplemented
        return self + -as_velocity(other)

    def __rsub__(self, other: VelocityLike) -> Velocity:
        return (-self).__add__(other)

    def __neg__(self) -> Velocity:
        return self.scaled(-1.0)

    def __mul__(self, factor: float) -> Velocity:
        if callable(factor):
            return NotImplemented
        return self.scaled(factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Velocity:
        if callable(divisor):
            return NotImplemented
        if number("the divisor", divisor) == 0:
            raise ZeroDivisionError("a Velocity cannot be divided by 0")
        return self.scaled(1 / float(divisor))

    def __repr__(self) -> str:
        return f"<Velocity: {described(self._terms)}>"

    def _switched(self, switch: Switch) -> Velocity:
        return from_terms(replace(t, profile=t.profile.switched(switch)) for t in self._terms)


VelocityLike: TypeAlias = Velocity | ArrayLike


def from_terms(terms: Iterable[Term]) -> Velocity:
    velocity = object.__new__(Velocity)
    velocity._terms = tuple(terms)
    return velocity


def terms_of(velocity: Velocity) -> tuple[Term, ...]:
    """The velocity is their sum."""
    return velocity._terms


def between_frames(
    frames: Sequence[Velocity], times: Sequence[float], slack: float, period: float | None
) -> Velocity:
    """For increasing times, which rounding may have moved by `slack`."""
    length = times[-1] - times[0]
    if period is not None:
        period = positive("period", period)
        if length > period + max(1e-9 * length, slack):
            raise ValueError(
                f"period={period:.12g} is shorter than the {length:.12g} from the first frame to "
                "the last: give at least that, in the same unit, or fewer frames"
            )
    if len(frames) == 1:
        return frames[0]
    terms = as_frames([frame._terms for frame in frames], times, slack)
    return from_terms(terms if period is None else looped(terms, period))


def as_velocity(velocity: object, name: str = "velocity") -> Velocity:
    """A vector stands for the constant field."""
    if isinstance(velocity, Velocity):
        return velocity
    entries: Any = velocity if is_sequence(velocity) else [velocity]
    if _is_vector(entries):
        return Velocity.constant(entries)
    maker = "steady(f) or .unsteady(f)" if callable(velocity) else "constant or .from_faces"
    raise TypeError(
        f"{name} must be a Velocity or a vector, got {brief(velocity)}: use Velocity.{maker}"
    )


def _is_vector(value: Any) -> bool:
    fits = is_sequence(value) and 1 <= len(value) <= 3
    return fits and all(isinstance(entry, numbers.Real) for entry in value)


def from_field(field: SteadyField) -> Velocity:
    return from_terms([SteadyTerm(((1.0, field),), Profile())])


def _vector_function(f: Any) -> Callable[..., Any]:
    if isinstance(f, Velocity):
        raise TypeError(f"f must be a function, but is a Velocity already: use {brief(f)} as it is")
    if is_function(f) or not is_sequence(f) or not any(map(is_function, f)):
        return vectorised("f", f)
    return Components([vectorised(f"f[{axis}]", component) for axis, component in enumerate(f)])
