"""What a tracer does besides being carried: diffusion, decay, and the form of its equation."""

from .arguments import physics_of, physics_of_each
from .physics import Physics

__all__ = ["Physics", "physics_of", "physics_of_each"]
