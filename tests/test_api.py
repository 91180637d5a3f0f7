import subprocess
import sys

import raidemu


def test_every_public_name_loads():
    assert [getattr(raidemu, name).__name__ for name in raidemu.__all__] == raidemu.__all__


def test_looking_at_an_array_does_not_load_numba(tmp_path):
    script = (
        "import sys, raidemu\n"
        "raidemu.Array.create(sys.argv[1], code='rdp', disks=6, disk_size='1GB').close()\n"
        "raidemu.Array.status_of(sys.argv[1])\n"
        "print('numba' in sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "array"]
    assert subprocess.check_output(command, text=True) == "False\n"
