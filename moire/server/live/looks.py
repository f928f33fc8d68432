"""Slower looks at the camera itself: for a chart, for colour moiré, and for stripes that its sensor folded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from time import monotonic, thread_time
from typing import NamedTuple

from moire.arrays import Array, Box, Pair
from moire.camera.focusing import FollowedEdges, is_same_view, thumbnail
from moire.camera.light import EncodedPhoto
from moire.camera.measurement import measure_if_chart
from moire.camera.results import Measurement
from moire.camera.text import name
from moire.detect.false_colour.search import suspected_bands
from moire.detect.patterns import VIDEO
from moire.drawing.words import period
from moire.errors import MoireError
from moire.image.boxes import area_of
from moire.motion.unfolding import unfold_frames


@dataclass(frozen=True)
class Pace:
    """A look takes this `share` of a core, unless it would then rest for longer than `most_rest` seconds."""

    share: float
    most_rest: float

    def rest_after(self, seconds: float) -> float:
        return min(seconds * (1 / self.share - 1), self.most_rest)


SEARCHING, FOCUSING = Pace(0.08, 3.0), Pace(0.25, 0.5)
UNFOLDING, FOLLOWING = Pace(0.05, 15.0), Pace(0.08, 1.5)  # the latter while a box of it is on the page
TRACE_SECONDS, SEARCH_SECONDS = 20.0, 8.0  # the latter between searches for a chart whose edges are followed
OUT_OF_FOCUS = 0.08  # an MTF50 that no camera in focus has


@dataclass(frozen=True)
class Remark:
    """A sentence for the page, and boxes to draw on the camera's picture.

    A `trace` has a figure's last values, each with its age as a share of `TRACE_SECONDS`.
    """

    kind: str
    sentence: str
    boxes: tuple[Box, ...] = ()
    trace: tuple[Pair, ...] = ()


class LastSeconds:
    def __init__(self) -> None:
        self._values: list[Pair] = []

    def add(self, value: float) -> tuple[Pair, ...]:
        now = monotonic()
        self._values = [*((when, each) for when, each in self._values if when > now - TRACE_SECONDS), (now, value)]
        return tuple(((now - when) / TRACE_SECONDS, each) for when, each in self._values)


@dataclass(eq=False)
class _ChartInView:
    """What was found by a search, and how the view looked then."""

    name: str
    aliasing: str
    boxes: tuple[Box, ...]
    edges: FollowedEdges
    view: Array
    found_at: float


class Outcome(NamedTuple):
    """Of one look. The next is due after `rest` seconds; one at the recent frames at once, if it `wants_motion`."""

    remarks: tuple[Remark, ...]
    rest: float
    wants_motion: bool = False


class Looks:
    """At the frames of one source."""

    def __init__(self) -> None:
        self._sharpness = LastSeconds()
        self._chart: _ChartInView | None = None
        self._of_still: tuple[Remark, ...] = ()
        self._of_motion: tuple[Remark, ...] = ()
        self._unfold_at = 0.0

    def at_frame(self, pixels: Array) -> Outcome:
        began, chart = thread_time(), self._of_chart(pixels)
        self._of_still = (chart,) if chart else tuple(_colour(pixels))
        if chart:
            self._of_motion = ()
        rest = (FOCUSING if chart else SEARCHING).rest_after(thread_time() - began)
        return Outcome((*self._of_motion, *self._of_still), rest, not chart and monotonic() >= self._unfold_at)

    def at_motion(self, frames: Sequence[Array]) -> Outcome:
        """With stripes in view this takes several times as long as the other looks, so it keeps its own pace."""
        began = thread_time()
        self._of_motion = tuple(_folded(frames))
        self._unfold_at = monotonic() + (FOLLOWING if self._of_motion else UNFOLDING).rest_after(thread_time() - began)
        return Outcome((*self._of_motion, *self._of_still), 0.0)

    def _of_chart(self, pixels: Array) -> Remark | None:
        photo, view, chart = EncodedPhoto(pixels, "srgb"), thumbnail(pixels), self._chart
        mtf50 = chart.edges.mtf50(photo) if chart and chart.edges else None
        if chart is None or mtf50 is None or monotonic() > chart.found_at + SEARCH_SECONDS:
            try:
                found = self._searched(pixels, view, is_followed=mtf50 is not None)
            except MoireError as error:
                return Remark("chart", f"Chart: {error}")
            mtf50 = mtf50 or found
        if not (chart := self._chart):
            return None
        if mtf50 is None and not is_same_view(view, chart.view):
            self._chart = None
            return None
        trace = self._sharpness.add(mtf50 or 0)
        best = max(value for _, value in trace)
        figure = f"MTF50 {mtf50:.3f} cycles per pixel" if mtf50 else "Too blurred or too small to measure"
        focus = " It is out of focus." if (mtf50 or 0) < max(OUT_OF_FOCUS, best / 2) else ""
        sentence = f"{chart.name}: {figure} (best lately: {best:.3f}).{focus} {chart.aliasing if mtf50 else ''}"
        return Remark("chart", sentence.rstrip(), chart.boxes if mtf50 else (), trace)

    def _searched(self, pixels: Array, view: Array, is_followed: bool) -> float | None:
        """The MTF50 of a chart, if there is one. Edges that are followed already stay."""
        if self._chart:
            self._chart.found_at = monotonic()
        if not (result := measure_if_chart(EncodedPhoto(pixels, "srgb"))):
            return None
        central = [edge for edge in result.edges if edge.place == "centre" and result.layout]
        edges = self._chart.edges if self._chart and is_followed else FollowedEdges(central or result.edges)
        self._chart = _ChartInView(*_aliasing_of(result), edges, view, monotonic())
        return result._mtf50_by_place().get("centre", result.mtf50) if result.layout else result.mtf50


def _aliasing_of(result: Measurement) -> tuple[str, str, tuple[Box, ...]]:
    """What to call the chart, a sentence, and the boxes that alias."""
    if result.layout:
        boxes = tuple(patch.box for patch in result.patches if patch.aliased and patch.measured)
        return "Chart", f"Patches that alias, in orange: {len(boxes)}.", boxes
    if not (target := max(result.targets, key=lambda each: area_of(each.box), default=None)):
        return "Edges", "", ()
    called = "Chart" if result.edges else name(target).capitalize()
    if target.aliasing_starts:
        return (
            called,
            f"It aliases, in the orange box, from {target.aliasing_starts:.2f} cycles per pixel.",
            (target.box,),
        )
    return called, "It shows no aliasing." if target.verdict else "Move it further away to test aliasing.", ()


def _colour(pixels: Array) -> Iterator[Remark]:
    if bands := suspected_bands(pixels, VIDEO):
        sentence = f"Suspected colour moiré in the purple box: bands {period(bands[0].frequency)} apart."
        yield Remark("colour", sentence, (bands[0].box,))


def _folded(frames: Sequence[Array]) -> Iterator[Remark]:
    for finding in unfold_frames(frames, len(frames) - 1, effort=VIDEO).findings[:2]:
        if finding.aliased and finding.frequency:
            sentence = (
                f"The sensor itself made the stripes in the orange box: they look {period(finding.alias)} apart, "
                f"but move as lines {period(finding.frequency, 2)} apart."
            )
            yield Remark("motion", sentence, (finding.box,))
