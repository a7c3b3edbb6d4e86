"""Named set-ups. Each function returns a `Problem`; users make their own in the same way."""

from ._checkerboard import paper_constant, paper_sobolev
from ._problem import Problem

__all__ = ["Problem", "paper_constant", "paper_sobolev"]
