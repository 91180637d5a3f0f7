"""The field GF(256) of Linux md: polynomials modulo x^8 + x^4 + x^3 + x^2 + 1, with generator 2.

Adding is XOR. Every non-zero element is a power of 2, so multiplying adds logarithms.
"""

from itertools import accumulate

import numpy as np

POLYNOMIAL = 0x11D


def _double(element: int, _: int) -> int:
    return element << 1 ^ (POLYNOMIAL if element & 0x80 else 0)


_POWERS = np.array(list(accumulate(range(254), _double, initial=1)), np.uint8)
_LOGS = np.zeros(256, np.int16)
_LOGS[_POWERS] = np.arange(255)

PRODUCTS = _POWERS[np.add.outer(_LOGS, _LOGS) % 255]
PRODUCTS[0, :] = PRODUCTS[:, 0] = 0


def power_of_two(exponent: int) -> int:
    return int(_POWERS[exponent % 255])


def divide(dividend: int, divisor: int) -> int:
    if divisor == 1:
        return dividend
    return int(PRODUCTS[dividend, power_of_two(-int(_LOGS[divisor]))])
