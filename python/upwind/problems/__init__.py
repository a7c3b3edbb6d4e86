"""Named set-ups. Each function returns a `Problem`; users make their own in the same way."""

from ._compression import compression
from ._deformation import deformation_3d
from ._l_shape import l_shape
from ._mixing import alternating_shears
from ._pole import pole
from ._problem import Problem
from ._shears import holder_shear, paper_constant, paper_sobolev
from ._slotted_disc import slotted_disc
from ._swirl import reversing_swirl
from ._vortex import rough_vortex

__all__ = [
    "Problem",
    "alternating_shears",
    "compression",
    "deformation_3d",
    "holder_shear",
    "l_shape",
    "paper_constant",
    "paper_sobolev",
    "pole",
    "reversing_swirl",
    "rough_vortex",
    "slotted_disc",
]
