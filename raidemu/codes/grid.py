"""A code as data: a grid of cells, and the equations that tie them together.

Cells are numbered down each column, as they lie on a disk:

    0  2  4
    1  3  5
"""

from collections.abc import Iterable, Mapping, Sequence

CellSet = frozenset[int]
Equation = Mapping[int, int]  # cell -> coefficient; the products sum to zero


class Grid:
    """`data` lists the data cells in the order they are filled. The other cells are parity.

    The planner prefers earlier equations, so the cheap ones go first.
    """

    def __init__(
        self, columns: int, rows: int, data: Iterable[int], equations: Sequence[Equation]
    ) -> None:
        self.columns = columns
        self.rows = rows
        self.data = tuple(data)
        self.equations = equations
        self.cells = frozenset(range(columns * rows))
        self.parity = self.cells.difference(self.data)

    def cells_in(self, columns: Iterable[int]) -> CellSet:
        rows = self.rows
        return frozenset(column * rows + row for column in columns for row in range(rows))


def xor_of(cells: Iterable[int]) -> Equation:
    return dict.fromkeys(sorted(cells), 1)
