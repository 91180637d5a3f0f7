"""The one executor: runs a program over a grid of cells, tile by tile.

A tile is the same few kilobytes of every cell. All operations finish a tile before the next
begins, so what one operation writes is still in the cache when another reads it.
"""

from typing import Any

from numba import types

from raidemu.kernels.jit.paths import inlined, kernel
from raidemu.kernels.jit.vector import doubled, load, prefetch, store, times, vector_bytes, zero
from raidemu.kernels.program import P_AND_Q, XOR

ARGUMENTS = (types.uint32[::1], types.uint8[:, ::1], types.intp, types.intp)

_TILE_BYTES = 8192
_PREFETCH_BYTES = 512


@kernel
def run(isa: Any, operations: Any, cells: Any, start: int, stop: int) -> None:
    for tile_start in range(start, stop, _TILE_BYTES):
        tile = range(tile_start, min(tile_start + _TILE_BYTES, stop), vector_bytes(isa))
        rest = operations
        while len(rest):
            shape, target_count, source_count = rest[0], rest[1], rest[2]
            targets, rest = _split(rest[3:], target_count)
            sources, rest = _split(rest, source_count)
            coefficients, rest = _split(rest, target_count * source_count)
            if shape == XOR:
                _xor(isa, cells, tile, targets[0], sources)
            elif shape == P_AND_Q:
                _p_and_q(isa, cells, tile, targets, sources)
            # A constant count lets LLVM drop the unused sums from each copy of the loop.
            elif target_count == 1:
                _dot(isa, cells, tile, targets, sources, coefficients, 1)
            elif target_count == 2:
                _dot(isa, cells, tile, targets, sources, coefficients, 2)
            elif target_count == 3:
                _dot(isa, cells, tile, targets, sources, coefficients, 3)
            else:
                _dot(isa, cells, tile, targets, sources, coefficients, 4)


@inlined
def _split(words: Any, count: int) -> Any:
    return words[:count], words[count:]


@inlined
def _stream(isa: Any, cells: Any, source: int, at: int) -> Any:
    prefetch(isa, cells, source, at + _PREFETCH_BYTES)
    return load(isa, cells, source, at)


@inlined
def _xor(isa: Any, cells: Any, tile: range, target: int, sources: Any) -> None:
    for at in tile:
        total = zero(isa)
        for source in sources:
            total ^= _stream(isa, cells, source, at)
        store(cells, target, at, total)


@inlined
def _p_and_q(isa: Any, cells: Any, tile: range, targets: Any, sources: Any) -> None:
    """Q by Horner's rule, which only ever multiplies by 2."""
    for at in tile:
        p = q = zero(isa)
        for source in sources[::-1]:
            data = _stream(isa, cells, source, at)
            p ^= data
            q = doubled(q) ^ data
        store(cells, targets[0], at, p)
        store(cells, targets[1], at, q)


@inlined
def _dot(
    isa: Any, cells: Any, tile: range, targets: Any, sources: Any, coefficients: Any, count: int
) -> None:
    row = len(sources)
    for at in tile:
        first = second = third = fourth = zero(isa)
        for index in range(row):
            data = _stream(isa, cells, sources[index], at)
            first ^= times(data, coefficients[index])
            if count > 1:
                second ^= times(data, coefficients[row + index])
            if count > 2:
                third ^= times(data, coefficients[2 * row + index])
            if count > 3:
                fourth ^= times(data, coefficients[3 * row + index])
        store(cells, targets[0], at, first)
        if count > 1:
            store(cells, targets[1], at, second)
        if count > 2:
            store(cells, targets[2], at, third)
        if count > 3:
            store(cells, targets[3], at, fourth)
