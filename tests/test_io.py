"""Readers: the same field in every form gives the same numbers, or a message."""

import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import upwind as uw
from upwind import io

GRID = uw.Grid((3, 2), upper=(3000, 1000), boundary="open")
FIELD = np.array([[0.5, -1.25], [2.0, 3.5], [1e-3, 4.0]])
CLEAN = "0.5,-1.25\n2,3.5\n1e-3,4\n"


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", "\t").encode("utf-16-be"),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "  ").replace(".", ",").encode(),
        ("Densité, run 7\n\nleft,right\n" + CLEAN.replace("\n", ",\n\n")).encode("cp1252"),
        '# note\n"0,5","\u22121,25"\n2,"3,5"\n1D-3,4'.encode(),
    ],
)
def test_text_as_people_save_it(data, tmp_path):
    (tmp_path / "m.csv").write_bytes(data)
    assert_array_equal(io.read_field(tmp_path / "m.csv", GRID), FIELD)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3\n5,6", "line 2 has 1 entries"),
        ("1,2\n3,4o\n5,6", "line 2: '4o'"),
        ("1,234;2,500\n3;4\n5;6", "decimals or thousands"),
        ("1,5;2.5\n3;4\n5;6", "decimal mark"),
        ("0,1\n" + CLEAN, "numeric labels"),
        ("1,2\n3,\n5,6", "NaN at index"),
        ("#DIV/0!,2\n3,4\n5,6", "line 1: '#div/0!'"),
        ("", "no numbers"),
    ],
)
def test_unclear_text_is_refused(text, message, tmp_path):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        io.read_field(tmp_path / "m.csv", GRID)


def test_rows_of_a_map(tmp_path):
    np.savetxt(tmp_path / "map.txt", FIELD.T[::-1])
    assert_array_equal(io.read_field(tmp_path / "map.txt", GRID, rows="y_descending"), FIELD)


def test_numpy_files(tmp_path):
    frames = np.array([[FIELD, 3 * FIELD], [-FIELD, FIELD]], dtype=">f8")
    np.save(tmp_path / "both.npy", frames)
    np.savez_compressed(tmp_path / "named.npz", U=frames[0], V=np.asfortranarray(frames[1]))
    expected = uw.face_averages(GRID, uw.Velocity.from_cells([2 * FIELD, 0 * FIELD]))
    for name in ("both.npy", "named.npz"):
        velocity = io.read_velocity(tmp_path / name, GRID, times=[0, 2])
        for u, v in zip(uw.face_averages(GRID, velocity, 1), expected, strict=True):
            assert_allclose(u, v, atol=1e-15)
    assert_array_equal(io.read_field(tmp_path / "named.npz", GRID, "U", frame=-1), 3 * FIELD)


def test_pickles_and_damaged_files_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", FIELD.astype(object))
    np.save(tmp_path / "a.npy", FIELD)
    np.savez(tmp_path / "a.npz", FIELD)
    xr.Dataset({"a": (("x", "y"), np.ones((30, 20)))}).to_netcdf(
        tmp_path / "a.nc", format="NETCDF3_CLASSIC"
    )
    with pytest.raises(ValueError, match="never loaded"):
        io.read_field(tmp_path / "objects.npy", GRID)
    for path in tmp_path.glob("a.*"):
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
        with pytest.raises(ValueError, match="truncated"):
            io.read_field(path, GRID)


def currents():
    times = np.array(["2026-01-01T00", "2026-01-01T02"], dtype="datetime64[ns]")
    u = np.array([FIELD, 3 * FIELD])
    u[:, 0, 0] = np.nan
    dims, speed, metres = ("time", "x", "y"), {"units": "m s-1"}, {"units": "m"}
    coordinates = {
        "time": times,
        "x": ("x", GRID.centers[0], metres),
        "y": ("y", GRID.centers[1], metres),
    }
    return xr.Dataset({"u": (dims, u, speed), "v": (dims, -u, speed)}, coordinates)


@pytest.mark.parametrize(
    "saved", [None, {}, {"dtype": "int16", "scale_factor": 1e-3, "_FillValue": -32768}]
)
@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.transpose("time", "y", "x"),
        lambda data: data.isel(y=[1, 0]).rename(y="yc").swap_dims(yc="j"),
        lambda data: data.assign_coords(time=("time", [5, 7], {"units": "Hours Since 2000-01-01"})),
        lambda data: data.isel(y=slice(None, None, -1)).transpose("y", "x", "time"),
        lambda data: data.astype("f4").expand_dims(depth=[5.0]),
        lambda data: data.rename(x="X", y="northing", time="ocean_time", u="uo", v="vo"),
    ],
)
def test_labelled_data_go_by_names_and_coordinates(change, saved, tmp_path):
    source = change(currents())
    if saved is not None:
        source.to_netcdf(tmp_path / "c.nc", encoding=dict.fromkeys(source.data_vars, saved))
        source = tmp_path / "c.nc"
    grid = io.read_grid(source, boundary="open", land=True)
    assert (grid.lower, grid.upper) == (GRID.lower, GRID.upper)
    assert_array_equal(grid.inside, FIELD != 0.5)
    expected = uw.face_averages(grid, uw.Velocity.from_cells([2 * FIELD, -2 * FIELD]))
    for u, v in zip(
        uw.face_averages(grid, io.read_velocity(source, grid), 3600), expected, strict=True
    ):
        assert_allclose(u, v, atol=1e-6)


@pytest.mark.parametrize(
    ("units", "value"),
    [
        ("cm/s", 0.01),
        ("km h-1", 1 / 3.6),
        ("m s**-1", 1),
        ("meter per second", 1),
        ("knots", 1852 / 3600),
    ],
)
def test_units_are_converted(units, value):
    data = xr.ones_like(currents().isel(time=0))
    data.u.attrs["units"] = units
    assert_allclose(uw.face_averages(GRID, io.read_velocity(data, GRID))[0], value)


def test_staggered_faces():
    u, v = np.arange(6.0).reshape(3, 2), np.arange(9.0).reshape(3, 3)
    x, y = GRID.centers
    data = xr.Dataset(
        {"u": (("x_u", "y"), u), "v": (("x", "y_v"), v)},
        {"x": x, "y": y, "x_u": x + 500, "y_v": GRID.edges[1]},
    )
    grid = io.read_grid(data, boundary=["periodic", "open"])
    faces = uw.face_averages(grid, io.read_velocity(data, grid))
    assert_array_equal(faces[0], u[[2, 0, 1, 2]])
    assert_array_equal(faces[1], v)
    with pytest.raises(ValueError, match="lacks the faces of the low x side"):
        io.read_velocity(data, GRID)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign_coords(x=[500, 1400, 2500]), "uneven spacing"),
        (lambda d: d.assign_coords(x=d.x.assign_attrs(units="degrees_east")), "in 'degrees_east'"),
        (lambda d: d.assign_coords(x=d.x + 300), "take the grid from the file"),
        (lambda d: d.assign_coords(x=d.x.values).rename(x="nav_lon"), "in 'degrees'"),
        (lambda d: d.assign_coords(time=("time", [0, 1], {"units": "months"})), "no known length"),
        (lambda d: [d.u, d.v.assign_coords(time=d.time + np.timedelta64(1, "D"))], "same times"),
        (lambda d: d.rename(x="i"), "dimension 'i'"),
        (lambda d: d.rename(u="a"), "name the variables"),
        (lambda d: d, r"NaN at index \(0, 0\).*land=True"),
    ],
)
def test_unclear_labelled_data_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        uw.face_averages(GRID, io.read_velocity(change(currents()), GRID))


def test_to_xarray_reads_back(monkeypatch):
    result = uw.solve(GRID, FIELD, uw.Velocity.constant((1, 0)), t_end=100, snapshots=[0, 100])
    data = result.to_xarray()
    assert data.rho.dims == ("time", "x", "y") and data.time.values.tolist() == [0, 100]
    assert_array_equal(io.read_field(data, io.read_grid(data), frame=1), result.rho)
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match=r'pip install ".\[netcdf\]"'):
        result.to_xarray()


def test_a_grid_is_not_taken_from_a_matrix_with_numeric_labels(tmp_path):
    (tmp_path / "m.csv").write_text("0,1,2\n5,3,4\n1,1,1\n")
    with pytest.raises(ValueError, match="may be labels"):
        io.read_grid(tmp_path / "m.csv")


@pytest.mark.parametrize("packed", [True, False])
def test_land_that_no_fill_value_declares(packed, tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("x", 3)
        variable = file.createVariable("a", "i2" if packed else "f4", ["x"])
        variable.setncatts({"scale_factor": 0.001} if packed else {"valid_range": [-5.0, 5.0]})
        variable[:] = np.ma.masked_equal([1, 0, -5], 0) if packed else [1, -999, -5]
    assert io.read_grid(tmp_path / "a.nc", land=True).inside.tolist() == [True, False, True]


def test_inner_faces_between_walls():
    data = xr.Dataset({"u": (("y", "x_u"), [[1.0, 2], [3, 4]]), "v": (("y_v", "x"), [[5.0, 6, 7]])})
    grid = io.read_grid(data)
    u, v = uw.face_averages(grid, io.read_velocity(data, grid))
    assert u.T.tolist() == [[0, 1, 2, 0], [0, 3, 4, 0]] and v[0].tolist() == [0, 5, 0]


def test_upward_velocity_on_a_depth_axis():
    grid, ones = uw.Grid((2, 2, 2), boundary="open"), (("x", "y", "depth"), np.ones((2, 2, 2)))
    data = xr.Dataset(
        {"u": ones, "v": ones, "w": (*ones, {"standard_name": "upward_sea_water_velocity"})}
    )
    assert [u.mean() for u in uw.face_averages(grid, io.read_velocity(data, grid))] == [1, 1, -1]


def test_what_would_be_misread_by_position_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no one-dimensional coordinate"):
        io.read_grid(currents().drop_vars(["x", "y"]))
    with pytest.raises(ValueError, match="read_field"):
        uw.l1_norm(uw.Grid((2, 2)), xr.DataArray(np.eye(2), dims=("y", "x")))
    (tmp_path / "m.csv").write_text("x,rho\n0,5\n1,7\n2,9\n")
    with pytest.raises(ValueError, match="one number or two"):
        io.read_field(tmp_path / "m.csv", uw.Grid(3))
    assert io.read_field(tmp_path / "m.csv", uw.Grid(3), decimal=",").tolist() == [0.5, 1.7, 2.9]
