"""The commands that ask how likely a loss is."""

from typing import Annotated

import typer

import raidemu
from raidemu import models
from raidemu.cli import options, terminal
from raidemu.spec import GeometryOptions

Ure = Annotated[
    str,
    typer.Option(metavar="RATE", help="Unrecoverable errors per bit read: 1e-14, '1 in 10^14'."),
]
Failed = Annotated[int, typer.Option(metavar="K", help="Number of disks to rebuild.")]


def predict_rebuild(
    context: typer.Context,
    code: options.Code,
    disks: options.Disks,
    disk_size: options.DiskSize,
    ure: Ure,
    failed: Failed = 1,
    parity: options.Parity = None,
    sector_size: options.SectorSize = None,
    chunk: options.Chunk = None,
    layout: options.Layout = None,
    in_drive: options.InDrive = None,
    as_json: options.Json = False,
) -> None:
    """Compute the chance that read errors make a rebuild lose data.

    Example: raidemu predict rebuild --code raid5 --disks 4 --disk-size 4TB --ure 1e-14
    """
    from raidemu.report import reliability as report

    result = models.predict_rebuild(
        ure=ure, failed=failed, **options.given(context, GeometryOptions)
    )
    terminal.show(result, as_json, report.prediction(result))


def measure_rebuild(
    context: typer.Context,
    code: options.Code,
    disks: options.Disks,
    disk_size: options.DiskSize,
    ure: Ure,
    failed: Failed = 1,
    parity: options.Parity = None,
    sector_size: options.SectorSize = None,
    chunk: options.Chunk = None,
    layout: options.Layout = None,
    in_drive: options.InDrive = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="Rebuilds to run.", show_default="2000")
    ] = None,
    confidence: Annotated[str, typer.Option(metavar="SHARE", help="Of the interval.")] = "95%",
    store: Annotated[
        str, typer.Option(metavar="KIND", help="Keep the disks in memory or in files.")
    ] = "memory",
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
) -> int:
    """Rebuild real bytes many times, and count the losses. Exits 1 if the model differs.

    Example: raidemu measure rebuild --code raid5 --disks 4 --disk-size 4TB --ure 1e-14
    """
    from raidemu.report import reliability as report

    with terminal.progress_bar("Rebuilding") as progress:
        result = raidemu.measure_rebuild(
            ure=ure,
            failed=failed,
            trials=trials,
            confidence=confidence,
            seed=seed,
            store=store,
            jobs=jobs,
            progress=progress,
            **options.given(context, GeometryOptions),
        )
    terminal.show(result, as_json, report.measurement(result))
    return result.verdict == "differs"


def validate(
    studies: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STUDY]...",
            help="Any of single-parity, two-failed, one-failed, in-drive, large-reads.",
            show_default="all",
        ),
    ] = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
) -> int:
    """Measure the published cases, and judge each against its model. Exits 1 if one differs.

    Example: raidemu validate single-parity --seed 1
    """
    from raidemu.report import reliability as report

    with terminal.progress_bar("Validating") as progress:
        result = raidemu.validate(*studies or (), seed=seed, jobs=jobs, progress=progress)
    terminal.show(result, as_json, report.validation(result))
    return not result.passed
