"""What every layer uses: checks, extras, the machine, signals, progress and ranks."""
