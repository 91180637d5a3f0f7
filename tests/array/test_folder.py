import errno
import shutil

import pytest

from raidemu import Array, DiskFailure, HostError, InputError, LatentError
from raidemu.disks.image import DiskImage

SMALL = {"code": "raid5", "disks": 3, "disk_size": "1MiB"}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "array"


@pytest.fixture
def data(filled, folder):
    array, data = filled("raid5", 4, folder)
    array.close()
    return data


def reopened(folder, data):
    with Array.open(folder) as array:
        assert array.read(0, len(data)) == data
        return array.status()


def test_faults_losses_and_counters_last(folder, data):
    with Array.open(folder) as array:
        array.inject(DiskFailure(0), LatentError(1, 5))
    with Array.open(folder) as array:
        assert array.rebuild().lost
        status = array.status()
    assert Array.status_of(folder) == status


def test_create_never_overwrites(folder, data, tmp_path):
    with pytest.raises(InputError, match="already holds an array"):
        Array.create(folder, **SMALL)
    with pytest.raises(InputError, match="not empty"):
        Array.create(tmp_path, **SMALL)
    with pytest.raises(InputError, match="is a file"):
        Array.create(folder / "disk0.img", **SMALL)
    assert reopened(folder, data).state == "healthy"


def test_a_create_that_fails_leaves_nothing(folder, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(DiskImage, "write_label", full)
    with pytest.raises(HostError, match="No space left"):
        Array.create(folder, **SMALL)
    assert not folder.exists()


def test_an_array_has_one_user_at_a_time_but_shows_its_status(folder, data):
    with Array.open(folder):
        with pytest.raises(HostError, match="in use"):
            Array.open(folder)
        assert Array.status_of(folder).state == "healthy"


def test_labels_decide_which_image_is_which_disk(folder, data):
    with Array.open(folder) as array:
        array.inject(LatentError(0, 7))
    for old, new in (("disk0", "parked"), ("disk1", "disk0"), ("parked", "disk1")):
        (folder / f"{old}.img").rename(folder / f"{new}.img")
    status = reopened(folder, data)
    assert (status.state, status.disks[0].path, status.disks[0].repairs) == (
        "healthy",
        "disk1.img",
        1,
    )


@pytest.mark.parametrize(
    ("harm", "reason"),
    [
        (lambda path: path.unlink(), "disk2.img is missing"),
        (lambda path: path.write_bytes(path.read_bytes()[:-1]), "disk2.img is cut short"),
        (lambda path: path.write_bytes(b"junk"), "disk2.img has no valid label"),
    ],
)
def test_an_unusable_image_is_a_failed_disk(folder, data, harm, reason):
    harm(folder / "disk2.img")
    assert reason in reopened(folder, data).disks[2].failure
    with Array.open(folder) as array:
        array.rebuild()
    assert reopened(folder, data).state == "healthy"


@pytest.mark.parametrize(("change", "state"), [(b"", "healthy"), (b"changed", "degraded")])
def test_a_disk_may_come_back_only_if_it_missed_nothing(folder, data, tmp_path, change, state):
    (folder / "disk0.img").rename(tmp_path / "away")
    data = change + data[len(change) :]
    with Array.open(folder) as array:
        array.write(0, change)
    reopened(folder, data)
    (tmp_path / "away").rename(folder / "disk0.img")
    assert reopened(folder, data).state == state


def test_an_older_copy_of_a_disk_is_stale(folder, data, tmp_path):
    shutil.copy(folder / "disk0.img", tmp_path / "old")
    with Array.open(folder) as array:
        array.write(0, b"changed")
    shutil.copy(tmp_path / "old", folder / "disk0.img")
    assert "stale" in reopened(folder, b"changed" + data[7:]).disks[0].failure


def test_a_foreign_disk_is_refused(folder, data, tmp_path):
    Array.create(tmp_path / "other", **SMALL).close()
    shutil.copy(tmp_path / "other/disk0.img", folder)
    with pytest.raises(InputError, match="another array"):
        Array.open(folder)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"raidemu array 1", b"raidemu array 2", "format 2"),
        (b'"disks":4', b'"disks":5', "checksum"),
        (b"raidemu", b"", "header"),
    ],
)
def test_a_damaged_or_unknown_state_is_refused(folder, data, old, new, cause):
    state = folder / "array.state"
    state.write_bytes(state.read_bytes().replace(old, new))
    with pytest.raises(InputError, match=cause):
        Array.open(folder)
