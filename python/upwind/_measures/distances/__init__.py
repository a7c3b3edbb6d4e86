"""Transport distances, bracketed by a plan and a potential."""
