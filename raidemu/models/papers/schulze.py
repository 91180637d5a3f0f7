"""The figures of Schulze et al. 1989."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from raidemu.models.group import Group, counting_chain
from raidemu.models.papers.figure import Note, Paper, Row, Rows
from raidemu.models.reads import predict_read
from raidemu.models.schulze import Columns, column_chain, duplicated, in_series
from raidemu.units import HOURS_PER_DAY, HOURS_PER_YEAR, SECONDS_PER_HOUR

PAPER = Paper("schulze", "Schulze et al. 1989")

_ARRAY = Columns(7, 8, 40_000, 2, column_mttf_hours=46_000, column_repair_hours=72)
_CONVENTIONAL_HOURS = 35_235

# Figure 1 is a picture. These MTTFs, in hours, are round values that reproduce Table III.
_PARTS = {"hba": 120e3, "power": 123e3, "fan": 195e3, "scsi-cable": 21e6, "power-cable": 10e6}

# Failures within one MTTF: the percentage of disks with exactly so many, and with at least.
_TABLE_II = (
    "36.8 100.0",
    "36.8 63.2",
    "18.4 26.4",
    "6.1 8.0",
    "1.5 1.9",
    "0.3 0.4",
    "0.05 0.06",
    "0.007 0.008",
)

_FIRST_ORDER = Note("approximation", "The formula holds only while repairs are short, as here.")
_YEARS = Note("misprint", "Those hours make 233 years; 239 is the simple array's MTTF in days.")
_POISSON = Note("misprint", "The text has 1/(e^k k!), where Table II rightly uses 1/(e k!).")
_OUTAGES = Note(
    "approximation", "The formula adds up second faults in an outage, though only the first counts."
)
_INFERRED = Note("inputs-missing", "The parts' MTTFs are inferred from Table III and the text.")
_SHARE = Note("misprint", "816 hours are 2.3% of the conventional disk's MTTF.")
_HOURS = Note("rounded", "This starts from the table's rounded hours; the paper had more digits.")
_TWICE = Note("rounded", "It seems to be rounded in two steps, by way of 4.5.")
_LOOSE = Note("rounded", "The summary gives a round number for the table's 156%.")

# By the parts duplicated: hours, then percent of the maximum and of the conventional disk.
_TABLE_III = {
    "fan": (73_000, ("4", None), ("208", _HOURS)),
    "power": (90_000, ("4", None), ("255", None)),
    "hba": (91_000, ("5", _TWICE), ("259", _HOURS)),
    "power-fan": (144_000, ("7", None), ("409", None)),
    "hba-fan": (148_000, ("7", None), ("418", _HOURS)),
    "power-hba": (225_000, ("11", None), ("639", None)),
    "power-hba-fan": (1_650_000, ("81", None), ("4680", _HOURS)),
}
_Percent = tuple[str, Note | None]


@PAPER.case("section 1", **asdict(_ARRAY))
def _disks_only(**inputs: Any) -> Rows:
    array = Columns(**inputs)
    hours = array.disks_only_hours
    group = Group(array.disks, 1, array.mttf_hours, array.repair_hours)
    exact = counting_chain(group).mttdl_hours(array.groups)
    yield Row("drive-years", "MTTF of one disk", "5", array.mttf_hours / HOURS_PER_YEAR, "years")
    yield Row("816", "MTTF with no redundancy", "816", array.unprotected_hours, "hours")
    yield Row("raid", "MTTF counting only disks", "2040816", hours, "hours")
    yield Row("raid-years", "The same", "239", hours / HOURS_PER_YEAR, "years", _YEARS)
    yield Row("raid-exact", "The same, by the exact chain", None, exact, "hours", _FIRST_ORDER)


@PAPER.case("Table I, section 2", seeks_per_second=50, bytes_per_second=512 * 1024)
def _error_classes(seeks_per_second: float, bytes_per_second: int) -> Rows:
    hours = (seeks := 1e6) / seeks_per_second / SECONDS_PER_HOUR
    yield Row(
        "t1-seek", "Between seek errors", "5.6", hours, "hours", None, {"seeks_per_error": seeks}
    )
    for name, rate, printed, unit, unit_hours in (
        ("transient", 1e-10, "40", "minutes", 1 / 60),
        ("repeatable", 1e-12, "2.8", "days", HOURS_PER_DAY),
        ("unrecoverable", 1e-14, "276", "days", HOURS_PER_DAY),
        ("miscorrected", 1e-21, "7.6e6", "years", HOURS_PER_YEAR),
    ):
        second = predict_read(read=bytes_per_second, ure=rate, speed=bytes_per_second)
        time = (second.hours_between_errors or math.inf) / unit_hours
        what, inputs = f"Between {name} errors", {"errors_per_bit": rate}
        yield Row(f"t1-{name}", what, printed, time, unit, None, inputs)


@PAPER.case("Table II, section 3", expected_failures=1)
def _poisson(expected_failures: float) -> Rows:
    def chance(count: int) -> float:
        return math.exp(-expected_failures) * expected_failures**count / math.factorial(count)

    for count, cells in enumerate(_TABLE_II):
        exactly, at_least = cells.split()
        for name, printed, share in (
            ("exactly", exactly, chance(count)),
            ("at-least", at_least, 1 - sum(map(chance, range(count)))),
        ):
            what = f"Failures in one MTTF: {name.replace('-', ' ')} {count}"
            yield Row(f"t2-{name}-{count}", what, printed, 100 * share, "%")
    yield Row("poisson-formula", "The formula, for 2", None, chance(2), "probability", _POISSON)


@PAPER.case("sections 4 and 5, Table III", **asdict(_ARRAY), conventional_hours=_CONVENTIONAL_HOURS)
def _support(conventional_hours: float, **inputs: Any) -> Rows:
    array = Columns(**inputs)
    simple, orthogonal = array.simple_hours, array.orthogonal_hours
    exact, gain = column_chain(array).mttdl_hours(), 100 * (orthogonal / conventional_hours - 1)
    yield Row("simple", "MTTF of the simple array", "5734", simple, "hours")
    yield Row("simple-days", "The same", "239", simple / HOURS_PER_DAY, "days")
    drop = array.disks_only_hours / simple
    yield Row("simple-factor", "Disks only, over that", "356", drop, "ratio")
    yield Row("orthogonal", "MTTF of the orthogonal array", "55e3", orthogonal, "hours")
    yield Row("orthogonal-exact", "The same, by the exact chain", "55e3", exact, "hours", _OUTAGES)
    yield Row("summary-gain", "Its gain on a conventional disk", "50", gain, "%", _LOOSE)
    bases = array.disks_only_hours, conventional_hours
    for name, hours, *percents in (
        ("none", round(array.unprotected_hours), ("0.04", None), ("2.1", _SHARE)),
        ("simple", simple, ("0.3", None), ("16", None)),
        ("orthogonal", orthogonal, ("3", None), ("156", None)),
    ):
        yield from _shares(name, f"Redundancy: {name}", hours, bases, percents)


@PAPER.case("section 4", part_mttf_hours=_PARTS, large_disk_hours=50_000)
def _parts(part_mttf_hours: dict[str, float], large_disk_hours: float) -> Rows:
    column = in_series(part_mttf_hours.values())
    disk = in_series([large_disk_hours, part_mttf_hours["hba"], part_mttf_hours["scsi-cable"]])
    yield Row("column", "MTTF of a column", "46000", column, "hours", _INFERRED)
    yield Row("conventional", "MTTF of a conventional disk", "35235", disk, "hours", _INFERRED)


@PAPER.case(
    "Table III", **asdict(_ARRAY), part_mttf_hours=_PARTS, conventional_hours=_CONVENTIONAL_HOURS
)
def _duplicated(
    part_mttf_hours: dict[str, float], conventional_hours: float, **inputs: Any
) -> Rows:
    array = Columns(**inputs)
    bases = round(array.disks_only_hours), conventional_hours
    for name, (printed, *percents) in _TABLE_III.items():
        doubled = name.split("-")
        column = in_series(
            duplicated(hours, array.column_repair_hours) if part in doubled else hours
            for part, hours in part_mttf_hours.items()
        )
        hours = replace(array, column_mttf_hours=column).orthogonal_hours
        what, used = f"Duplicated {', '.join(doubled)}", {"column_mttf_hours": column}
        yield Row(f"t3-{name}", what, f"{printed}", hours, "hours", _INFERRED, used)
        yield from _shares(name, what, printed, bases, percents)
    factor = _TABLE_III["power-fan"][0] / conventional_hours
    yield Row("summary-factor", "Duplicated power, fan over conventional", "4", factor, "ratio")


@PAPER.case("Table III", **asdict(_ARRAY), orthogonal_hours=55_000)
def _parts_from_table(orthogonal_hours: float, **inputs: Any) -> Rows:
    """Invert the formula for each row's column, then split its rate among the single parts."""
    array, parts = Columns(**inputs), ("hba", "power", "fan")
    table = {"": orthogonal_hours} | {name: row[0] for name, row in _TABLE_III.items()}
    shares = [
        [_column_hours(array, hours) * (part not in name) for part in (*parts, "residual")]
        for name, hours in table.items()
    ]
    rates = np.linalg.lstsq(np.array(shares), np.ones(len(table)))[0]
    for part, rate in zip((*parts, "residual"), rates, strict=True):
        yield Row(
            f"fit-{part}", f"MTTF that fits the table, {part}", None, 1 / rate, "hours", _INFERRED
        )


def _column_hours(array: Columns, orthogonal_hours: float) -> float:
    """The column MTTF that gives `orthogonal_hours`: the formula is a quadratic in alpha F."""
    alpha_r = array.repair_hours / array.column_repair_hours
    square, linear = 1 / (array.groups * alpha_r), (1 + alpha_r) / alpha_r
    excess = array.disks_only_hours / orthogonal_hours - 1
    return array.mttf_hours * (linear + math.sqrt(linear**2 + 4 * square * excess)) / (2 * excess)


def _shares(
    name: str, title: str, hours: float, bases: tuple[float, float], printed: Sequence[_Percent]
) -> Rows:
    """`hours` as a share of the disks-only maximum, and of the conventional disk."""
    for base, base_hours, (percent, note) in zip(
        ("max", "conventional"), bases, printed, strict=True
    ):
        what, share = f"{title}, share of {base}", 100 * hours / base_hours
        yield Row(f"t3-{name}-of-{base}", what, percent, share, "%", note, {"array_hours": hours})
