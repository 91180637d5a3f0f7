"""The laws of how many sectors in a row one error spoils."""

from dataclasses import dataclass, field
from typing import Literal

from raidemu.errors import InputError
from raidemu.units.amounts import number_between, parse_share

_MOST_SECTORS = 10**9


@dataclass(frozen=True)
class FixedBurst:
    law: Literal["fixed"] = field(default="fixed", kw_only=True, repr=False)
    sectors: int


@dataclass(frozen=True)
class GeometricBurst:
    law: Literal["geometric"] = field(default="geometric", kw_only=True, repr=False)
    mean_sectors: float


@dataclass(frozen=True)
class ParetoBurst:
    """A share of the errors spoil one sector, and the lengths of the rest follow a power law."""

    law: Literal["pareto"] = field(default="pareto", kw_only=True, repr=False)
    single_share: float
    exponent: float


BurstLaw = FixedBurst | GeometricBurst | ParetoBurst


def parse_burst(burst: int | str | None) -> BurstLaw | None:
    """The law in `8`, `geometric:MEAN` or `pareto:SINGLE_SHARE,EXPONENT`; None for lone sectors."""
    law: BurstLaw
    match str(burst).lower().replace(" ", "").partition(":"):
        case ("none", "", ""):
            return None
        case (count, "", "") if count.isdecimal():
            law = FixedBurst(int(number_between(count, "the burst length", 1, _MOST_SECTORS)))
        case ("geometric", ":", mean):
            law = GeometricBurst(number_between(mean, "the mean burst length", 1, _MOST_SECTORS))
        case ("pareto", ":", terms) if terms.count(",") == 1:
            share, exponent = terms.split(",")
            law = ParetoBurst(
                parse_share(share, "the share of single sectors"),
                number_between(exponent, "the Pareto exponent", 0.01, 100),
            )
        case _:
            raise InputError(
                f"cannot read burst {burst!r}: write it like 8, geometric:4 or pareto:90%,1.2"
            )
    return None if law in (FixedBurst(1), GeometricBurst(1)) else law
