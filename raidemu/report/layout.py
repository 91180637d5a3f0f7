"""The few shapes that all terminal output is made of. Text is never read as markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Column, Table
from rich.text import Text

from raidemu.spec import Geometry
from raidemu.units import format_size

MAX_LISTED = 20

_STYLES = {
    "green": ("healthy", "agrees", "repaired"),
    "yellow": ("degraded", "rebuilding", "inconclusive", "repairable", "no-model"),
    "bold red": ("failed", "differs", "unrecoverable", "reported"),
}


def graded(word: str) -> Text:
    """A state, outcome or verdict, in the colour of how good it is."""
    return Text(word, next((style for style, words in _STYLES.items() if word in words), ""))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def table(headings: Sequence[str], rows: Iterable[Sequence[int | str | Text]]) -> Table:
    """A heading that starts with `>` is set to the right, with its column."""
    columns = (
        Column(it.lstrip(">"), justify="right" if it.startswith(">") else "left", overflow="fold")
        for it in headings
    )
    result = Table(
        *columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for row in rows:
        result.add_row(*map(_text, row))
    return result


def facts(*rows: tuple[str, str | Text]) -> Table:
    result = Table.grid(Column(style="bold", no_wrap=True), Column(overflow="fold"), padding=(0, 2))
    for row in rows:
        result.add_row(*map(_text, row))
    return result


def describe(geometry: Geometry) -> str:
    parts = [
        geometry.code,
        f"{geometry.disks} x {format_size(geometry.disk_size_bytes)}",
        f"{geometry.parity} parity" if geometry.code == "rs" else None,
        f"{format_size(geometry.sector_size_bytes)} sectors",
        f"{format_size(geometry.chunk_size_bytes)} chunks",
        geometry.layout,
        f"in-drive parity {geometry.in_drive}" if geometry.in_drive else None,
    ]
    return ", ".join(filter(None, parts))


def _text(value: int | str | Text) -> Text:
    return value if isinstance(value, Text) else Text(f"{value}")
