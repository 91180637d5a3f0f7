"""The commands that ask about years of service."""

import typer

from raidemu import models
from raidemu.cli import lifetime_options as flags
from raidemu.cli import options, terminal
from raidemu.spec import LifetimeOptions


def predict_lifetime(
    context: typer.Context,
    code: options.Code,
    disks: options.Disks,
    parity: options.Parity = None,
    disk_size: options.DiskSizeIfNeeded = None,
    sector_size: options.SectorSize = None,
    chunk: options.Chunk = None,
    layout: options.Layout = None,
    in_drive: options.InDrive = None,
    groups: flags.Groups = 1,
    mission: flags.Mission = None,
    mttf: flags.Mttf = None,
    afr: flags.Afr = None,
    failure: flags.Failure = None,
    failure_chance: flags.FailureChance = None,
    correlation: flags.Correlation = None,
    latent: flags.Latent = None,
    ure: flags.Ure = None,
    burst: flags.Burst = None,
    column_failure: flags.ColumnFailure = None,
    repair: flags.Repair = None,
    rebuild_speed: flags.RebuildSpeed = None,
    replace_delay: flags.ReplaceDelay = None,
    column_repair: flags.ColumnRepair = None,
    scrub: flags.Scrub = None,
    scrub_time: flags.ScrubTime = None,
    expedited: flags.Expedited = None,
    predicted: flags.Predicted = None,
    idealized: flags.Idealized = False,
    as_json: options.Json = False,
) -> None:
    """Compute the chance of losing data within a mission, and the mean time to a loss.

    Only what you name happens: without --repair or --rebuild-speed, nothing is repaired.

    Example: raidemu predict lifetime --code raid6 --disks 8 --afr 1.5% --repair 2d
    """
    from raidemu.report import lifetime as report

    result = models.predict_lifetime(**options.given(context, LifetimeOptions))
    terminal.show(result, as_json, report.prediction(result))
