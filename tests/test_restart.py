"""Runs that are stopped, killed or out of disk go on to the same file."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import upwind as uw

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

VERSION_1 = Path(__file__).parent / "data" / "format_1"
CASE = """
grid = { shape = [200, 150], boundary = ["open", "periodic"] }
initial.expression = "x * y"
velocity = { expression = ["sin(2*pi*y)", "0.5"], factor = "sin(3*t)" }
inflow.expression = "y"
source.expression = 0.1
time.end = 10
output = { snapshots = 40, checkpoint_seconds = 0.01 }
"""


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    folder = tmp_path_factory.mktemp("straight")
    (folder / "case.toml").write_text(CASE)
    return folder, uw.cases.run(folder / "case.toml", folder)


def start(straight, out, **options):
    command = [
        sys.executable,
        "-m",
        "upwind",
        "run",
        straight[0] / "case.toml",
        "--out",
        out,
        "--resume",
    ]
    return subprocess.Popen(
        command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True, **options
    )


def wait_for_progress(process, out):
    path, deadline = out / "solution.nc", time.monotonic() + 60
    size = path.stat().st_size if path.exists() else 0
    while not (path.exists() and path.stat().st_size > size + 400_000):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.002)


def assert_resumes(straight, out):
    folder, expected = straight
    result = uw.cases.run(folder / "case.toml", out, resume=True)
    assert (out / "solution.nc").read_bytes() == (folder / "solution.nc").read_bytes()
    assert result.steps == expected.steps
    assert vars(result.budget) == pytest.approx(vars(expected.budget), rel=1e-12)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_a_checkpoint(straight, tmp_path, number):
    process = start(straight, tmp_path)
    wait_for_progress(process, tmp_path)
    process.send_signal(number)
    assert "--resume" in process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert_resumes(straight, tmp_path)


def test_kill_9_at_any_moment(straight, tmp_path, rng):
    for delay in rng.uniform(0, 0.02, 5):
        process = start(straight, tmp_path)
        wait_for_progress(process, tmp_path)
        time.sleep(delay)
        process.kill()
        process.communicate()
    assert_resumes(straight, tmp_path)


# LLVM's OpenMP runtime needs a file of 1024 bytes for itself.
@pytest.mark.parametrize("room", [1024, 243_700, 1_000_000])
def test_a_full_disk(straight, tmp_path, room):
    import resource

    process = start(
        straight,
        tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    error = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and "File too large" in error and "Traceback" not in error
    assert_resumes(straight, tmp_path)


def test_two_runs_cannot_share_a_folder(straight, tmp_path):
    process = start(straight, tmp_path)
    wait_for_progress(process, tmp_path)
    process.send_signal(signal.SIGSTOP)
    try:
        with pytest.raises(OSError, match="another run is writing"):
            uw.cases.run(straight[0] / "case.toml", tmp_path, overwrite=True)
    finally:
        process.kill()
        process.communicate()


def test_format_1_resumes(tmp_path):
    folder = shutil.copytree(VERSION_1, tmp_path / "run")
    stored = xr.load_dataset(folder / "solution.nc")
    lines = []
    result = uw.cases.run(folder / "case.toml", folder, resume=True, report=lines.append)
    assert lines[0].startswith("Resuming at t = 0.5,")
    expected = uw.cases.load(folder / "case.toml").solve()
    data = xr.load_dataset(folder / "solution.nc")
    np.testing.assert_allclose(data.rho, expected.to_xarray().rho, atol=1e-14)
    np.testing.assert_array_equal(data.rho[: len(stored.time)], stored.rho)
    assert vars(result.budget) == pytest.approx(vars(expected.budget))


def edit_case(folder):
    (folder / "case.toml").write_text((folder / "case.toml").read_text().replace("0.125", "0.1"))


def truncate(folder):
    (folder / "checkpoint.npz").write_bytes((folder / "checkpoint.npz").read_bytes()[:-30])


def flip_a_bit(folder):
    data = bytearray((folder / "checkpoint.npz").read_bytes())
    data[data.index(b"\x93NUMPY") + 150] ^= 1
    (folder / "checkpoint.npz").write_bytes(data)


def come_from_the_future(folder):
    with zipfile.ZipFile(folder / "checkpoint.npz", "w") as archive:
        archive.writestr("state.json", json.dumps({"format": 2}))


def lose_snapshots(folder):
    (folder / "solution.nc").write_bytes((folder / "solution.nc").read_bytes()[:-8])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (edit_case, "another case"),
        (truncate, "truncated"),
        (flip_a_bit, "wrong checksum"),
        (come_from_the_future, "newer format 2"),
        (lose_snapshots, "counts on its first"),
    ],
)
def test_unfit_checkpoints_are_refused(spoil, message, tmp_path):
    folder = shutil.copytree(VERSION_1, tmp_path / "run")
    spoil(folder)
    with pytest.raises(ValueError, match=message):
        uw.cases.run(folder / "case.toml", folder, resume=True)
