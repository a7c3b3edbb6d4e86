"""Unsteady face means as polynomials in time, so that a run evaluates the field far less often.

A window of up to thousands of steps gets its polynomial from the means at a few instants. It is cut
into pieces of low degree, whose coefficients the stepper takes as steady terms.
"""

from .interpolant import Cover, Interpolant
from .total import UnsteadyTotal
from .window import Piece

__all__ = ["Cover", "Interpolant", "Piece", "UnsteadyTotal"]
