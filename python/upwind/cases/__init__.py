"""Case files: a whole run, described in TOML."""

from ._case import Case, load
from ._run import run

__all__ = ["Case", "load", "run"]
