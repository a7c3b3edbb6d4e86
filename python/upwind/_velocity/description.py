"""A velocity in a few words."""

from __future__ import annotations

from collections.abc import Sequence

from .._averaging.compiled import name_of
from .frames import hat_of
from .profile import Profile, Switch
from .terms import SteadyTerm, Term

_MOST_LISTED = 4


def described(terms: Sequence[Term]) -> str:
    spans = {_frame_span(term.profile) for term in terms}
    if len(spans) == 1 and (span := spans.pop()):
        return f"{span} of {_listed(list(dict.fromkeys(map(form_of, terms))), ', ')}"
    return _listed([form_of(term) + _in_time(term) for term in terms], "; ")


def _frame_span(profile: Profile) -> str:
    if (hat := hat_of(profile)) is None:
        return ""
    kind = "a loop of frames" if hat.loop else "frames"
    return f"{kind} from t = {hat.span[0]:.12g} to {hat.span[1]:.12g}"


def form_of(term: Term) -> str:
    if isinstance(term, SteadyTerm):
        parts = [(weight, field.description) for weight, field in term.parts]
    else:
        parts = [(term.weight, term.field.description)]
    return _listed([text if w == 1 else f"{w:g} * {text}" for w, text in parts], " + ")


def _in_time(term: Term) -> str:
    profile = term.profile
    if _frame_span(profile):
        return " as a frame"
    factors = [f" times {name_of(g)}(t)" for g in profile.functions]
    return "".join([*factors, *map(_switch, profile.switches)])


def _switch(switch: Switch) -> str:
    if min(switch.values) < 0:
        return f" reversed {'until' if switch.values[0] < 0 else 'at'} t = {switch.times[0]:.12g}"
    start = f" from t = {switch.times[0]:.12g}" if switch.values[0] == 0 else ""
    end = f" until t = {switch.times[-1]:.12g}" if switch.values[-1] == 0 else ""
    return start + end + (f" in each period of {switch.cycle.period:g}" if switch.cycle else "")


def _listed(texts: Sequence[str], separator: str) -> str:
    if len(texts) > _MOST_LISTED:
        texts = [*texts[: _MOST_LISTED - 1], f"{len(texts) - _MOST_LISTED + 1} more"]
    return separator.join(texts)
