"""The rebuild experiment: many trials, each on a fresh array of real bytes."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from raidemu.array.sweep import Progress
from raidemu.errors import InputError, WrongBytesError
from raidemu.experiments.draw import draw_rebuild_faults
from raidemu.experiments.estimate import Tally
from raidemu.experiments.replay import StoreKind, replay
from raidemu.experiments.workers import Workers
from raidemu.spec import RebuildQuestion
from raidemu.units import format_size

MAX_TRIAL_BYTES = 2**29

# A batch takes a fraction of a second, which keeps progress moving and Ctrl-C quick.
_BATCH_BYTES = 2**25


def run_trial(question: RebuildQuestion, seed: int, trial: int, store: StoreKind = "memory") -> int:
    """The bytes lost in one trial, which depend on `seed` and `trial` alone."""
    random = np.random.Generator(np.random.SFC64([trial, seed]))
    faults = draw_rebuild_faults(question, random)
    try:
        return replay(question.geometry, faults, random, store)
    except WrongBytesError as error:
        raise WrongBytesError(f"in trial {trial} of seed {seed}, {error}") from None


def run_trials(
    question: RebuildQuestion,
    trials: int,
    seed: int,
    store: StoreKind,
    workers: Workers,
    progress: Progress | None,
) -> Tally:
    trial_bytes = _bytes_per_trial(question)
    if trial_bytes > MAX_TRIAL_BYTES:
        raise InputError(
            f"at this error rate a trial would hold {format_size(trial_bytes)} of real data, and "
            f"the limit is {format_size(MAX_TRIAL_BYTES)}: lower the rate or the disk size"
        )
    size = max(1, min(_BATCH_BYTES // trial_bytes, trials // workers.jobs, 250))
    batches = (range(first, min(first + size, trials)) for first in range(0, trials, size))
    total = Tally()
    for tally in workers.run(partial(_run_batch, question, seed, store), batches):
        total += tally
        if progress:
            progress(total.trials, trials)
    return total


def _run_batch(
    question: RebuildQuestion, seed: int, store: StoreKind, batch: Sequence[int]
) -> Tally:
    return Tally(len(batch), sum(run_trial(question, seed, trial, store) > 0 for trial in batch))


def _bytes_per_trial(question: RebuildQuestion) -> int:
    """Roughly: each bad bit, and one clean place, brings one sector of every cell."""
    geometry = question.geometry
    bits = 8 * geometry.disks * geometry.physical_sectors * geometry.sector_size_bytes
    places = 1 + min(bits * question.errors_per_bit, bits / 8 / geometry.sector_size_bytes)
    return int(places * geometry.disks * geometry.shape.rows * geometry.sector_size_bytes)
