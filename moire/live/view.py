"""What is shown of one frame, on the page and in a recording."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from moire.arrays import Array, Box, Pair, box_around, crop, pair
from moire.drawing import views
from moire.photos.measure import confirm
from moire.photos.results import Analysis, Finding
from moire.resampling.resizers import NEAREST, SAFE, Resizer
from moire.resampling.sizes import ratios
from moire.spectral.channels import plane
from moire.spectral.peaks import Spectrum
from moire.theory import fold

PANEL_ROOM, PREVIEW_ROOM = (640, 480), (320, 240)
MARKED, MEASURED, WIDEST_WINDOW = 3, 1, 128  # findings drawn, findings looked for in the resize, and over how far
SPECTRUM_SIDE, SPECTRUM_RANGE = 128, (0.002, 0.2)
STRAY = 0.25  # of a panel's height: how far the pattern may move before the panels follow it


@dataclass(frozen=True, eq=False)
class LiveView:
    """`focus` is the point of the source that the two resized pictures should keep in sight."""

    analysis: Analysis
    preview: Array
    unfiltered: Array
    filtered: Array
    spectrum: Array
    focus: Pair
    focus_in_panel: Pair
    label: str

    def marks(self) -> list[dict[str, Any]]:
        """Each drawn finding's peak, and its alias on the side where the formula puts it; per source pixel."""
        scale = np.array(ratios(self.analysis.size, self.analysis.target_size or self.analysis.size))
        return [_mark(finding, scale) for finding in self.analysis.findings[:MARKED]]


def view_of(pixels: Array, found: Analysis, resizer: Resizer, region: Box | None, focus: Pair | None) -> LiveView:
    size, target = found.size, found.target_size or found.size
    scale, shown = ratios(size, target), NEAREST if resizer is SAFE else resizer
    bare, filtered = shown(pixels, target), SAFE(pixels, target)
    leading = replace(found, findings=found.findings[:MEASURED])
    leading = confirm(leading, pixels, filtered if resizer is SAFE else bare, WIDEST_WINDOW)
    found = replace(found, findings=leading.findings + found.findings[MEASURED:])

    area = region or (0, 0, *size)
    focus = _followed(focus, found.findings[0].box if found.findings else area, STRAY * PANEL_ROOM[1] * scale[1] / 2)
    left, top, width, height = (int(v) for v in np.divide(area, scale * 2).round())
    left, top = min(left, target[0] - 1), min(top, target[1] - 1)
    within = (max(min(width, target[0] - left), 1), max(min(height, target[1] - top), 1))
    centre = np.divide(focus, scale) - (left, top)
    x, y, width, height = box_around(centre, PANEL_ROOM, within)
    panel = (left + x, top + y, width, height)

    at, channel = (found.findings[0].at, found.findings[0].channel) if found.findings else (focus, "luma")
    patch = plane(crop(pixels, box_around(at, (SPECTRUM_SIDE,) * 2, size)), channel)
    fills_preview = PREVIEW_ROOM[0] <= target[0] <= size[0] or PREVIEW_ROOM[1] <= target[1] <= size[1]
    preview = views.preview(filtered if fills_preview and np.isclose(*scale, rtol=0.02) else pixels, PREVIEW_ROOM)
    return LiveView(
        found,
        preview.pixels,
        crop(bare, panel),
        crop(filtered, panel),
        _shades(patch),
        focus,
        pair(centre - (x, y)),
        shown.name,
    )


def _followed(focus: Pair | None, box: Box, slack: float) -> Pair:
    """Panels that chased every small move would shake."""
    middle = np.add(box[:2], np.divide(box[2:], 2))
    if focus is None:
        return pair(middle)
    way = middle - focus
    return pair(focus + 0.15 * (way - np.clip(way, -slack, slack)))


def _shades(patch: Array) -> Array:
    """The spectrum from -0.5 to 0.5, darker where it is stronger."""
    axis = (np.arange(SPECTRUM_SIDE + 1) - SPECTRUM_SIDE // 2) / SPECTRUM_SIDE
    low, high = np.log(SPECTRUM_RANGE)
    strength = (np.log(Spectrum(patch).on_grid(axis, axis) + 1e-9) - low) / (high - low)
    shades: Array = (255 - 255 * np.clip(strength, 0, 1)).astype(np.uint8)
    return shades


def _mark(finding: Finding, scale: Array) -> dict[str, Any]:
    landing = fold(finding.frequency * scale)
    measured = finding.measured and pair(np.copysign(1, landing @ finding.measured) * (finding.measured / scale))
    return {"peak": finding.frequency, "predicted": pair(landing / scale), "measured": measured}
