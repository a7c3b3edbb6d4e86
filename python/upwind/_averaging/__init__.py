"""Means of continuous fields over cells and faces."""
