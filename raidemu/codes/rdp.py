"""Row-diagonal parity (Corbett et al. 2004).

For a prime p there are p - 1 rows, p - 1 data disks, row parity and diagonal parity. The cell in
row r of disk c lies on diagonal (r + c) mod p. Row parity counts as disk p - 1, and diagonal p - 1
has no parity. For p = 5, each cell shown by its diagonal:

    data       row  diagonal
    0 1 2 3     4      0
    1 2 3 4     0      1
    2 3 4 0     1      2
    3 4 0 1     2      3

With fewer disks, the highest-numbered data disks are left out, as if they held zeros.
"""

from raidemu.codes.grid import Grid, xor_of
from raidemu.spec import CodeShape


def row_diagonal(shape: CodeShape) -> Grid:
    rows, prime = shape.rows, shape.rows + 1
    data_disks, diagonal_disk = shape.disks - 2, shape.disks - 1
    across: list[list[int]] = [[] for _ in range(rows)]
    diagonals: list[list[int]] = [[] for _ in range(prime)]
    for column, place in enumerate([*range(data_disks), prime - 1]):
        for row in range(rows):
            across[row].append(column * rows + row)
            diagonals[(row + place) % prime].append(column * rows + row)
    stored = [[*diagonals[row], diagonal_disk * rows + row] for row in range(rows)]
    data = [cell for row_cells in across for cell in row_cells[:-1]]
    return Grid(shape.disks, rows, data, [xor_of(cells) for cells in across + stored])
