"""Following a wedge from a seed to both its ends, as a dark band on paper: that shows where its lines do not."""

from dataclasses import dataclass

import numpy as np

from moire.arrays import Array
from moire.camera.light import Photo
from moire.camera.lines.wedges.profiles import light_at
from moire.camera.lines.wedges.seeds import Seed

STRIDE = 0.4  # band widths from cut to cut: less than anything that a wedge can end against
SHORTEST_STRIDE = 7.0  # pixels, so that a thin band is not slow
MOST_FLARE = 0.5  # periods by which the width may change in a stride
END_WITHIN = 1.5  # pixels: the stride is halved down to this where the band stops
MEMORY = 3.0  # band widths over which the heading is averaged
BLUR_REACH = 3.0  # pixels beyond the band where the paper has its own brightness again
ALONG = np.array([[-1.0], [0.0], [1.0]])  # pixels along the band, averaged against noise
SAMPLES_PER_LINE = 8
LEAST_DARKNESS = 0.12  # share of the paper's light that the band takes; a chart of contrast 2 to 1 has 0.25
DARKNESS_CHANGE = 0.3  # as a share; paper or a black square changes it by about 1, sharpened lines by a little
UNEQUAL_PAPER = 0.5  # between the two sides, as a share of the band's depth: more would move its edges
EDGE_SLACK = (0.5, 1.0)  # periods plus pixels by which an edge may miss its forecast; less than one line more
CUTS_AT_ENDS = 8  # that miss, while the stride is halved
MOST_CUTS = 400  # each way; a real wedge needs a quarter of these


@dataclass(frozen=True)
class Cut:
    """The band at one place along it. `darkness` is the share of the paper's light that it takes."""

    centre: complex
    width: float
    darkness: float


@dataclass(frozen=True, eq=False)
class Band:
    """Cuts from the wide end to the narrow one."""

    centres: Array
    widths: Array

    @property
    def effort(self) -> int:
        """About how many cuts it took to find."""
        return len(self.widths) + CUTS_AT_ENDS

    def holds(self, points: Array) -> Array:
        is_near = abs(points[:, None] - self.centres) < np.maximum(self.widths / 2, SHORTEST_STRIDE)
        return np.asarray(is_near.any(axis=1))


def follow(photo: Photo, seed: Seed) -> Band | None:
    start = _cut(photo, seed.at, seed.heading, seed.width, seed.lines)
    if start is None:
        return None
    behind = _walk(photo, start, -seed.heading, seed.lines)
    cuts = [*behind[::-1], start, *_walk(photo, start, seed.heading, seed.lines)]
    if cuts[0].width < cuts[-1].width:
        cuts.reverse()
    return Band(np.array([cut.centre for cut in cuts]), np.array([cut.width for cut in cuts]))


def _walk(photo: Photo, last: Cut, heading: complex, lines: int) -> list[Cut]:
    cuts: list[Cut] = []
    flare, darkness, caution = 0.0, last.darkness, 0.5
    while len(cuts) < MOST_CUTS:
        # Where the band flares fast, a long stride would take the next line in for the edge.
        full_stride = max(min(STRIDE * last.width, MOST_FLARE / (lines * abs(flare) + 1e-9)), SHORTEST_STRIDE)
        stride = caution * full_stride
        if stride < END_WITHIN:
            break
        width = last.width * np.exp(flare * stride)
        cut = _cut(photo, last.centre + stride * heading, heading, width, lines)
        if cut is None or abs(cut.darkness / darkness - 1) > DARKNESS_CHANGE:
            caution /= 2
            continue
        # A short stride says little about a trend, and must not let the walk creep round an end.
        trust = caution / 2
        flare += trust * (np.log(cut.width / last.width) / stride - flare)
        darkness += trust / 2 * (cut.darkness - darkness)
        heading = heading * MEMORY * max(cut.width, SHORTEST_STRIDE) + cut.centre - last.centre
        heading /= abs(heading)
        caution = min(1.0, caution * 1.5)
        cuts.append(last := cut)
    return cuts


def _cut(photo: Photo, centre: complex, heading: complex, width: float, lines: int) -> Cut | None:
    """The band where it is forecast, or None if something else is there."""
    period = width / (lines - 0.5)
    slack = EDGE_SLACK[0] * period + EDGE_SLACK[1]
    reach = width / 2 + slack + BLUR_REACH
    across = np.linspace(-reach, reach, int(2 * reach / max(period / SAMPLES_PER_LINE, 0.5)) + 1)
    if not all(_in_frame(photo, centre + side * 1j * heading * reach) for side in (-1, 1)):
        return None
    profile = light_at(photo, centre + heading * (ALONG + 1j * across)).mean(axis=0)

    sides = _paper(profile[across < -width / 2 - slack]), _paper(profile[across > width / 2 + slack])
    paper = sum(sides) / 2
    depth = paper - profile[abs(across) <= width / 2].mean()
    if depth <= LEAST_DARKNESS * abs(paper) or paper <= 0 or abs(sides[0] - sides[1]) > UNEQUAL_PAPER * depth:
        return None

    excess = paper - depth / 2 - profile
    left = _edge(across, excess, -width / 2)
    right = -_edge(across, excess[::-1], -width / 2)
    if max(abs(left + width / 2), abs(right - width / 2)) > slack or right - left < BLUR_REACH:
        return None
    return Cut(centre + 1j * heading * (left + right) / 2, float(right - left), float(depth / paper))


def _edge(across: Array, excess: Array, forecast: float) -> float:
    """Of the places where the profile turns dark, the nearest to the forecast: the others are ticks or inner lines."""
    before = np.flatnonzero((excess[:-1] <= 0) & (excess[1:] > 0))
    if not before.size:
        return np.inf
    share = excess[before] / (excess[before] - excess[before + 1])
    edges = across[before] + share * (across[1] - across[0])
    return float(edges[np.argmin(abs(edges - forecast))])


def _paper(beside: Array) -> float:
    """A high value, since the tick of a scale may come close; but not the highest, which may be a halo."""
    return float(np.sort(beside)[2 * len(beside) // 3])


def _in_frame(photo: Photo, point: complex) -> bool:
    height, width = photo.pixels.shape[:2]
    return bool(0 <= point.real <= width - 1 and 0 <= point.imag <= height - 1)
