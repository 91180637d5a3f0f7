"""Draw faults, replay them on real bytes, and count. Nothing here can see the models."""
