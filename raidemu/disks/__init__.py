"""Virtual disks: where their bytes live, their faults, and in-drive parity."""
