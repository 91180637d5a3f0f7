"""What the array commands print."""

from collections.abc import Sequence

from rich.console import group
from rich.text import Text

from raidemu.array.status import ArrayStatus
from raidemu.array.sweep import SweepReport
from raidemu.disks.faults import DiskFailure, Fault
from raidemu.errors import ByteRange, describe_loss
from raidemu.report.layout import MAX_LISTED, Output, describe, facts, graded, plural, table
from raidemu.units import format_size


@group()
def status(array: ArrayStatus) -> Output:
    yield facts(
        ("Array", describe(array.geometry)),
        ("Size", f"{format_size(array.size_bytes)} ({array.size_bytes:,} bytes)"),
        ("State", graded(array.state)),
    )
    yield Text()
    named = [(f"{disk.index}", disk) for disk in array.disks]
    named += [("spare", disk) for disk in array.spares]
    yield table(
        [">Disk", "State", "File", ">Reads", ">Writes", ">Errors", ">Repairs"],
        (
            (name, graded(it.state), it.path or "", it.reads, it.writes, it.errors, it.repairs)
            for name, it in named
        ),
    )
    for _, disk in named:
        if disk.failure:
            which = f"Disk {disk.index}" if disk in array.disks else "A spare"
            yield Text(f"{which} has failed: {disk.failure}.")
        elif disk.state == "rebuilding":
            share = disk.valid_sectors * 100 // array.geometry.disk_sectors
            yield Text(
                f"Disk {disk.index} is {share}% rebuilt; `raidemu rebuild` goes on from there."
            )
    if array.state == "failed":
        yield Text("Too many disks are down to rebuild; `read --skip-lost` gets what is left.")
    if array.retired:
        yield Text(f"Replaced, and safe to delete: {', '.join(array.retired)}")
    yield from _losses(array.lost)


@group()
def transfer(verb: str, size_bytes: int, lost: Sequence[ByteRange] = ()) -> Output:
    yield Text(f"{verb} {plural(size_bytes, 'byte')}.")
    yield from _losses(lost)


@group()
def injected(faults: Sequence[Fault], seed: int | None) -> Output:
    for fault in faults[:MAX_LISTED]:
        if isinstance(fault, DiskFailure):
            yield Text(f"Disk {fault.disk} has failed.")
        else:
            last = fault.sector + fault.count - 1
            which = f"sectors {fault.sector} to {last} are" if last > fault.sector else None
            yield Text(f"Disk {fault.disk}: {which or f'sector {last} is'} unreadable.")
    yield from _more(faults)
    if seed is not None:
        yield Text(f"Seed {seed}.")


@group()
def sweep(report: SweepReport, headline: str) -> Output:
    yield Text(headline)
    if report.findings:
        yield Text()
        yield table(
            [">Disk", ">Sector", ">Count", "Cause", "Outcome"],
            (
                (it.disk, it.sector, it.count, it.cause, graded(it.outcome))
                for it in report.findings[:MAX_LISTED]
            ),
        )
        yield from _more(report.findings)
    yield from _losses(report.lost)
    if report.findings and not report.lost and not report.mismatched_sectors:
        yield Text("No data is lost.")


def rebuild_headline(report: SweepReport) -> str:
    if not report.rebuilt_disks:
        return "No disk needs a rebuild."
    disks = ", ".join(map(str, report.rebuilt_disks))
    noun = "disks" if len(report.rebuilt_disks) > 1 else "disk"
    return f"Rebuilt {noun} {disks}, and repaired {plural(report.repaired_sectors, 'bad sector')}."


def scrub_headline(report: SweepReport) -> str:
    if not report.findings:
        return "The scrub found no bad sectors, and parity matches the data."
    bad = sum(it.count for it in report.findings) - report.mismatched_sectors
    headline = (
        f"The scrub found {plural(bad, 'bad sector')}, and repaired {report.repaired_sectors:,}."
    )
    if report.mismatched_sectors:
        headline += (
            f" Parity does not match the data in {plural(report.mismatched_sectors, 'sector')}."
        )
    return headline


def _losses(lost: Sequence[ByteRange]) -> Output:
    if lost:
        yield Text()
        yield Text(f"{describe_loss(lost)}. They fail on read until rewritten.", "bold red")
        yield table([">Offset", ">Length"], ((it.offset, it.length) for it in lost[:MAX_LISTED]))
        yield from _more(lost)


def _more(items: Sequence[object]) -> Output:
    if len(items) > MAX_LISTED:
        yield Text(f"... and {len(items) - MAX_LISTED:,} more; --json lists them all.")
