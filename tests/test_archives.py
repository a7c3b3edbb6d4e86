"""Parts of arrays in .npz files: right, checked, and read without all that comes before."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from upwind.io._arrays import open_npz
from upwind.io._checkpoint import read_density, write_checkpoint

PLANE = (slice(0, 100), slice(0, 90))


@pytest.fixture
def frames(rng):
    """Noise, and stretches that compress to nearly nothing."""
    return rng.random((40, 100, 90)) * (np.arange(40) % 16 < 7)[:, None, None]


@pytest.fixture
def traffic(monkeypatch):
    """The sizes of all that is read from binary files."""
    sizes, plain_open = [], io.open

    class Counted(io.BufferedReader):
        def read(self, count=-1):
            data = super().read(count)
            sizes.append(len(data))
            return data

    def counted_open(path, mode="r", *arguments, **options):
        if mode == "rb":
            return Counted(io.FileIO(path))
        return plain_open(path, mode, *arguments, **options)

    monkeypatch.setattr(io, "open", counted_open)
    monkeypatch.setattr(Path, "open", counted_open)
    return sizes


def save(path, values, compression):
    with zipfile.ZipFile(path, "w", compression) as archive:
        archive.writestr("first.txt", "something before it")
        with archive.open("a.npy", "w", force_zip64=True) as member:
            np.save(member, values)
    return path


@pytest.mark.parametrize("kind", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_parts_in_any_order(kind, frames, rng, tmp_path):
    variable = open_npz(save(tmp_path / "a.npz", frames, kind), "a", 2)
    for frame in [*rng.permutation(40).tolist(), 39, 0]:
        box = (slice(int(rng.integers(100)), 100), slice(3, 70))
        assert_array_equal(variable.read(frame, box), frames[frame][box])


def test_other_compression(frames, tmp_path):
    variable = open_npz(save(tmp_path / "a.npz", frames[:2], zipfile.ZIP_BZIP2), "a", 2)
    assert_array_equal(variable.read(1, PLANE), frames[1])


@pytest.mark.parametrize(("kind", "passes"), [(zipfile.ZIP_STORED, 1.1), (zipfile.ZIP_DEFLATED, 5)])
def test_frames_are_not_read_from_the_start(kind, passes, frames, traffic, tmp_path):
    path = save(tmp_path / "a.npz", frames, kind)
    variable = open_npz(path, "a", 2)
    for frame in range(40):
        variable.read(frame, PLANE)
    assert 0.9 < sum(traffic) / path.stat().st_size < passes


def test_a_rank_reads_only_its_part_of_a_checkpoint(frames, traffic, tmp_path):
    write_checkpoint(tmp_path / "c.npz", {}, frames.shape, [(slice(None), frames)])
    part = read_density(tmp_path / "c.npz")[(slice(35, 40), *PLANE)]
    assert_array_equal(part, frames[35:])
    assert 1 <= sum(traffic) / part.nbytes < 1.1


@pytest.mark.parametrize("kind", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("order", [range(40), [39]], ids=["all", "last"])
def test_a_flipped_bit_is_noticed(kind, order, frames, tmp_path):
    path = save(tmp_path / "a.npz", frames, kind)
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    variable = open_npz(path, "a", 2)
    with pytest.raises(ValueError, match="damaged"):
        for frame in order:
            variable.read(frame, PLANE)


@pytest.mark.parametrize("kind", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_an_array_shorter_than_its_header_is_refused(kind, frames, tmp_path):
    whole = io.BytesIO()
    np.save(whole, frames[0])
    with zipfile.ZipFile(tmp_path / "a.npz", "w", kind) as archive:
        archive.writestr("a.npy", whole.getvalue()[:-8])
    with pytest.raises(ValueError, match="shorter than its header"):
        open_npz(tmp_path / "a.npz", "a", 2).read(0, PLANE)
