"""Convergence studies, and the paper's experiments."""
