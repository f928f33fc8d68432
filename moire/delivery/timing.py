"""Which frame of its original each frame of a delivered clip shows: by time, once the trimmed start is known."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import takewhile

import cv2
import numpy as np

from moire.arrays import Array, to_unit
from moire.detect.copies.placing import Placement, place
from moire.detect.copies.previews import Previews
from moire.image.boxes import crop
from moire.image.colour import grey
from moire.io.video.clips import USUAL_FPS, Clip
from moire.io.video.frames import Frame, read_ahead
from moire.photos.clips import photo_of_frame
from moire.photos.pictures import PreparedPhoto
from moire.threads import kept

PROBES, PROBED_SECONDS = 24, 30.0  # frames of the copy that are sought, from so much of its start
SIGNATURE = (64, 36)
SLACK = 0.5  # seconds that a copy may reach beyond its original
MATCHED = 0.03  # one less the correlation of the signatures, at which no other placement is tried
PLACINGS = 30  # frames of the original in which a cropped copy is sought
NEIGHBOURS = 2  # frames each way from the one that the time names: a change of rate may take any of them


class Moment:
    """A frame, with what is worked out for it only if it is judged."""

    def __init__(self, frame: Frame, name: str) -> None:
        self.frame, self._name = frame, name

    @kept
    def photo(self) -> PreparedPhoto:
        return photo_of_frame(self.frame, self._name)


class SlidingFrames:
    """The frames of a clip around a time that only moves on. It holds no others."""

    def __init__(self, frames: Iterator[Frame], name: str) -> None:
        self._frames, self._name = frames, name
        self._held: deque[Moment] = deque(maxlen=2 * NEIGHBOURS + 2)

    def around(self, time: float) -> list[Moment]:
        """The nearest first."""
        while len(self._held) <= NEIGHBOURS or self._held[-1 - NEIGHBOURS].frame.time < time:
            if (frame := next(self._frames, None)) is None:
                break
            self._held.append(Moment(frame, self._name))
        return sorted(self._held, key=lambda each: abs(each.frame.time - time))[: 2 * NEIGHBOURS + 1]


def start_of(copy: Clip, original: Clip) -> float:
    """The time in the original of the copy's first frame. It is negative where the copy has something before that."""
    length = copy.seconds(math.inf)
    spare = original.seconds(math.inf) - length
    if abs(spare) < 1.5 / USUAL_FPS:
        return 0.0
    earliest, latest = min(spare, 0) - SLACK, max(spare, 0) + SLACK
    with closing(Clip(copy.path, min(length, PROBED_SECONDS) / PROBES, copy.name).frames()) as frames:
        probes = list(takewhile(lambda frame: frame.time <= PROBED_SECONDS, frames))
    best = _best_start(original, probes, None, earliest, latest)
    if best[0] > MATCHED and (placement := _placed_somewhere(original, probes, latest)):
        best = min(best, _best_start(original, probes, placement, earliest, latest))
    return best[1]


def _best_start(
    original: Clip, probes: Sequence[Frame], placement: Placement | None, earliest: float, latest: float
) -> tuple[float, float]:
    """The mean distance of the probes from the original's frames, and the start that makes it least."""
    wanted = np.array([_signature(placement.content(each.pixels) if placement else each.pixels) for each in probes])
    times, distances = [], []
    with closing(original.frames()) as frames, closing(read_ahead(frames)) as ahead:
        for frame in takewhile(lambda frame: frame.time <= latest + probes[-1].time, ahead):
            seen = _signature(crop(frame.pixels, placement.crop) if placement else frame.pixels)
            times.append(frame.time)
            distances.append(np.square(wanted - seen).sum(axis=1) / 2)

    step = 1 / (original.fps or USUAL_FPS)
    starts = np.arange(math.floor(earliest / step), latest / step) * step
    columns = zip(probes, np.transpose(distances), strict=True)
    beyond = 10 * MATCHED  # the distance of a probe that lies outside the original
    costs = np.mean([np.interp(starts + probe.time, times, each, beyond, beyond) for probe, each in columns], axis=0)
    # Where nothing moves, any start fits, and none is the likeliest.
    best = (costs + 1e-6 * abs(starts)).argmin()
    return float(costs[best]), float(starts[best])


def _signature(pixels: Array) -> Array:
    """Of length 1, unless the frame is blank."""
    levels = grey(pixels)
    while len(levels) > 8 * SIGNATURE[1]:
        levels = cv2.pyrDown(levels)
    small = cv2.resize(to_unit(levels), SIGNATURE, interpolation=cv2.INTER_AREA).ravel()
    small -= small.mean()
    unit: Array = small / (np.linalg.norm(small) + 0.1)
    return unit


def _placed_somewhere(original: Clip, probes: Sequence[Frame], latest: float) -> Placement | None:
    """Of a cropped or padded copy, by its frame with the most contrast."""
    probe = max(probes, key=lambda frame: frame.pixels[::8, ::8].std())
    sought, found = Previews(probe.pixels), []
    with closing(Clip(original.path, latest / PLACINGS, original.name).frames()) as frames:
        for frame in takewhile(lambda frame: frame.time <= latest + probe.time, frames):
            if frame.time >= probe.time - SLACK and (placement := place(Previews(frame.pixels), sought)):
                found.append(placement)
                if placement.is_sure:
                    break
    return max(found, key=lambda placement: placement.likeness or 0, default=None)
