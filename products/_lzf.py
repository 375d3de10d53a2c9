"""HDF5 datasets compressed with LZF, a filter that comes with h5py and that GDAL lacks.

Only the structures that h5py writes by default are followed (HDF5 File Format Specification: version 0 superblock,
version 1 object headers and B-trees), and only to datasets in the root group.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..core.errors import InsarError
from ..rasters.grid import Grid
from ._vrt_xml import band_xml, source_xml
from .pixels import Parts

MAX_PIXELS = 200_000_000  # of one map, which is unpacked in memory
_MAX_CHUNK_BYTES = 1 << 28
_MAX_NODES = 1_000_000
_MAX_MESSAGE_BLOCKS = 1000
_ROOT_HEADER_AT = 64
_SHAPE, _TYPE, _LAYOUT, _FILTERS, _CONTINUATION, _SYMBOL_TABLE = 1, 3, 8, 11, 16, 17
_SHUFFLE, _LZF = 2, 32000
_UNDEFINED = (1 << 64) - 1


class _Chunk(NamedTuple):
    start: tuple[int, ...]  # of its first value, along each axis
    address: int
    size: int
    skipped: int  # a bit for each filter that was not applied


@dataclass(frozen=True, eq=False)
class Packed:
    """Where the chunks of a dataset with two or three axes lie."""

    path: Path
    shape: tuple[int, ...]
    dtype: str
    chunk_shape: tuple[int, ...]
    filters: tuple[int, ...]
    chunks: list[_Chunk]

    def read(self, number: int = 0, row: int | None = None) -> np.ndarray:
        """The map at that place along the first of three axes, as float32; or only the chunks that hold a row."""
        depth, height, width = (1, *self.chunk_shape)[-3:]
        top = 0 if row is None else row // height * height
        rows = self.shape[-2] if row is None else min(height, self.shape[-2] - top)
        values = np.zeros((rows, self.shape[-1]), np.float32)
        try:
            with self.path.open("rb") as file:
                for chunk in self.chunks:
                    first, down, across = (0, *chunk.start)[-3:]
                    if first <= number < first + depth and top <= down < top + rows:
                        block = self._unpack(file, chunk).reshape(depth, height, width)[number - first]
                        target = values[down - top : down - top + height, across : across + width]
                        target[...] = block[: target.shape[0], : target.shape[1]]
        except (IndexError, OSError, OverflowError, ValueError) as error:
            raise InsarError(f"The HDF5 file '{self.path.name}' is truncated or damaged. Copy it again.") from error
        return values

    def _unpack(self, file: BinaryIO, chunk: _Chunk) -> np.ndarray:
        dtype = np.dtype(self.dtype)
        data = _read(file, chunk.address, chunk.size)
        for place, code in reversed(list(enumerate(self.filters))):
            if not chunk.skipped >> place & 1:
                if code == _LZF:
                    data = decompress(data, int(np.prod(self.chunk_shape)) * dtype.itemsize)
                else:
                    data = np.frombuffer(data, np.uint8).reshape(dtype.itemsize, -1).T.tobytes()
        return np.frombuffer(data, dtype)


@dataclass(frozen=True)
class Unpacked:
    """One map of a packed dataset, copied beside the VRT since GDAL cannot read it in place."""

    dataset: Packed
    number: int = 0

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        return band_xml("Float32", nodata + source_xml(parts.array(self.dataset.read(self.number))))


def decompress(data: bytes, size: int) -> bytes:
    """Undo LZF: runs of up to 32 literal bytes, and copies from up to 8 KiB back. `size` is the result's."""
    result, place, end = bytearray(), 0, len(data)
    while place < end and len(result) < size:
        control = data[place]
        if control < 32:
            result += data[place + 1 : place + control + 2]
            place += control + 2
            continue
        length = control >> 5
        if length == 7:
            place += 1
            length += data[place]
        length += 2
        distance = ((control & 31) << 8) + data[place + 1] + 1
        place += 2
        start = len(result) - distance
        if start < 0:
            raise ValueError("a copy from before the start")
        # A copy may overlap itself, and then repeats.
        result += (
            result[start : start + length]
            if length <= distance
            else (result[start:] * (length // distance + 1))[:length]
        )
    if len(result) != size:
        raise ValueError("a chunk of the wrong size")
    return bytes(result)


def find_packed(path: Path, name: str) -> Packed | None:
    """None unless the dataset holds LZF-compressed floats, in a layout that is followed here."""
    with path.open("rb") as file:
        try:
            start = _read(file, 0, _ROOT_HEADER_AT + 8)
            if start[8] != 0 or start[13:15] != b"\x08\x08":  # its version, and 8-byte addresses
                return None
            root = _messages(file, struct.unpack_from("<Q", start, _ROOT_HEADER_AT)[0])
            return _describe(path, file, _messages(file, _members(file, root[_SYMBOL_TABLE])[name]))
        except (LookupError, OSError, OverflowError, ValueError, struct.error):
            return None


def _read(file: BinaryIO, address: int, size: int) -> bytes:
    file.seek(address)
    data = file.read(min(size, _MAX_CHUNK_BYTES))
    if len(data) != size:
        raise ValueError("the file ends early")
    return data


def _messages(file: BinaryIO, address: int) -> dict[int, bytes]:
    version, size = struct.unpack("<B7xI", _read(file, address, 12))
    if version != 1:
        raise ValueError("a newer object header")
    messages, blocks = {}, [(address + 16, size)]
    for block in blocks:
        data, place = _read(file, *block), 0
        while place + 8 <= len(data):
            kind, length = struct.unpack_from("<HH", data, place)
            messages[kind] = data[place + 8 : place + 8 + length]
            place += 8 + length
            if kind == _CONTINUATION and len(blocks) < _MAX_MESSAGE_BLOCKS:
                blocks.append(struct.unpack_from("<QQ", messages[kind]))
    return messages


def _leaves(file: BinaryIO, root: int, key_size: int) -> Iterator[tuple[bytes, int]]:
    """(key, address) of all that a B-tree points to."""
    nodes, seen = [] if root == _UNDEFINED else [root], set()
    for address in nodes:
        signature, level, count = struct.unpack("<4sxBH", _read(file, address, 8))
        if signature != b"TREE" or address in seen or len(nodes) > _MAX_NODES:
            raise ValueError("not a B-tree")
        seen.add(address)
        entries = struct.iter_unpack(f"<{key_size}sQ", _read(file, address + 24, count * (key_size + 8)))
        if level:
            nodes.extend(child for _, child in entries)
        else:
            yield from entries


def _members(file: BinaryIO, symbol_table: bytes) -> dict[str, int]:
    tree, heap = struct.unpack_from("<QQ", symbol_table)
    size, start = struct.unpack("<8xQ8xQ", _read(file, heap, 32))
    names, members = _read(file, start, size), {}
    for _, node in _leaves(file, tree, 8):
        count = struct.unpack("<6xH", _read(file, node, 8))[0]
        for offset, header in struct.iter_unpack("<QQ24x", _read(file, node + 8, count * 40)):
            members[names[offset : names.index(0, offset)].decode()] = header
    return members


def _filters(message: bytes) -> tuple[int, ...]:
    if message[0] != 1:
        raise ValueError("a newer filter pipeline")
    codes, place = [], 8
    for _ in range(message[1]):
        code, name_length, _, values = struct.unpack_from("<4H", message, place)
        codes.append(code)
        place += 8 + name_length + 4 * (values + values % 2)
    return tuple(codes)


def _describe(path: Path, file: BinaryIO, messages: dict[int, bytes]) -> Packed | None:
    filters, space, datatype, layout = (
        _filters(messages[_FILTERS]),
        messages[_SHAPE],
        messages[_TYPE],
        messages[_LAYOUT],
    )
    axes, is_float, is_chunked = space[1], datatype[0] & 15 == 1, layout[:2] == b"\x03\x02"
    if _LZF not in filters or set(filters) - {_SHUFFLE, _LZF} or not (is_float and is_chunked and axes in (2, 3)):
        return None
    shape = struct.unpack_from(f"<{axes}Q", space, 8 if space[0] == 1 else 4)
    tree, *chunk_shape, item_size = struct.unpack_from(f"<Q{axes + 1}I", layout, 3)
    if not 0 < np.prod(chunk_shape, dtype=float) * item_size <= _MAX_CHUNK_BYTES or item_size not in (4, 8):
        return None
    key, chunks = struct.Struct(f"<II{axes}Q8x"), []
    for entry, address in _leaves(file, tree, key.size):
        size, skipped, *start = key.unpack(entry)
        chunks.append(_Chunk(tuple(start), address, size, skipped))
    dtype = f"{'>' if datatype[1] & 1 else '<'}f{item_size}"
    return Packed(path, shape, dtype, tuple(chunk_shape), filters, chunks)
