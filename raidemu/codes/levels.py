"""The classic RAID levels.

    striping   no equations
    mirrors    each copy + the original = 0
    RAID-4, 5  P = D0 + D1 + D2 + ...
    RAID-6     and Q = D0 + 2 D1 + 4 D2 + ... in GF(256)

RAID-10 lays two copies of each chunk side by side, and wraps at the last disk:

    A A B B        A A B
                   B C C
"""

from raidemu.codes.grid import Grid, xor_of
from raidemu.kernels.gf256 import power_of_two
from raidemu.spec import CodeShape


def striping(shape: CodeShape) -> Grid:
    return Grid(shape.disks, 1, range(shape.disks), [])


def mirror(shape: CodeShape) -> Grid:
    return Grid(shape.disks, 1, [0], [xor_of((0, copy)) for copy in range(1, shape.disks)])


def near_two(shape: CodeShape) -> Grid:
    disks, rows = shape.disks, shape.rows
    across = [disk * rows + row for row in range(rows) for disk in range(disks)]
    originals, copies = across[::2], across[1::2]
    pairs = zip(originals, copies, strict=True)
    return Grid(disks, rows, originals, [xor_of(pair) for pair in pairs])


def single_parity(shape: CodeShape) -> Grid:
    return Grid(shape.disks, 1, range(shape.disks - 1), [xor_of(range(shape.disks))])


def p_and_q(shape: CodeShape) -> Grid:
    data, p, q = range(shape.disks - 2), shape.disks - 2, shape.disks - 1
    q_equation = {cell: power_of_two(cell) for cell in data} | {q: 1}
    return Grid(shape.disks, 1, data, [xor_of([*data, p]), q_equation])
