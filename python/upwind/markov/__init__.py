"""The scheme as a Markov chain: a particle jumps to a neighbouring cell as the mass would flow."""

from ._chain import net_flow
from ._sampling import Sample, sample

__all__ = ["Sample", "net_flow", "sample"]
