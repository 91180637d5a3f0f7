"""The faults that can be injected, and the record of them that lies over a disk's intact data."""

from dataclasses import dataclass, field
from typing import Literal

from raidemu.ranges import RangeSet


@dataclass(frozen=True, slots=True)
class DiskFailure:
    """The disk answers nothing from now on."""

    disk: int
    kind: Literal["fail"] = field(default="fail", init=False, repr=False)


@dataclass(frozen=True, slots=True)
class LatentError:
    """`count` sectors from `sector` on are unreadable until they are rewritten."""

    disk: int
    sector: int
    count: int = 1
    kind: Literal["latent"] = field(default="latent", init=False, repr=False)


Fault = DiskFailure | LatentError


@dataclass(slots=True)
class Faults:
    """What is wrong with one disk now."""

    failed: bool = False
    latent: RangeSet = field(default_factory=RangeSet)

    def add(self, fault: Fault) -> None:
        if isinstance(fault, LatentError):
            self.latent.add(fault.sector, fault.sector + fault.count)
        else:
            self.failed = True
