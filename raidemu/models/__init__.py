"""What the formulas say. Nothing here can see the emulator, so their agreement means something."""

from raidemu.models.rebuild import RebuildPrediction, predict_rebuild

__all__ = ["RebuildPrediction", "predict_rebuild"]
