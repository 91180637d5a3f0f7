"""Which grid each code's name stands for."""

from collections.abc import Callable
from functools import cache

from raidemu.codes import hughes, levels, rdp, reed_solomon
from raidemu.codes.grid import Grid
from raidemu.spec import CodeShape

_BUILDERS: dict[str, Callable[[CodeShape], Grid]] = {
    "raid0": levels.striping,
    "raid1": levels.mirror,
    "raid10": levels.near_two,
    "raid4": levels.single_parity,
    "raid5": levels.single_parity,
    "raid6": levels.p_and_q,
    "rdp": rdp.row_diagonal,
    "hughes": hughes.row_and_column,
    "rs": reed_solomon.reed_solomon,
}


@cache
def grid_of(shape: CodeShape) -> Grid:
    return _BUILDERS[shape.code](shape)
