"""A velocity in a few words."""

from __future__ import annotations

from collections.abc import Sequence

from .._averaging.compiled import name_of
from .frames import _Hat
from .profile import Profile, Switch
from .terms import SteadyTerm, Term

_MOST_LISTED = 4


def described(terms: Sequence[Term]) -> str:
    spans = {_frame_span(term.profile) for term in terms}
    if len(spans) == 1 and (span := spans.pop()):
        forms = _listed(list(dict.fromkeys(map(form_of, terms))), ", ")
        return f"frames from t = {span[0]:.12g} to {span[1]:.12g} of {forms}"
    return _listed([form_of(term) + _in_time(term) for term in terms], "; ")


def _frame_span(profile: Profile) -> tuple[float, float] | None:
    return next((g.span for g in profile.functions if isinstance(g, _Hat)), None)


def form_of(term: Term) -> str:
    if isinstance(term, SteadyTerm):
        parts = [(weight, field.description) for weight, field in term.parts]
    else:
        parts = [(term.weight, f"unsteady {name_of(term.field.function)}")]
    return _listed([text if w == 1 else f"{w:g} * {text}" for w, text in parts], " + ")


def _in_time(term: Term) -> str:
    profile = term.profile
    if _frame_span(profile):
        return " as a frame"
    factors = [f" times {name_of(g)}(t)" for g in profile.functions]
    return "".join([*factors, *map(_switch, profile.switches)])


def _switch(switch: Switch) -> str:
    if min(switch.values) < 0:
        return f" reversed at t = {switch.times[0]:.12g}"
    start = f" from t = {switch.times[0]:.12g}" if switch.values[0] == 0 else ""
    end = f" until t = {switch.times[-1]:.12g}" if switch.values[-1] == 0 else ""
    return start + end + (f" in each period of {switch.period:g}" if switch.period else "")


def _listed(texts: Sequence[str], separator: str) -> str:
    if len(texts) > _MOST_LISTED:
        texts = [*texts[: _MOST_LISTED - 1], f"{len(texts) - _MOST_LISTED + 1} more"]
    return separator.join(texts)
