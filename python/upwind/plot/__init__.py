"""Pictures. Each function takes an optional matplotlib `ax` and returns the one it drew on."""

from ._convergence import convergence, study
from ._field import field
from ._paths import paths
from ._transport import transport

__all__ = ["convergence", "field", "paths", "study", "transport"]
