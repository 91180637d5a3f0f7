import os

import pytest

from raidemu.disks.stores import FileStore, MemoryStore

PART, PARTS, HEADER = 40_960, 3, 4096
SIZE = PART * PARTS


@pytest.fixture(params=["memory", "files"])
def store(request, tmp_path):
    descriptors = [os.open(tmp_path / f"{it}", os.O_RDWR | os.O_CREAT) for it in range(PARTS)]
    for descriptor in descriptors:
        os.ftruncate(descriptor, HEADER + PART)
    yield MemoryStore() if request.param == "memory" else FileStore(descriptors, HEADER, PART)
    for descriptor in descriptors:
        os.close(descriptor)


def test_behaves_like_a_byte_array(store, random):
    expected = bytearray(SIZE)
    for _ in range(300):
        start = int(random.integers(SIZE))
        stop = min(SIZE, start + int(2 ** random.uniform(0, 16)))
        if random.random() < 0.3:
            expected[start:stop] = data = random.bytes(stop - start)
            store.write(start, memoryview(data))
        found = bytearray(b"?" * (stop - start))
        store.read(start, memoryview(found))
        assert found == expected[start:stop]


def test_tells_where_it_was_written(store):
    assert store.next_written(0) is None
    offset = 2 * PART + 8192
    store.write(offset, memoryview(b"x" * 4096))
    run = store.next_written(0)
    assert 2 * PART <= run.start <= offset < offset + 4096 <= run.stop
    assert store.next_written(offset + 1).start == offset + 1
    assert store.next_written(run.stop) is None
