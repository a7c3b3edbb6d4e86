// What is done at the sides of the grid before and after the tiles take a step.
#pragma once

#include "mpdata/layout.hpp"

namespace upwind::mpdata {

// Puts the prescribed values behind the sides, and books what will diffuse through them.
void hold_sides(const Layout& layout, const Step& step);

// Fills the padding of the periodic axes.
void wrap_around(const Layout& layout, const Field& rho, int threads);

// The corrective flux through the faces by which fluid leaves, which the tiles have left out.
void correct_outflow(const Layout& layout, const Step& step);

}  // namespace upwind::mpdata
