"""XOR, GF(256) and CRC-32C over plain buffers.

These wrappers check each buffer's type before the compiled code in `jit` sees it. That is imported
on first use, so that work which touches no bytes does not wait for numba.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from raidemu.errors import InputError
from raidemu.kernels.program import BLOCK_BYTES, OUT_OF_BOUNDS, TO_THE_END, Program, Step

__all__ = ["TO_THE_END", "Cells", "Program", "Step", "crc32c", "execute", "prepare"]

Cells = NDArray[np.uint8]

_UINT8 = np.dtype(np.uint8)


def execute(
    program: Program, cells: Cells, start: int = 0, stop: int = TO_THE_END, isa: str | None = None
) -> None:
    """Run `program` in place on bytes `start` to `stop` of each row of `cells`."""
    if cells.dtype is not _UINT8 or cells.ndim != 2 or not cells.flags.carray:
        _execute_on_copy(program, cells, start, stop, isa)
    elif left := _executor(isa)(None, program.operations, program.cell_count, cells, start, stop):
        if left == OUT_OF_BOUNDS:
            raise InputError(f"the program reaches outside a buffer of shape {cells.shape}")
        stop = cells.shape[1] if stop == TO_THE_END else stop
        _execute_on_copy(program, cells, stop - left, stop, isa)


def _execute_on_copy(
    program: Program, cells: Cells, start: int, stop: int, isa: str | None
) -> None:
    """For what the compiled code cannot take: strided buffers, and less than a whole block."""
    if cells.dtype != _UINT8 or cells.ndim != 2 or not cells.flags.writeable:
        raise InputError("the buffer must be a writable two-dimensional array of uint8")
    window = cells[:, start : None if stop == TO_THE_END else stop]
    width = window.shape[1]
    padded = np.zeros((len(cells), width + -width % BLOCK_BYTES), np.uint8)
    padded[:, :width] = window
    execute(program, padded, isa=isa)
    window[program.targets] = padded[program.targets, :width]


def crc32c(sectors: Cells, isa: str | None = None) -> NDArray[np.uint32]:
    """The CRC-32C of each row of `sectors`."""
    if sectors.dtype != _UINT8 or sectors.ndim != 2 or not sectors.flags.c_contiguous:
        raise InputError("the buffer must be a contiguous, two-dimensional uint8 array")
    checksums = np.empty(len(sectors), np.uint32)
    _checksummer(isa)(None, sectors, checksums)
    return checksums


def prepare() -> None:
    """Load the executor now, compiling it into the cache if need be."""
    _executor(None)


@cache
def _executor(isa: str | None) -> Callable[..., int]:
    from raidemu.kernels.jit import executor, paths

    return paths.compile_for(isa, executor.run, executor.ARGUMENTS)


@cache
def _checksummer(isa: str | None) -> Callable[..., int]:
    from raidemu.kernels.jit import crc, paths

    return paths.compile_for(isa, crc.checksum_rows, crc.ARGUMENTS)
