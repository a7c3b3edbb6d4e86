"""What a tracer does besides being carried: diffusion, decay, and the form of its equation."""

from .arguments import FORMS, physics_of, physics_of_each
from .physics import Physics

__all__ = ["FORMS", "Physics", "physics_of", "physics_of_each"]
