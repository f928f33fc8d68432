"""Choosing the wheel among the round things of a clip, and following it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from moire.arrays import Array, Box, box_around, crop, size_of
from moire.motion.wheel_shape import MOST_SPOKES, Wheel, climb, outlined, round_things, symmetries

FITTED, FOLLOWED = 20, 5  # the most symmetric candidates get a fit, and the best of those a try in motion
LEAST_SYMMETRY, STILL_SYMMETRY, STILL_SPOKES = 0.3, 0.41, 5  # what does not turn must look more like a wheel
CHANCE_RADIUS = 5.0  # pixels: the smaller a blob, the more symmetric a fit can make it by chance
LEAST_TURN = 0.6  # of the way from one spoke to the next, during the opening frames
LOST_SHARE, LOST_FRAMES = 0.35, 8


@dataclass(frozen=True, eq=False)
class Start:
    """Before a still camera, what never changes is `background`, and taking it away leaves only the spokes."""

    wheel: Wheel
    background: Array | None = None

    def view(self, grey: Array) -> Array:
        return grey if self.background is None else grey - self.background


def scaled(values: Any, factor: float) -> Any:
    return tuple(round(value * factor) for value in values)


def find(greys: Sequence[Array], box: Box | None, spokes: int | None) -> Start | None:
    # A mean would keep a ghost of the spokes, unless they had made whole turns.
    middle = (np.max(greys, axis=0) + np.min(greys, axis=0)) / 2
    change = cv2.GaussianBlur(np.std(greys, axis=0), (0, 0), 2)
    restless = [w for share in (0.25, 0.5) for w in outlined(change > max(share * change.max(), 0.01))]
    if box:
        whole = Wheel.in_box(box)
        restless.append(whole)
    starts = [Start(w, middle) for w in restless] + [Start(w) for w in (*restless, *round_things(greys[0]))]
    if box:
        starts = [s for s in starts if (abs(s.wheel.centre - whole.centre) + 0.7 * s.wheel.reach <= whole.reach).all()]

    def merit(start: Start) -> float:
        return start.wheel.symmetry(start.view(greys[0]))

    def counts(start: Start) -> range:
        least = 3 if start.background is None else 2  # any bar has two-fold symmetry
        return range(spokes, spokes + 1) if spokes else range(least, MOST_SPOKES + 1)

    starts = [replace(s, wheel=s.wheel.counted(s.view(greys[0]), counts(s))) for s in starts]
    starts = sorted(starts, key=merit, reverse=True)[:FITTED]
    if spokes != 1:  # one spoke has no symmetry to fit
        starts = [replace(s, wheel=s.wheel.fitted(s.view(greys[0]), counts(s))) for s in starts]
    worths = {s: _worth(s, greys, bool(box)) for s in sorted(starts, key=merit, reverse=True)[:FOLLOWED]}
    return max((start for start in worths if worths[start]), key=lambda start: worths[start], default=None)


def _worth(start: Start, greys: Sequence[Array], pointed_to: bool) -> float:
    """How much like a wheel it stays through the opening frames; 0 if it is none."""
    _, advances, in_each = np.transpose(list(follow(start, enumerate(greys))))
    symmetry, drift = float(in_each.sum() / len(greys)), np.exp(2j * np.pi * advances[1:]).sum()
    steps = len(advances) - 1
    turns = abs(drift) > 0.8 * steps and abs(np.angle(drift)) / (2 * np.pi) * steps > LEAST_TURN
    plainly = start.wheel.spokes >= STILL_SPOKES and symmetry >= STILL_SYMMETRY + CHANCE_RADIUS / start.wheel.radii[0]
    stands = start.background is None and (pointed_to or plainly)
    if symmetry < LEAST_SYMMETRY or steps < 2 or not (turns or stands):
        return 0.0
    return float(symmetry * (1 + turns) * start.wheel.radii.prod() ** 0.1)


def follow(start: Start, frames: Iterator[tuple[float, Array]]) -> Iterator[tuple[float, float, float]]:
    """Each frame's time, the spokes' advance since the last in spokes, and the symmetry; until the wheel is lost."""
    time, last = next(frames)
    wheel, spokes = start.wheel, start.wheel.spokes
    before = wheel.harmonics(start.view(last))
    usual = float(symmetries(before)[spokes])
    rings, doubtful = before[:, 0].real, list[tuple[float, float, float]]()
    yield time, 0.0, usual
    for time, grey in frames:
        if start.background is None:
            wheel = _moved(wheel, last, grey, rings)
        now = wheel.harmonics(start.view(grey))
        symmetry = float(symmetries(now)[spokes])
        doubtful.append((time, float(np.angle(np.vdot(now[:, spokes], before[:, spokes]))) / (2 * np.pi), symmetry))
        before, last = now, grey
        if symmetry >= LOST_SHARE * usual:
            yield from doubtful
            doubtful = []
        elif len(doubtful) == LOST_FRAMES:
            return


def _moved(wheel: Wheel, last: Array, grey: Array, rings: Array) -> Wheel:
    """Its surroundings say roughly where it went; its symmetry and its rings' brightness say exactly."""
    near, far = (box_around(wheel.centre, scaled(wheel.reach, times), size_of(grey)) for times in (2.6, 4.2))
    likeness = cv2.matchTemplate(crop(grey, far), crop(last, near), cv2.TM_CCOEFF_NORMED)
    jump = np.add(far[:2], cv2.minMaxLoc(likeness)[3]) - near[:2]
    wheel = max(wheel, replace(wheel, centre=wheel.centre + jump), key=lambda each: each.symmetry(grey))
    if wheel.spokes == 1:
        return wheel

    def moved(by: Array) -> Wheel:
        return replace(wheel, centre=wheel.centre + by[:2] * wheel.reach, shape=wheel.shape * (1 + by[2]))

    def merit(by: Array) -> float:
        harmonics = moved(by).harmonics(grey)
        unlike = np.var(harmonics[:, 0].real - rings) / (np.var(rings) + 1e-3)
        symmetry = float(symmetries(harmonics)[wheel.spokes])
        return float(symmetry - 0.3 * unlike - by[2] ** 2 * 20)

    return moved(climb(merit, 3, 0.03, 36))
