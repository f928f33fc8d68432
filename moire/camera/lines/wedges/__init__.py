"""Resolution wedges, as on the ISO 12233 chart: a few dark lines that converge.

`seeds` finds groups of lines, `band` follows each to its ends, and `fitting` gives it a `shape` or refuses it.
`counting` then finds where the lines can no longer be counted, and `cells` picks the pixels to measure.
"""

from moire.camera.lines.wedges.search import find_wedges

__all__ = ["find_wedges"]
