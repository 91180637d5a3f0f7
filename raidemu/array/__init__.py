"""The array: placement, reads and writes, rebuild and scrub, and saved state."""
