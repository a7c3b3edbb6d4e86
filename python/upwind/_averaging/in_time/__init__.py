"""Means of f(t, x, y, ...) over cells or faces, and over a step."""
