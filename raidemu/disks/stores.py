"""Sparse stores of bytes. What was never written reads as zeros and takes no space."""

import errno
import os
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Protocol


class Store(Protocol):
    def read(self, offset: int, out: memoryview) -> None: ...

    def write(self, offset: int, data: memoryview) -> None: ...

    def next_written(self, offset: int) -> range | None:
        """The first run of bytes from `offset` on that may hold something other than zeros."""


class MemoryStore:
    """Keeps each write's new bytes as one extent, in order of offset."""

    __slots__ = ("_extents", "_starts")

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._extents: list[memoryview] = []

    def read(self, offset: int, out: memoryview) -> None:
        done, size = 0, len(out)
        while done < size:
            _, held, count = self._locate(offset + done, size - done)
            out[done : done + count] = bytes(count) if held is None else held
            done += count

    def write(self, offset: int, data: memoryview) -> None:
        done, size = 0, len(data)
        while done < size:
            index, held, count = self._locate(offset + done, size - done)
            if held is None:
                self._starts.insert(index, offset + done)
                self._extents.insert(index, memoryview(bytearray(data[done : done + count])))
            else:
                held[:] = data[done : done + count]
            done += count

    def next_written(self, offset: int) -> range | None:
        starts, extents = self._starts, self._extents
        index = bisect_right(starts, offset)
        if index and offset < (stop := starts[index - 1] + len(extents[index - 1])):
            return range(offset, stop)
        if index < len(starts):
            return range(starts[index], starts[index] + len(extents[index]))
        return None

    def _locate(self, offset: int, limit: int) -> tuple[int, memoryview | None, int]:
        """The extent or gap at `offset`: the next extent's index, its bytes if any, its length."""
        starts = self._starts
        index = bisect_right(starts, offset)
        if index:
            inside = offset - starts[index - 1]
            if held := self._extents[index - 1][inside : inside + limit]:
                return index, held, len(held)
        if index < len(starts) and starts[index] < offset + limit:
            return index, None, starts[index] - offset
        return index, None, limit


class FileStore:
    """Open sparse files, each holding `part_bytes` of the store after a header of its own."""

    def __init__(self, descriptors: Sequence[int], header_bytes: int, part_bytes: int) -> None:
        self._descriptors = descriptors
        self._header_bytes = header_bytes
        self._part_bytes = part_bytes

    def read(self, offset: int, out: memoryview) -> None:
        while out:
            descriptor, position, room = self._locate(offset)
            count = os.preadv(descriptor, [out[:room]], position)
            if not count:
                raise OSError(errno.EIO, "a disk image was cut short while in use")
            offset, out = offset + count, out[count:]

    def write(self, offset: int, data: memoryview) -> None:
        while data:
            descriptor, position, room = self._locate(offset)
            count = os.pwrite(descriptor, data[:room], position)
            offset, data = offset + count, data[count:]

    def next_written(self, offset: int) -> range | None:
        for start in self._part_starts(offset):
            descriptor, position, _ = self._locate(start)
            try:
                data = os.lseek(descriptor, position, os.SEEK_DATA)
            except OSError as error:
                if error.errno != errno.ENXIO:  # only holes from here to the end of the file
                    raise
            else:
                hole = os.lseek(descriptor, data, os.SEEK_HOLE)
                return range(start + data - position, start + hole - position)
        return None

    def _locate(self, offset: int) -> tuple[int, int, int]:
        """The file that holds `offset`, the position in it, and the bytes from there to its end."""
        part, inside = divmod(offset, self._part_bytes)
        return self._descriptors[part], self._header_bytes + inside, self._part_bytes - inside

    def _part_starts(self, offset: int) -> Iterator[int]:
        for part in range(offset // self._part_bytes, len(self._descriptors)):
            yield max(offset, part * self._part_bytes)
