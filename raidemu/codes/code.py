"""A code on its own, for encoding and recovering stripes in memory."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from raidemu.codes.planner import plan_encoding, plan_recovery
from raidemu.codes.registry import grid_of
from raidemu.errors import DataLossError, InputError
from raidemu.kernels import Program, execute
from raidemu.spec import CodeShape
from raidemu.units import whole_number


class Code:
    """A parity code, from `make_code`.

    A stripe is a uint8 array of shape (disks, bytes). Each disk's bytes are `rows` equal cells.
    """

    def __init__(self, shape: CodeShape) -> None:
        self.name = shape.code
        self.disks = shape.disks
        self.rows = shape.rows
        self._grid = grid_of(shape)
        self._encoding = plan_encoding(self._grid).program

    def __repr__(self) -> str:
        return f"<Code {self.name} on {self.disks} disks>"

    @property
    def data_cells(self) -> tuple[tuple[int, int], ...]:
        """The (disk, row) of each data cell. `encode` overwrites all the others."""
        return tuple(divmod(cell, self.rows) for cell in self._grid.data)

    def encode(self, stripe: NDArray[np.uint8]) -> None:
        """Compute the parity cells of `stripe`, in place."""
        self._run(self._encoding, stripe)

    def recover(self, stripe: NDArray[np.uint8], lost: Iterable[int]) -> None:
        """Compute the `lost` disks of `stripe`, in place. If that is impossible, change nothing."""
        disks = sorted({whole_number(disk, "a lost disk", 0, self.disks - 1) for disk in lost})
        unknown = self._grid.cells_in(disks)
        plan = plan_recovery(self._grid, unknown, unknown)
        if plan.unsolved:
            raise DataLossError(f"{self.name} on {self.disks} disks cannot recover disks {disks}")
        self._run(plan.program, stripe)

    def _run(self, program: Program, stripe: NDArray[np.uint8]) -> None:
        if not isinstance(stripe, np.ndarray) or stripe.ndim != 2 or len(stripe) != self.disks:
            raise InputError(f"a stripe must be a numpy array of shape ({self.disks}, bytes)")
        if self.rows == 1:
            execute(program, stripe)
            return
        width, rest = divmod(stripe.shape[1], self.rows)
        if rest or not stripe.flags.writeable:
            raise InputError(f"a stripe must be writable, and a multiple of {self.rows} bytes wide")
        cells = stripe.reshape(self.disks * self.rows, width)
        execute(program, cells)
        if not stripe.flags.c_contiguous:  # so reshaping made a copy
            stripe[:] = cells.reshape(stripe.shape)


def make_code(code: str, disks: int, parity: int | None = None) -> Code:
    """The named code on `disks` disks, parity included. Only `rs` takes a `parity` count."""
    return Code(CodeShape.parse(code, disks, parity))
