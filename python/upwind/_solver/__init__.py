"""Time steps and stability, on top of the C++ stepper."""
