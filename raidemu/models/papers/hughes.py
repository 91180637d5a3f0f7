"""The figures of Hughes and Murray 2004."""

import math
from itertools import product

from raidemu.models.binomial import Chance
from raidemu.models.hughes import stripe_loss
from raidemu.models.io_cost import predict_io
from raidemu.models.lifetime import predict_lifetime
from raidemu.models.papers.figure import Note, Paper, Row, Rows
from raidemu.models.reads import predict_read
from raidemu.models.rebuild import predict_rebuild
from raidemu.units import HOURS_PER_DAY, HOURS_PER_YEAR, Exponential

PAPER = Paper("hughes", "Hughes and Murray 2004")

# By annual chance of failure and disks. Parity 1 then 2, each without and with prediction.
_Table = dict[tuple[float, int], str]
_TABLE_IV: _Table = {
    (0.01, 4): "5.9e-4 1.5e-4 4.0e-6 5.0e-7",
    (0.03, 4): "5.2e-3 1.3e-3 1.1e-4 1.3e-5",
    (0.01, 14): "8.4e-3 2.2e-3 3.4e-4 4.4e-5",
    (0.03, 14): "6.4e-2 1.8e-2 7.7e-3 1.1e-3",
}
_TABLE_V: _Table = {
    (0.001, 4): "6.0e-6 1.5e-6 4.0e-9 5.0e-10",
    (0.015, 4): "1.3e-3 3.3e-4 1.3e-5 1.7e-6",
    (0.001, 14): "9.0e-5 2.3e-5 3.6e-7 4.5e-8",
    (0.015, 14): "1.8e-2 4.8e-3 1.1e-3 1.4e-4",
}
_PREDICTED_SHARE = 0.5

_MEDIAN = Note("misprint", "That age is the mean. Half the disks fail by ln 2 times the mean.")
_REPAIR = Note("approximation", "Equation 1 repairs nothing all year, and so gives far more.")
_GAIN = Note("approximation", "The text says tenfold; halving failures gains 2^(parity+1) at most.")
_COUNT = Note(
    "approximation", "The paper takes the expected number of errors for the chance of one."
)
_SQUARE = Note(
    "approximation",
    "The paper squares an unrelated chance; this counts groups with two bad sectors.",
)


@PAPER.case("section 1", sata_bytes=250e9, scsi_bytes=36e9)
def _capacity(sata_bytes: float, scsi_bytes: float) -> Rows:
    yield Row("capacity-ratio", "SATA capacity over SCSI", "7", sata_bytes / scsi_bytes, "ratio")


@PAPER.case("section 4, Table I", mttf_hours=1_200_000)
def _life(mttf_hours: float) -> Rows:
    years = mttf_hours / HOURS_PER_YEAR
    yield Row("afr", "Annual failure rate", "0.7", 100 / years, "%")
    yield Row("mtbf-years", "Mean life", "137", years, "years")
    yield Row("median-life", "Median life", "137", years * math.log(2), "years", _MEDIAN)


@PAPER.case("Table II", handling=10.1, corrosion=7.7, stiction=1.3, contamination=0.7)
def _non_operating(**percent_of_failures: float) -> Rows:
    share = sum(percent_of_failures.values())
    yield Row("t2-nonop", "Failures that need no power", "20", share, "%")


@PAPER.case("section 6", failure_chance=0.01, false_alarms=0.002, predicted_share=_PREDICTED_SHARE)
def _prediction(failure_chance: float, false_alarms: float, predicted_share: float) -> Rows:
    alarms, missed = false_alarms / failure_chance, failure_chance * (1 - predicted_share)
    yield Row("smart-npf", "False alarms per failure", "20", 100 * alarms, "%")
    yield Row("smart-residual", "Unpredicted failure in a year", "0.5", 100 * missed, "%")


@PAPER.case("Table IV")
def _operating() -> Rows:
    return _cells("t4", _TABLE_IV)


@PAPER.case("Table V")
def _powered_off() -> Rows:
    return _cells("t5", _TABLE_V)


def _cells(name: str, table: _Table) -> Rows:
    for (chance, disks), cells in table.items():
        columns = product((1, 2), (0, _PREDICTED_SHARE))
        for (parity, predicted), printed in zip(columns, cells.split(), strict=True):
            yield Row(
                f"{name}-p{chance}-n{disks}-parity{parity}{'-smart' if predicted else ''}",
                f"Loss, {disks - parity}+{parity} at {chance:.1%} a year"
                + (f", {predicted:.0%} predicted" if predicted else ""),
                printed,
                stripe_loss(disks, parity, Chance.of(chance), predicted).probability,
                "probability",
                inputs={
                    "disks": disks,
                    "parity": parity,
                    "failure_chance": chance,
                    "predicted_share": predicted,
                },
            )


@PAPER.case("section 6", disks=4, failure_chance=0.01, predicted_share=0.5, repair_hours=24)
def _nominal(
    disks: int, failure_chance: float, predicted_share: float, repair_hours: float
) -> Rows:
    def loss(parity: int, predicted: float = 0) -> float:
        return stripe_loss(disks, parity, Chance.of(failure_chance), predicted).probability

    repaired = predict_lifetime(
        code="raid5",
        disks=disks,
        failure_chance=failure_chance,
        mission="1y",
        repair=Exponential(repair_hours),
    ).loss_probability
    yield Row("nominal", "Loss in a year, typical RAID-5", "0.06", 100 * loss(1), "%")
    yield Row("eq1-with-repair", "The same with repair", None, repaired, "probability", _REPAIR)
    for parity in (1, 2):
        what, gain = (
            f"Gain from prediction, {parity} parity",
            loss(parity) / loss(parity, predicted_share),
        )
        yield Row(f"smart-gain-parity{parity}", what, None, gain, "ratio", _GAIN)


@PAPER.case("section 7", disks=14)
def _rebuilds(disks: int) -> Rows:
    for name, gigabytes, rate, count, percent, note in (
        ("sata", 250, 1e-14, "0.26", "26", _COUNT),
        ("scsi", 36, 1e-15, "0.004", "0.4", None),
        ("sata-1e15", 250, 1e-15, None, "3", None),
    ):
        inputs = {"disk_bytes": gigabytes * 10**9, "errors_per_bit": rate}
        read = predict_read(read=f"{(disks - 1) * gigabytes}GB", ure=rate)
        errors, chance = read.expected_errors, 100 * read.loss_probability
        case = f"{disks} x {gigabytes} GB at {rate}"
        yield Row(
            f"ure-{name}-count", f"Rebuild errors, {case}", count, errors, "errors", None, inputs
        )
        what = f"Rebuild fails, {case}"
        yield Row(f"ure-{name}-probability", what, percent, chance, "%", note, inputs)


@PAPER.case("section 7", group_bytes=3.6e9, sector_bytes=512, scsi_rebuild_loss=0.004)
def _in_drive_estimate(group_bytes: float, sector_bytes: int, scsi_rebuild_loss: float) -> Rows:
    sectors, square = group_bytes / sector_bytes, scsi_rebuild_loss**2
    accesses = predict_io(code="raid5", disks=3).small_write_accesses
    yield Row("indrive-blocks", "Size of an in-drive group", "7e6", sectors, "sectors")
    yield Row("indrive-accesses", "Cost of a write to it", "4", accesses, "accesses")
    yield Row("indrive-square", "The SCSI chance, squared", "2e-5", square, "probability")


@PAPER.case(
    "section 7", disks=14, disk_size="250GB", sector_size=512, in_drive=7_000_000, ure=1e-14
)
def _in_drive(disks: int, disk_size: str, sector_size: int, in_drive: int, ure: float) -> Rows:
    loss = predict_rebuild(
        code="raid5",
        disks=disks,
        disk_size=disk_size,
        sector_size=sector_size,
        chunk=sector_size,
        in_drive=in_drive,
        ure=ure,
    ).loss_probability
    yield Row(
        "indrive-exact", "Rebuild fails, in-drive parity", "2e-5", loss, "probability", _SQUARE
    )


@PAPER.case("section 8", daily_loss=1e-6)
def _six_nines(daily_loss: float) -> Rows:
    budget = daily_loss * HOURS_PER_YEAR / HOURS_PER_DAY
    passing = sum(cell.computed < budget for cell in _operating())
    yield Row("six-nines", "Annual loss allowed by six nines a day", "4e-4", budget, "probability")
    yield Row("six-nines-count", "Cells of Table IV within that", None, passing, "cells")
