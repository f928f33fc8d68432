"""What is shown of one frame, on the page and in a recording."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from moire.arrays import Array, Box, Pair, box_around, crop, pair
from moire.drawing import views
from moire.photos.measure import Resized
from moire.photos.results import Analysis, Finding, landing_of
from moire.resampling.resizers import NEAREST
from moire.resampling.sizes import in_target, ratios
from moire.spectral.channels import plane
from moire.spectral.peaks import Spectrum

PANEL_ROOM, PREVIEW_ROOM = (640, 480), (320, 240)
MARKED = 3  # findings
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


def view_of(resized: Resized, found: Analysis, region: Box | None, focus: Pair | None) -> LiveView:
    pixels, filtered = resized.source, resized.clean.pixels
    size, target, scale = found.size, resized.size, resized.scale
    is_safe = resized.made is None
    bare, label = (NEAREST(pixels, target), NEAREST.name) if is_safe else (resized.shown, str(found.resizer))

    area = region or (0, 0, *size)
    focus = _followed(focus, found.findings[0].box if found.findings else area, STRAY * PANEL_ROOM[1] * scale[1] / 2)
    left, top, width, height = in_target(area, scale, target)
    centre = np.divide(focus, scale) - (left, top)
    x, y, width, height = box_around(centre, PANEL_ROOM, (width, height))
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
        label,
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
    landing = landing_of(finding, pair(scale))
    measured = finding.measured and pair(np.copysign(1, landing @ finding.measured) * (finding.measured / scale))
    return {"peak": finding.frequency, "predicted": pair(landing / scale), "measured": measured}
