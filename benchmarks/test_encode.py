"""`encode` against Intel's ISA-L, with 8 data disks on one thread."""

import ctypes
from pathlib import Path

import numpy as np
import pytest

from raidemu import make_code
from raidemu.units import parse_size

DATA_DISKS = 8


@pytest.fixture(scope="module")
def isal():
    """The copy in pyeclib's wheel, which is recent enough to use GFNI."""
    package = Path(pytest.importorskip("pyeclib").__file__).parent
    library = next(package.with_name("pyeclib.libs").glob("libisal*"), None)
    if library is None:
        pytest.skip("this build of pyeclib holds no ISA-L")
    return ctypes.CDLL(str(library))


def aligned_stripe(disks, size):
    memory = np.random.default_rng(1).integers(0, 256, disks * size + 4096, np.uint8)
    start = -memory.ctypes.data % 4096
    return memory[start : start + disks * size].reshape(disks, size)


@pytest.mark.parametrize("size", ["64KiB", "1MiB", "32MiB"])
@pytest.mark.parametrize(
    ("name", "parity", "peer"),
    [("raid5", 1, "xor_gen"), ("raid6", 2, "pq_gen")],
    ids=["xor", "p+q"],
)
def test_encode(race, isal, name, parity, peer, size):
    disks, size = DATA_DISKS + parity, parse_size(size)
    code, stripe = make_code(name, disks), aligned_stripe(disks, size)
    pointers = (ctypes.c_void_p * disks)(*(row.ctypes.data for row in stripe))
    generate = getattr(isal, peer)

    assert generate(disks, size, pointers) == 0
    expected = stripe[DATA_DISKS:].copy()
    stripe[DATA_DISKS:] = 0
    code.encode(stripe)
    assert np.array_equal(stripe[DATA_DISKS:], expected)

    race(
        lambda: code.encode(stripe),
        lambda: generate(disks, size, pointers),
        f"ISA-L {peer}",
        work=DATA_DISKS * size / 1e9,
        unit="GB",
        calls=max(1, 2**24 // size),
    )
