"""Reed-Solomon with any number m of parity disks.

Read across the disks, the bytes at one offset are the coefficients of a polynomial, highest power
first. The parity makes it a multiple of g(x) = (x + 1)(x + 2)(x + 4)...(x + 2^(m-1)). So a data
cell that stands for x^k adds its multiple of (x^k mod g) to the parity.
"""

import numpy as np

from raidemu.codes.grid import Grid
from raidemu.kernels.gf256 import PRODUCTS, power_of_two
from raidemu.spec import CodeShape


def reed_solomon(shape: CodeShape) -> Grid:
    generator = np.ones(1, np.uint8)
    for root in map(power_of_two, range(shape.parity)):
        generator = np.append(generator, 0) ^ np.append(0, PRODUCTS[root, generator])

    data = range(shape.disks - shape.parity)
    equations = [{parity: 1} for parity in range(len(data), shape.disks)]
    remainder = generator[1:]
    for cell in reversed(data):
        for equation, coefficient in zip(equations, remainder.tolist(), strict=True):
            equation[cell] = coefficient
        remainder = np.append(remainder[1:], 0) ^ PRODUCTS[remainder[0], generator[1:]]
    return Grid(shape.disks, 1, data, [dict(sorted(terms.items())) for terms in equations])
