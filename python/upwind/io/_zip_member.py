"""Reads any part of a file in a ZIP archive without going through all that comes before it.

`zipfile` starts from the top for every seek: always in Python 3.11, and later if it must inflate.
"""

from __future__ import annotations

import struct
import zipfile
import zlib
from pathlib import Path
from typing import IO

_LOCAL_HEADER = struct.Struct("<26xHH")  # It ends with the lengths of the two fields that follow.
_CHUNK = 1 << 22
_COMPRESSED_CHUNK = 1 << 14
_MOST_BOOKMARKS = 1024  # Each takes some 50 kB.
_SHORTEST_STRIDE = 1 << 18


class ZipMember:
    """No file stays open between reads."""

    def __init__(self, path: Path, name: str, *, verify: bool = True) -> None:
        """To `verify` is to compare the checksum, on the first read that reaches the end."""
        self._path = path
        with zipfile.ZipFile(path) as archive:
            self._info = info = archive.getinfo(name)
            archive.open(info).close()  # This checks the header.
        with path.open("rb") as file:
            file.seek(info.header_offset)
            lengths = _LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))
            self._start = file.tell() + sum(lengths)
        self._summed = (0 if verify else info.file_size, 0)  # So many bytes, and their checksum.
        self._stride = max(_SHORTEST_STRIDE, info.file_size // _MOST_BOOKMARKS)
        # At each multiple of the stride: the place in the file, and the inflater's state there.
        self._bookmarks = {0: (self._start, zlib.decompressobj(-zlib.MAX_WBITS))}

    def read(self, offset: int, count: int) -> bytes:
        data = self._fetch(offset, count)
        while offset + count == self._info.file_size and (summed := self._summed[0]) < offset:
            self._add_to_checksum(summed, self._fetch(summed, min(_CHUNK, offset - summed)))
        self._add_to_checksum(offset, data)
        return data

    def _add_to_checksum(self, offset: int, data: bytes) -> None:
        summed, checksum = self._summed
        if offset <= summed < offset + len(data):
            checksum = zlib.crc32(memoryview(data)[summed - offset :], checksum)
            if offset + len(data) == self._info.file_size and checksum != self._info.CRC:
                raise zipfile.BadZipFile(f"wrong checksum for {self._info.filename}")
            self._summed = offset + len(data), checksum

    def _fetch(self, offset: int, count: int) -> bytes:
        with self._path.open("rb") as file:
            if self._info.compress_type == zipfile.ZIP_STORED:
                file.seek(self._start + offset)
                data = file.read(count)
            elif self._info.compress_type == zipfile.ZIP_DEFLATED:
                data = self._inflate(file, offset, count)
            else:  # NumPy writes no other kind.
                with zipfile.ZipFile(file) as archive, archive.open(self._info.filename) as member:
                    member.seek(offset)
                    data = member.read(count)
        if len(data) < count or offset + count > self._info.file_size:
            raise EOFError(f"{self._info.filename} is shorter than its header says")
        return data

    def _inflate(self, file: IO[bytes], offset: int, count: int) -> bytes:
        at = min(offset // self._stride, len(self._bookmarks) - 1) * self._stride
        place, bookmarked = self._bookmarks[at]
        inflater, pieces = bookmarked.copy(), []
        while at < offset + count:
            file.seek(place)
            compressed = file.read(_COMPRESSED_CHUNK)
            wanted = min(offset + count - at, self._stride - at % self._stride)
            piece = inflater.decompress(compressed, wanted)
            if not piece and (inflater.eof or not compressed):
                break
            place += len(compressed) - len(inflater.unconsumed_tail)
            pieces.append(piece[max(offset - at, 0) :])
            at += len(piece)
            if at % self._stride == 0 and at not in self._bookmarks:
                self._bookmarks[at] = place, inflater.copy()
        return b"".join(pieces)
