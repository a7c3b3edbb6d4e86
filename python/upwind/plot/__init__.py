"""Pictures. Each function takes an optional matplotlib `ax` and returns the one it drew on."""

from ._convergence import convergence
from ._field import field

__all__ = ["convergence", "field"]
