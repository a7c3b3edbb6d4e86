"""Writes island.nc: a tide around a round island, stored as ocean models store currents."""

from pathlib import Path

import numpy as np
import xarray as xr

x, y, hours = np.arange(0.25, 48, 0.5), np.arange(23.75, 0, -0.5), np.arange(0, 13, 3)
z = (x - 20) + 1j * (y[:, None] - 12)
around = np.where(abs(z) > 4, 1 - 16 / z**2, np.nan * (1 + 1j)).conjugate()
current = (0.5 + 0.2 * np.sin(2 * np.pi * hours / 12.42))[:, None, None] * around

dims, speed = ("time", "y", "x"), {"units": "m s-1"}
dataset = xr.Dataset(
    {"u": (dims, current.real, speed), "v": (dims, current.imag, speed)},
    {
        "time": ("time", hours.astype("i4"), {"units": "hours since 2026-01-01"}),
        "y": ("y", y, {"units": "km"}),
        "x": ("x", x, {"units": "km"}),
    },
)
packed = {"dtype": "int16", "scale_factor": 1e-4, "_FillValue": -32768, "zlib": True}
dataset.to_netcdf(Path(__file__).with_name("island.nc"), encoding={"u": packed, "v": packed})
