"""Single-parity groups whose disks share support hardware (Schulze et al. 1989).

Disk I of every group stands in column I, behind one adapter, power supply and fan. In the simple
array any column failure loses data. In the orthogonal one it only cuts off a disk of each group.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from raidemu.models.binomial import Chance
from raidemu.models.chain import ARRAY_LOST, Chain, Moves, explore, no_model

# The chain follows this many failed disks at once, and must all but never need more.
_MOST_FAILED = 14
_NEGLIGIBLE = 1e-7


class _State(NamedTuple):
    failed: tuple[int, ...]  # disks in each column that has any, in rising order
    cut_off: bool = False  # a column is down, and any failed disk is in it


@dataclass(frozen=True)
class Columns:
    groups: int
    disks: int  # in each group, parity included: one per column
    mttf_hours: float
    repair_hours: float
    column_mttf_hours: float = math.inf
    column_repair_hours: float = math.inf

    @property
    def unprotected_hours(self) -> float:
        """The MTTF of the data disks alone."""
        return self.mttf_hours / (self.groups * (self.disks - 1))

    @property
    def disks_only_hours(self) -> float:
        return self.unprotected_hours * self.mttf_hours / (self.disks * self.repair_hours)

    @property
    def simple_hours(self) -> float:
        return in_series([self.disks_only_hours, self.column_mttf_hours / self.disks])

    @property
    def orthogonal_hours(self) -> float:
        alpha_f = self.mttf_hours / self.column_mttf_hours
        alpha_r = self.repair_hours / self.column_repair_hours
        columns = alpha_f * (1 + alpha_r) / alpha_r + alpha_f**2 / (self.groups * alpha_r)
        return self.disks_only_hours / (1 + columns)


def in_series(mttfs_hours: Iterable[float]) -> float:
    """The MTTF of parts that must all work."""
    return 1 / sum(1 / hours for hours in mttfs_hours)


def duplicated(mttf_hours: float, repair_hours: float) -> float:
    """The MTTF of a doubled part that fits Table III. The usual rule would halve it."""
    return mttf_hours**2 / repair_hours


def column_chain(array: Columns, orthogonal: bool = True) -> Chain:
    """Data is lost when a group has two disks failed or cut off."""
    _require_few_failed(array)
    others = array.disks - 1
    fail, column_fail = 1 / array.mttf_hours, 1 / array.column_mttf_hours

    def moves(state: _State) -> Moves[_State]:
        failed, cut_off = state
        degraded = sum(failed)
        per_column = (array.groups - degraded) * fail if degraded < _MOST_FAILED else 0
        for column, count in enumerate(failed):
            yield _State(_changed(failed, column, -1), cut_off), count / array.repair_hours
            yield _State(_changed(failed, column, +1), cut_off), per_column
        spotless = (1 if cut_off else array.disks) - len(failed)
        yield _State((1, *failed), cut_off), spotless * per_column
        if cut_off:
            yield _State(failed), 1 / array.column_repair_hours
            yield ARRAY_LOST, others * (array.groups * fail + column_fail)
            return
        # A column may go down unharmed only if it holds every failed disk.
        harmless = {0: array.disks, 1: 1}.get(len(failed), 0) if orthogonal else 0
        yield _State(failed, True), harmless * column_fail
        yield ARRAY_LOST, degraded * others * fail + (array.disks - harmless) * column_fail

    return explore(_State(()), moves)


def _changed(failed: tuple[int, ...], column: int, change: int) -> tuple[int, ...]:
    counts = (*failed[:column], failed[column] + change, *failed[column + 1 :])
    return tuple(sorted(filter(None, counts)))


def _require_few_failed(array: Columns) -> None:
    share_degraded = min(array.disks * array.repair_hours / array.mttf_hours, 1)
    if Chance.of(share_degraded).more_than(_MOST_FAILED, array.groups).probability > _NEGLIGIBLE:
        raise no_model("too many groups are degraded at once to follow column by column")
