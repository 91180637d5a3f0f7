"""The figures of Patterson et al. 1989."""

from raidemu.models.io_cost import predict_io
from raidemu.models.papers.figure import Note, Paper, Row, Rows
from raidemu.models.schulze import in_series
from raidemu.units import HOURS_PER_WEEK, HOURS_PER_YEAR

PAPER = Paper("patterson", "Patterson et al. 1989")

# Those bars of Figure 3 whose height the text gives.
_IN_TEXT = {"mirror-capacity": "50", "nplus1-large-read": "100", "nplus1-large-write": "91"}

_CHART = Note("inputs-missing", "Shown only as a bar of Figure 3; this follows from access counts.")
_TRACKS = Note(
    "approximation", "A measurement, which the share of tracks with data nearly explains."
)
_UNALIGNED = Note("inputs-missing", "Measured with unaligned writes; the model aligns them all.")
_SEEKS = Note("inputs-missing", "Measured by picking the nearer arm; the model has no seeks.")


@PAPER.case("section 3", mttf_hours=30_000, disks=100)
def _no_redundancy(mttf_hours: float, disks: int) -> Rows:
    weeks = in_series([mttf_hours] * disks) / HOURS_PER_WEEK
    yield Row("single-mtbf", "MTTF of one disk", "3", mttf_hours / HOURS_PER_YEAR, "years")
    yield Row("100-disks", "MTTF of them all, unprotected", "2", weeks, "weeks")


@PAPER.case("sections 4 to 6, Figure 3", mirror_disks=2, parity_group_disks=11)
def _costs(mirror_disks: int, parity_group_disks: int) -> Rows:
    mirror = predict_io(code="raid1", disks=mirror_disks)
    parity = predict_io(code="raid5", disks=parity_group_disks)
    for name, what, printed, accesses in (
        ("mirror-write", "Mirror", "2", mirror.small_write_accesses),
        ("small-write", "N+1", "4", parity.small_write_accesses),
    ):
        yield Row(
            f"{name}-accesses", f"{what}, cost of a small write", printed, accesses, "accesses"
        )
    extra = 1 / parity.large_write_share - 1
    yield Row("large-write-overhead", "N+1, extra cost of a large write", None, extra, "ratio")
    for layout, title, cost in (("mirror", "Mirror", mirror), ("nplus1", "N+1", parity)):
        for measure, share in (
            ("large read", cost.read_share),
            ("small read", cost.read_share),
            ("large write", cost.large_write_share),
            ("small write", cost.small_write_share),
            ("capacity", cost.capacity_share),
        ):
            name = f"{layout}-{measure.replace(' ', '-')}"
            note = None if name in _IN_TEXT else _CHART
            yield Row(name, f"{title}, {measure}", _IN_TEXT.get(name), 100 * share, "%", note)


@PAPER.case("section 6, Figure 4", parity_group_disks=11, data_tracks=41, tracks=44)
def _measurements(parity_group_disks: int, data_tracks: int, tracks: int) -> Rows:
    read = 100 * data_tracks / tracks
    write = 100 * predict_io(code="raid5", disks=parity_group_disks).large_write_share
    gain = 100 * (predict_io(code="raid1", disks=2).read_share - 1)
    yield Row("measured-large-read", "N+1, measured large read", "94", read, "%", _TRACKS)
    yield Row("measured-large-write", "N+1, measured large write", "69", write, "%", _UNALIGNED)
    yield Row("measured-mirror-read", "Mirror, measured gain in reads", "17", gain, "%", _SEEKS)


@PAPER.case("section 8", predicted_share=0.9)
def _prediction(predicted_share: float) -> Rows:
    gain = 1 / (1 - predicted_share)
    yield Row("prediction-gain", "Gain in MTTF from prediction alone", None, gain, "ratio")
