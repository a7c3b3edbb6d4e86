"""MPDATA on structured grids, in the C++ core."""
