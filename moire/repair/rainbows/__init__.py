"""Take out the rainbows that a camera made, and leave the rest of the picture as it is."""

from moire.repair.rainbows.clearing import Cleared, without_rainbows

__all__ = ["Cleared", "without_rainbows"]
