"""The figures of a vendor's post, from about 2012, on burning in 3 TB disks."""

from raidemu.models.binomial import Chance
from raidemu.models.papers.figure import Note, Paper, Row, Rows
from raidemu.models.reads import predict_error_rate, predict_read
from raidemu.units import HOURS_PER_DAY, HOURS_PER_YEAR

PAPER = Paper("blog", "Burn-in post, about 2012")

_FLOAT = Note("rounded", "The post's calculator lost digits in forming 1 - 1e-14.")
_CUT = Note("rounded", "The post cuts off the digits instead of rounding.")
_RATE = Note("inputs-missing", "The post names no rate for its 6%, which needs 1e-15, not 1e-14.")


@PAPER.case("by sectors", read_bytes=100e9, sector_bytes=512, bits_per_error=1e14)
def _sectors(read_bytes: float, sector_bytes: int, bits_per_error: float) -> Rows:
    bytes_per_error = bits_per_error / 8
    yield Row("sectors", "Size of 100 GB", "2.0e8", read_bytes / sector_bytes, "sectors")
    yield Row(
        "sectors-per-error", "Read per error", "2.4e10", bytes_per_error / sector_bytes, "sectors"
    )
    yield Row("bytes-per-error", "The same", "12.5", bytes_per_error / 1e12, "TB")


@PAPER.case("by sectors", sectors=2e8, sectors_per_error=2.4e10)
def _by_sectors(sectors: float, sectors_per_error: float) -> Rows:
    percent = 100 * Chance.of(1 / sectors_per_error).in_any_of(sectors).probability
    yield Row("100gb-success", "No error in 100 GB", "99.2", 100 - percent, "%")
    yield Row("100gb-failure-short", "An error in 100 GB, as quoted", "0.8", percent, "%")
    yield Row("100gb-failure", "An error in 100 GB, by sectors", "0.83", percent, "%")


@PAPER.case("by bits")
def _by_bits() -> Rows:
    for name, size, rate, printed, note in (
        ("100gb-bits", "100 GB", 1e-14, "0.80", None),
        ("12tb-cited", "12 TB", 1e-14, "62", None),
        ("12tb", "12 TB", 1e-14, "61.68", _FLOAT),
        ("3tb", "3 TB", 1e-14, "21.3", None),
        ("4tb", "4 TB", 1e-15, "3.14", _CUT),
        ("8tb-1e15", "8 TB", 1e-15, "6", _RATE),
        ("8tb-1e14", "8 TB", 1e-14, None, _RATE),
    ):
        percent = 100 * predict_read(read=size, ure=rate).loss_probability
        inputs = {"read": size, "errors_per_bit": rate}
        yield Row(name, f"An error in {size} at {rate}", printed, percent, "%", note, inputs)


@PAPER.case("the burn-in", disks=20, passes=5, disk_bytes=3 * 10**12, errors=0)
def _burn_in(disks: int, passes: int, disk_bytes: int, errors: int) -> Rows:
    read = disks * passes * disk_bytes
    one_disk = 100 * predict_read(read=passes * disk_bytes, ure=1e-14).loss_probability
    yield Row("five-passes", "One disk fails it at 1e-14", None, one_disk, "%")
    for power in (14, 15):
        clean = predict_read(read=read, ure=f"1e-{power}").survival_probability
        yield Row(f"burn-in-1e{power}", f"All pass it at 1e-{power}", None, clean, "probability")
    bounds = {
        level: predict_error_rate(read=read, errors=errors, confidence=level / 100, disks=disks)
        for level in (95, 99)
    }
    for level, bound in bounds.items():
        what, rate = f"Highest believable rate, at {level}%", bound.highest_errors_per_bit
        yield Row(f"burn-in-bound-{level}", what, None, rate, "per bit")
    what, share = "Most disks that might fail it, at 95%", bounds[95].highest_failing_disk_share
    yield Row("burn-in-drive-bound", what, None, share or 1, "share")


@PAPER.case("summary", gigabytes_per_hour=300, afr=0.03)
def _service(gigabytes_per_hour: float, afr: float) -> Rows:
    hours_per_terabyte = 1000 / gigabytes_per_hour
    days = 12 * hours_per_terabyte / HOURS_PER_DAY
    yield Row("rebuild-8tb", "Rebuild of 8 TB", "26", 8 * hours_per_terabyte, "hours", _CUT)
    yield Row("rebuild-12tb", "Rebuild of 12 TB", "1.67", days, "days")
    yield Row("mttf", "MTTF that its failures imply", None, HOURS_PER_YEAR / afr, "hours")
