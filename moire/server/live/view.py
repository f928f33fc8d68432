"""What is shown of a frame, on the page and in a recording: its pictures, and words that hold still to be read."""

from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np

from moire.arrays import Array, Box, Pair, pair, size_of
from moire.detect.false_signal import Resized
from moire.drawing import views
from moire.drawing.words import period
from moire.image.boxes import box_around, centre_of, crop
from moire.image.colour import plane
from moire.photos.report import sentences
from moire.photos.report.working import working_of
from moire.photos.results import Analysis, Finding, landing_of
from moire.resampling.draft import draft
from moire.resampling.sizes import in_target, ratios
from moire.spectral.spectrum import Spectrum

PANEL_ROOM, PREVIEW_ROOM = (640, 480), (320, 240)
MARKED = 3  # findings
SPECTRUM_SIDE, SPECTRUM_RANGE = 128, (0.002, 0.2)
STRAY = 0.25  # of a panel's height: how far the pattern may move before the panels follow it
CLOSE_UP = (128, 64)  # source pixels
STILL_STRIPED = 0.7  # the close-up stays put while it has this share of the contrast at the strongest place
FILTERED_VERDICT = "clean"  # aliasing is measured as the difference from the safe resize, so that has none

WINDOW_SECONDS = 0.7
OUTVOTED = 0.25  # the verdict changes when no more than this share of the window's frames still agrees with it
READING_SECONDS = 2.0
NOTHING_SHOWS = "Nothing in view would show as moiré at this size. Show it some fine stripes."


@dataclass(frozen=True, eq=False)
class LiveView:
    """`analysis` is of the `unfiltered` picture. `focus` is the source's point that both panels keep in sight."""

    analysis: Analysis
    preview: Array
    unfiltered: Array
    filtered: Array
    spectrum: Array
    close_up: Array
    close_up_box: Box
    focus: Pair
    focus_in_panel: Pair
    label: str

    def marks(self) -> list[dict[str, Any]]:
        """Each drawn finding's peak, and its alias on the side where the formula puts it; per source pixel."""
        scale = np.array(ratios(self.analysis.size, self.analysis.target_size or self.analysis.size))
        return [_mark(finding, scale) for finding in self.analysis.findings[:MARKED]]


def view_of(
    resized: Resized, found: Analysis, region: Box | None, last: LiveView | None, filtered: Array | None = None
) -> LiveView:
    """The `last` view, if there is one, keeps the panels and the close-up from jumping.

    A `filtered` picture stands in for the safe resize. The spectrum is renewed with the analysis that it explains.
    """
    pixels, filtered = resized.source, resized.clean.pixels if filtered is None else filtered
    size, target, scale = found.size, resized.size, resized.scale

    area = region or (0, 0, *size)
    subject = found.findings[0].box if found.findings else area
    focus = _followed(last.focus if last else None, subject, STRAY * PANEL_ROOM[1] * scale[1] / 2)
    left, top, width, height = in_target(area, scale, target)
    centre = np.divide(focus, scale) - (left, top)
    x, y, width, height = box_around(centre, PANEL_ROOM, (width, height))
    panel = (left + x, top + y, width, height)

    at, channel = (found.findings[0].at, found.findings[0].channel) if found.findings else (focus, "luma")
    patch = plane(crop(pixels, box_around(at, (SPECTRUM_SIDE,) * 2, size)), channel)
    close = _close_up_box(pixels, at, subject, last.close_up_box if last else None)
    fills_preview = PREVIEW_ROOM[0] <= target[0] <= size[0] or PREVIEW_ROOM[1] <= target[1] <= size[1]
    whole = filtered if fills_preview and np.isclose(*scale, rtol=0.02) else pixels
    preview = views.preview(whole, PREVIEW_ROOM, draft)
    return LiveView(
        found,
        preview.pixels,
        crop(resized.shown, panel),
        crop(filtered, panel),
        last.spectrum if last and last.analysis is found else _shades(patch),
        crop(pixels, close),
        close,
        focus,
        pair(centre - (x, y)),
        str(found.resizer),
    )


def _followed(focus: Pair | None, box: Box, slack: float) -> Pair:
    """Panels that chased every small move would shake."""
    middle = centre_of(box)
    if focus is None:
        return pair(middle)
    way = middle - focus
    return pair(focus + 0.15 * (way - np.clip(way, -slack, slack)))


def _close_up_box(pixels: Array, at: Pair, subject: Box, last: Box | None) -> Box:
    """The strongest place differs in every frame, so the last one is kept while it still shows the pattern."""
    strongest = box_around(at, CLOSE_UP, size_of(pixels))
    if last is None:
        return strongest
    middle = centre_of(last)
    kept, within = box_around(middle, CLOSE_UP, size_of(pixels)), middle - subject[:2]
    is_on_subject = (within >= 0).all() and (within <= subject[2:]).all()
    is_striped = _fine_contrast(crop(pixels, kept)) >= STILL_STRIPED * _fine_contrast(crop(pixels, strongest))
    return kept if is_on_subject and is_striped else strongest


def _fine_contrast(patch: Array) -> float:
    """The sum of the steps between neighbouring pixels, to which a single edge adds little."""
    if min(size_of(patch)) < 2:
        return 0.0
    down = cv2.norm(patch[1:], patch[:-1], cv2.NORM_L1)
    across = cv2.norm(patch[:, 1:], patch[:, :-1], cv2.NORM_L1)
    return float(down + across)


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


@dataclass
class Steady:
    """A verdict, a sentence and its numbers that hold still long enough to be read.

    The `sentence`, the legend's `readings` and the `working` are of one frame, so that they cannot disagree.
    """

    safe_is_chosen: bool = False  # and the results that come are those of no filter, which is shown beside it
    verdict: str = ""
    sentence: str = ""
    readings: dict[str, str] = field(default_factory=dict)
    working: list[str] = field(default_factory=list)
    _votes: deque[tuple[float, str]] = field(default_factory=deque)
    _said_at: float = 0.0

    def update(self, result: Analysis, now: float) -> None:
        self._votes.append((now, str(result.verdict)))
        while self._votes[0][0] < now - WINDOW_SECONDS:
            self._votes.popleft()
        votes = Counter(verdict for _, verdict in self._votes)
        changed = votes[self.verdict] <= OUTVOTED * len(self._votes) and votes.most_common(1)[0][0] == result.verdict
        if changed or (result.verdict == self.verdict and now - self._said_at >= READING_SECONDS):
            self.verdict, self._said_at = str(result.verdict), now
            self.sentence, self.readings = sentence(result, self.safe_is_chosen), readings(result)
            self.working = working(result)


def sentence(result: Analysis, safe_is_chosen: bool = False) -> str:
    if not result.findings or result.target_size is None or sentences.is_rough(result):
        return " ".join(result.notes[:1]) or NOTHING_SHOWS
    top = result.findings[0]
    if top.kind != "fold":
        return f"{top.advice} That is with no filter: safe prevents it." if safe_is_chosen else top.advice
    lines, bands = sentences.lines(top), sentences.bands(top, result.size, result.target_size)
    if result.verdict == "clean":
        return f"{lines} are too fine for this size, but this resizer removes them first."
    if safe_is_chosen:
        return f"{lines} turn into {bands} with no filter. Your choice, safe, removes them first."
    if top.harmonic > 1:  # sharp edges stay sharp from any distance
        return f"{lines} turn into {bands}. Filter first."
    return f"{lines} turn into {bands}. Filter first, or come closer until they fit."


def readings(result: Analysis) -> dict[str, str]:
    """The spacings of the real lines and of their alias, rounded as the sentence rounds them."""
    if not result.findings or result.target_size is None:
        return {}
    top = result.findings[0]
    if top.kind == "unexplained" or top.alias is None:
        return {"measured": period(top.measured, unit="new px")} if top.measured else {}
    if sentences.bands(top, result.size, result.target_size).endswith("apart"):
        predicted = period(top.alias, unit="new px")
        measured = period(top.measured, unit="new px") if top.measured else "no peak"
    else:  # the bands are wider than the pattern, and the sentence gives no number
        predicted, measured = "a flat patch", "no bands"
    stripes = (top.frequency[0] / top.harmonic, top.frequency[1] / top.harmonic)
    return {"real": period(stripes), "predicted": predicted, "measured": measured}


def working(result: Analysis) -> list[str]:
    """What is given, and the sum that leads to the sentence's spacing. Empty if there is no sum."""
    found = working_of(result.findings[0], result) if result.verdict != "clean" else None
    return [found.given(decimals=1), *found.sums(decimals=1)] if found else []
