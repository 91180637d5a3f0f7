"""XOR, GF(256) and CRC-32C over plain buffers.

These wrappers check every buffer; the compiled code in `jit` checks nothing. It is imported on
first use, so that work which touches no bytes does not wait for numba.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from raidemu.errors import InputError
from raidemu.kernels.program import Program, Step

__all__ = ["Cells", "Program", "Step", "crc32c", "execute", "prepare"]

Cells = NDArray[np.uint8]

_BLOCK_BYTES = 256  # a multiple of every path's vector
_UINT8 = np.dtype(np.uint8)


def execute(
    program: Program, cells: Cells, start: int = 0, stop: int | None = None, isa: str | None = None
) -> None:
    """Run `program` in place on bytes `start` to `stop` of each row of `cells`."""
    if cells.dtype != _UINT8 or cells.ndim != 2 or not cells.flags.carray:
        raise InputError("the buffer must be a writable, contiguous, two-dimensional uint8 array")
    cell_count, width = cells.shape
    stop = width if stop is None else stop
    if cell_count < program.cell_count or not 0 <= start <= stop <= width:
        raise InputError(f"the program reaches outside a buffer of shape {cells.shape}")
    run = _executor(isa)
    tail = (stop - start) % _BLOCK_BYTES
    run(None, program.operations, cells, start, stop - tail)
    if tail:
        padded = np.zeros((cell_count, _BLOCK_BYTES), np.uint8)
        padded[:, :tail] = cells[:, stop - tail : stop]
        run(None, program.operations, padded, 0, _BLOCK_BYTES)
        cells[program.targets, stop - tail : stop] = padded[program.targets, :tail]


def crc32c(sectors: Cells, isa: str | None = None) -> NDArray[np.uint32]:
    """The CRC-32C of each row of `sectors`."""
    if sectors.dtype != _UINT8 or sectors.ndim != 2 or not sectors.flags.c_contiguous:
        raise InputError("the buffer must be a contiguous, two-dimensional uint8 array")
    checksums = np.empty(len(sectors), np.uint32)
    _checksummer(isa)(None, sectors, checksums)
    return checksums


def prepare() -> None:
    """Compile the executor now, so that worker processes find it in the cache."""
    _executor(None)


@cache
def _executor(isa: str | None) -> Callable[..., None]:
    from raidemu.kernels.jit import executor, paths

    return paths.compile_for(isa, executor.run, executor.ARGUMENTS)


@cache
def _checksummer(isa: str | None) -> Callable[..., None]:
    from raidemu.kernels.jit import crc, paths

    return paths.compile_for(isa, crc.checksum_rows, crc.ARGUMENTS)
