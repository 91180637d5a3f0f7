"""The figures of Pâris et al. 2010. Its results are curves, so these are points on them."""

import math
from bisect import bisect_left
from dataclasses import replace
from itertools import product

from raidemu.models.collisions import CollisionPrediction, predict_collisions
from raidemu.models.group import Group
from raidemu.models.papers.figure import Note, Paper, Row, Rows
from raidemu.models.paris import instant_scrub_hours, raid6_hours, seven_state_chain
from raidemu.units import HOURS_PER_MONTH, HOURS_PER_WEEK, HOURS_PER_YEAR

PAPER = Paper("paris", "Pâris et al. 2010")

# Neither rate is printed. The first is usual in the authors' work; `_infection` derives the second.
_RATES = {"mttf_hours": 100_000, "latent_hours": 677_101}

# Hours between scrubs, to repair a disk, and for an urgent pass.
_Point = tuple[int | None, int, int | None]
_PERIODIC: list[_Point] = [
    *product((HOURS_PER_WEEK, HOURS_PER_MONTH, HOURS_PER_YEAR), (12, 24, 168), [None]),
    (None, 24, None),
]
_EXPEDITED: list[_Point] = [
    *product((HOURS_PER_MONTH, HOURS_PER_YEAR), (24, 168), [24]),
    (HOURS_PER_YEAR, 72, 12),
]
_PURELY_EXPEDITED: list[_Point] = [*product([None], (24, 168), (6, 24, 48))]

_ASSUMED = Note("inputs-missing", "The paper prints neither fault rate, so both are assumed.")
_RANGE = Note(
    "inputs-missing", "An end of a quoted range; fault rates and repair time are assumed."
)
_EVEN = Note(
    "inputs-missing", "Assumed rates. Even spacing halves a bad sector's wait for a scrub."
)
_COUNT = Note("approximation", "The formula counts collisions; the chance of any is a little less.")
_SWAP = Note("misprint", "Section IV transposes two digits of the share that section II gives.")
_LINEAR = Note(
    "inputs-missing", "The rate is not printed; this spreads the share evenly over time."
)
_MIDDLE = Note("misprint", "The printed formula has 3(n-2) where 3n-2, used here, belongs.")
_LIMIT = Note(
    "approximation",
    "Said to equal the closed form, but no scrub helps a sector that goes bad with two disks down.",
)


@PAPER.case("section IV", disks=5, disk_size="1TB", target=0.01)
def _collisions(disks: int, disk_size: str, target: float) -> Rows:
    def with_bad(count: int) -> CollisionPrediction:
        return predict_collisions(disks=disks, disk_size=disk_size, bad_sectors=count)

    fewest = bisect_left(range(10**6), target, key=lambda it: with_bad(it).expected_collisions)
    count, chance = with_bad(fewest).expected_collisions, with_bad(fewest).loss_probability
    yield Row("495", "Bad sectors a disk for a 1% collision", "495", fewest, "sectors")
    yield Row("495-count", "Collisions expected with that many", "0.01", count, "stripes")
    yield Row("495-probability", "Chance of any", "0.01", chance, "probability", _COUNT)
    what, usual = "Chance of any, with 50 a disk", with_bad(50).loss_probability
    yield Row("50-probability", what, None, usual, "probability", inputs={"bad_sectors": 50})


@PAPER.case("sections II and IV", infected_share=0.0345, months=32)
def _infection(infected_share: float, months: int) -> Rows:
    hours = months * HOURS_PER_MONTH / infected_share
    yield Row("infection-rate", "Disks with bad sectors", "3.54", 100 * infected_share, "%", _SWAP)
    yield Row("bad-block-mttf", "Time until a disk has one", None, hours, "hours", _LINEAR)


@PAPER.case("section IV.B", disks=10, **_RATES)
def _closed_forms(disks: int, mttf_hours: float, latent_hours: float) -> Rows:
    for repair in (24, 168):
        group = Group(disks, 2, mttf_hours, repair, latent_hours)
        for name, what, hours, note in (
            ("raid6-closed-form", "no bad sectors", raid6_hours(group), _MIDDLE),
            ("scrub-limit", "ceaseless scrubs", instant_scrub_hours(group), _LIMIT),
        ):
            what, inputs = f"MTTDL, repair {repair} h, {what}", {"repair_hours": repair}
            yield Row(f"{name}-r{repair}", what, None, hours, "hours", note, inputs)
    # By Cramer's rule, the MTTDL is a sum of minors over the determinant of the working states.
    working = len(seven_state_chain(group).rates)
    yield Row("states", "Size of the chain, with loss", "8", working + 1, "states")
    yield Row("degree-numerator", "Numerator of its MTTDL", "6", working - 1, "degree")
    yield Row("degree-denominator", "Denominator of its MTTDL", "7", working, "degree")


@PAPER.case("section IV.B", disks=6, **_RATES)
def _monthly_against_yearly(disks: int, mttf_hours: float, latent_hours: float) -> Rows:
    for repair, printed in ((168, "600"), (24, "1000")):
        monthly, yearly = (
            seven_state_chain(Group(disks, 2, mttf_hours, repair, latent_hours, it)).mttdl_hours()
            for it in (HOURS_PER_MONTH, HOURS_PER_YEAR)
        )
        what = f"Monthly over yearly scrubs, repair {repair} h"
        gain, inputs = 100 * monthly / yearly, {"repair_hours": repair}
        yield Row(f"monthly-vs-yearly-r{repair}", what, printed, gain, "%", _RANGE, inputs)


@PAPER.case("Figures 2, 4 and 5", disks=10, **_RATES)
def _curves(**array: int) -> Rows:
    for point in (*_PERIODIC, *_EXPEDITED, *_PURELY_EXPEDITED):
        name, what, inputs = _labels(point)
        hours = seven_state_chain(_group(point, **array)).mttdl_hours()
        yield Row(f"chain-{name}", f"MTTDL, {what}", None, hours, "hours", _ASSUMED, inputs)


@PAPER.case("section IV.E", disks=10, mission_hours=5 * HOURS_PER_YEAR, **_RATES)
def _missions(mission_hours: float, **array: int) -> Rows:
    for point in product([HOURS_PER_YEAR], [168], (None, 24)):
        name, what, inputs = _labels(point)
        loss = seven_state_chain(_group(point, **array)).loss_within(mission_hours).probability
        yield Row(f"mission-{name}", f"Loss, {what}", None, loss, "probability", _ASSUMED, inputs)


@PAPER.case("section IV.A", disks=10, **_RATES)
def _even_scrubs(**array: int) -> Rows:
    for point in product((HOURS_PER_MONTH, HOURS_PER_YEAR), [24], [None]):
        name, what, inputs = _labels(point)
        hours = seven_state_chain(replace(_group(point, **array), even_scrubs=True)).mttdl_hours()
        name = f"fixed-period-{name.removesuffix('-enone')}"
        yield Row(name, f"MTTDL, {what} evenly", None, hours, "hours", _EVEN, inputs)


def _group(point: _Point, disks: int, mttf_hours: float, latent_hours: float) -> Group:
    scrub, repair, urgent = point
    return Group(disks, 2, mttf_hours, repair, latent_hours, scrub or math.inf, False, urgent)


def _labels(point: _Point) -> tuple[str, str, dict[str, int | None]]:
    """The id, description and inputs of a point."""
    scrub, repair, urgent = point
    what = f"repair {repair} h, " + (f"scrub {scrub} h" if scrub else "no scrub")
    return (
        f"s{scrub}-r{repair}-e{urgent}".lower(),
        what + (f", urgent {urgent} h" if urgent else ""),
        {"scrub_hours": scrub, "repair_hours": repair, "expedited_hours": urgent},
    )
