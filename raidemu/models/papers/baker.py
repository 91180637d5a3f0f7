"""The figures of Baker et al. 2006."""

from dataclasses import asdict, replace
from typing import Any

from raidemu.models.baker import Replicas, corrected_unaudited_hours, equation, exact_hours
from raidemu.models.binomial import Chance
from raidemu.models.group import Group, counting_chain
from raidemu.models.papers.figure import Note, Paper, Row, Rows
from raidemu.models.reads import predict_read
from raidemu.units import HOURS_PER_DAY, HOURS_PER_YEAR, SECONDS_PER_HOUR

PAPER = Paper("baker", "Baker et al. 2006")

# Table 2.
_DISKS = Replicas(120_000, 1.4, latent_hours=9.7 * HOURS_PER_YEAR)
_ARCHIVE = Replicas(20, 4.4, latent_hours=1531, overlap=1 / 1795)

_UNIT_HOURS = {"hours": 1, "days": HOURS_PER_DAY, "years": HOURS_PER_YEAR}
_FOUR_MONTHS_HOURS, _TWO_WEEKS_HOURS = 2920, 336

_HALF = Note("approximation", "Either replica can have the first fault; the paper counts one.")
_SECOND = Note("approximation", "Equation 10 times the first latent fault; a loss needs a second.")
_PARTNER = Note(
    "approximation", "The correction lets any disk's failure end it; only one disk's can."
)
_REPLICAS = Note(
    "approximation", "Any of r replicas can fail first, so equation 12 is r times too long."
)
_K = Note("rounded", "The paper rounds k before it uses it.")
_YEARS = Note("rounded", "The paper converts its rounded hours.")
_UNITS = Note("misprint", "The paper asks for ML >> MV^2, where the bound is equation 9's MTTDL.")
_LINEAR = Note("approximation", "The paper's quadratic rule gives 4, but only if MV is halved too.")


@PAPER.case("section 5.4", failure_chance=0.07, disk_bytes=200e9, bytes_per_second=40e6, busy=0.01)
def _disk(failure_chance: float, disk_bytes: float, bytes_per_second: float, busy: float) -> Rows:
    hours, read_hours = (
        _mttf_hours(failure_chance, HOURS_PER_YEAR),
        _hours(disk_bytes, bytes_per_second),
    )
    yield Row("disk-mv", "MV of a disk", "1.2e5", hours, "hours")
    yield Row("disk-mrv", "MRV of a disk", "1.4", read_hours, "hours")
    yield Row("disk-sectors", "Size of a disk", "4e8", disk_bytes / 512, "sectors")
    yield Row(
        "disk-reads", "Whole reads in a year", "63", busy * HOURS_PER_YEAR / read_hours, "reads"
    )


@PAPER.case("section 5.4", sectors=4 * 10**8, errors_per_bit=1e-15, reads_per_year=63)
def _disk_errors(sectors: int, errors_per_bit: float, reads_per_year: float) -> Rows:
    percent = 100 * predict_read(read=512 * sectors, ure=errors_per_bit).loss_probability
    years = 100 / (round(percent, 3) * reads_per_year)  # the paper goes on from its printed digits
    yield Row("disk-read-error", "An error in one whole read", "0.164", percent, "%")
    yield Row("disk-ml", "ML of a disk", "9.7", years, "years")


@PAPER.case("section 5.4", disks=1795, infected=18, observed_hours=27_700, disk_mttf_hours=36_000)
def _archive(disks: int, infected: int, observed_hours: float, disk_mttf_hours: float) -> Rows:
    hours = _mttf_hours(infected / disks, observed_hours)
    yield Row("archive-drive-ml", "ML of an archive's disk", "2.7e6", hours, "hours")
    yield Row("archive-ml", "ML of an archive", "1531", hours / disks, "hours")
    yield Row("archive-mv", "MV of an archive", "20", disk_mttf_hours / disks, "hours")


@PAPER.case("section 5.4", disks=1795, files=1.5e6, changed_files=1366, moved_files=1218)
def _archive_files(disks: int, files: float, changed_files: int, moved_files: int) -> Rows:
    yield Row("archive-files-per-disk", "On an archive's disk", "836", files / disks, "files")
    yield Row(
        "archive-latent-count", "Latent faults seen", "148", changed_files - moved_files, "faults"
    )


@PAPER.case("section 5.4", disk_bytes=200e9, bits_per_second=100e6)
def _archive_repair(disk_bytes: float, bits_per_second: float) -> Rows:
    hours = _hours(disk_bytes, bits_per_second / 8)
    yield Row("archive-mrv", "MRV of an archive", "4.4", hours, "hours")


@PAPER.case("section 5.4.3")
def _detection() -> Rows:
    for name, period, printed in (
        ("4-months", _FOUR_MONTHS_HOURS, "1460"),
        ("2-weeks", _TWO_WEEKS_HOURS, "168"),
    ):
        what, inputs = f"MDL, audits {name.replace('-', ' ')} apart", {"audit_hours": period}
        yield Row(f"mdl-{name}", what, printed, period / 2, "hours", None, inputs)


@PAPER.case("sections 5.4.1 to 5.4.3", **asdict(_DISKS))
def _mirrored_disks(**inputs: Any) -> Rows:
    unaudited, clean, audited = _variants(inputs)
    yield Row(
        "disk-k", "k, disks", "1.41", inputs["visible_hours"] / inputs["latent_hours"], "ratio"
    )
    for name, system, printed, unit, note in (
        ("eq9-disk", clean, "1.2e6", "years", None),
        ("exact-disk-no-latent", clean, "1.2e6", "years", _HALF),
        ("eq10-disk-hours", unaudited, "8.5e4", "hours", None),
        ("eq10-disk-years", unaudited, "9.7", "years", None),
        ("exact-disk-no-audit", unaudited, "8.5e4", "hours", _SECOND),
        ("eq11-disk-hours", audited, "7.0e6", "hours", None),
        ("eq11-disk-years", audited, "795", "years", _K),
        ("exact-disk-audit", audited, "7.0e6", "hours", _HALF),
    ):
        yield _mttdl(name, "Disks", system, printed, unit, note)
    pair = Group(2, 1, clean.visible_hours, clean.repair_hours, inputs["latent_hours"])
    evenly = counting_chain(replace(pair, scrub_hours=_FOUR_MONTHS_HOURS, even_scrubs=True))
    what = "Disks, audits evenly 4 months apart, exact"
    yield Row("exact-disk-fixed-audit", what, None, evenly.mttdl_hours(), "hours", _HALF)
    what = "ML that needs no audit"
    yield Row("negligible-latent", what, None, equation(clean)[1], "hours", _UNITS)
    drop = equation(audited)[1] / equation(replace(audited, latent_hours=pair.latent_hours / 2))[1]
    yield Row("quadratic-rule", "Drop in MTTDL when ML is halved", None, drop, "ratio", _LINEAR)


@PAPER.case("sections 5.4.1 to 5.4.3", **asdict(_ARCHIVE))
def _mirrored_archive(**inputs: Any) -> Rows:
    unaudited, clean, audited = _variants(inputs)
    often = replace(audited, detection_hours=_TWO_WEEKS_HOURS / 2)
    k = inputs["visible_hours"] / inputs["latent_hours"]
    yield Row("archive-k", "k, archive", "0.013", k, "ratio")
    for name, system, printed, unit, note in (
        ("eq9-archive", clean, "18.6", "years", None),
        ("exact-archive-no-latent", clean, "18.6", "years", _HALF),
        ("eq10-archive", unaudited, "1517", "hours", None),
        ("exact-archive-no-audit", unaudited, "1537", "hours", _PARTNER),
        ("eq11-archive-hours", audited, "3.0e4", "hours", _K),
        ("eq11-archive-years", audited, "3.4", "years", _YEARS),
        ("exact-archive-audit", audited, "3.0e4", "hours", _HALF),
        ("eq11-archive-2-weeks", often, "12.3", "years", None),
        ("exact-archive-2-weeks", often, "12.3", "years", _HALF),
    ):
        yield _mttdl(name, "Archive", system, printed, unit, note)
    what, hours = "Archive, no audit, corrected", corrected_unaudited_hours(unaudited)
    yield Row("eq10-archive-corrected", what, "1537", hours, "hours")
    yield Row("eq10-archive-days", "The same", "64", hours / HOURS_PER_DAY, "days")


@PAPER.case("section 5.5", visible_hours=_DISKS.visible_hours, repair_hours=_DISKS.repair_hours)
def _many_replicas(visible_hours: float, repair_hours: float) -> Rows:
    for count in (2, 3):
        system = Replicas(visible_hours, repair_hours, replicas=count)
        yield _mttdl(f"eq12-r{count}", f"{count} replicas", system, None, "hours", None)
        yield _mttdl(f"exact-eq12-r{count}", f"{count} replicas", system, None, "hours", _REPLICAS)


@PAPER.case("section 6.1", service_years=5, consumer_chance=0.07, enterprise_chance=0.03)
def _data_sheets(service_years: float, consumer_chance: float, enterprise_chance: float) -> Rows:
    for name, chance in (("consumer", consumer_chance), ("enterprise", enterprise_chance)):
        hours = _mttf_hours(chance, service_years * HOURS_PER_YEAR)
        yield Row(f"{name}-mv", f"MV by the {name} data sheet", None, hours, "hours")


@PAPER.case("section 6.1", enterprise_per_gigabyte=8.2, consumer_per_gigabyte=0.57)
def _prices(enterprise_per_gigabyte: float, consumer_per_gigabyte: float) -> Rows:
    ratio = enterprise_per_gigabyte / consumer_per_gigabyte
    yield Row("cost-ratio", "Enterprise price over consumer", "14", ratio, "ratio")


def _variants(inputs: dict[str, Any]) -> tuple[Replicas, Replicas, Replicas]:
    """As given, with no latent faults, and with an audit every four months."""
    system = Replicas(**inputs)
    audited = replace(system, detection_hours=_FOUR_MONTHS_HOURS / 2)
    return system, replace(system, latent_hours=None), audited


def _mttdl(
    name: str, title: str, system: Replicas, printed: str | None, unit: str, note: Note | None
) -> Row:
    """By the chain if `name` starts with "exact", and else by the paper's equation."""
    exact = name.startswith("exact")
    hours = exact_hours(system) if exact else equation(system)[1]
    audit = f"MDL {system.detection_hours:g} h" if system.detection_hours else "no audit"
    what = f"{title}, {audit if system.latent_hours else 'no latent faults'}"
    what += ", exact" if exact else ""
    return Row(name, what, printed, hours / _UNIT_HOURS[unit], unit, note, asdict(system))


def _mttf_hours(failure_chance: float, within_hours: float) -> float:
    return -within_hours / Chance.of(failure_chance).log_absent


def _hours(size_bytes: float, bytes_per_second: float) -> float:
    return size_bytes / bytes_per_second / SECONDS_PER_HOUR
