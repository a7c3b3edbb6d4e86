"""Explicit steps on Cartesian grids, in the tiled C++ core."""
