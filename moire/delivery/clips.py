"""A delivered clip against its original: the stretches with moiré, and the shimmer."""

import math
import tempfile
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import takewhile
from pathlib import Path

import numpy as np

from moire.arrays import Array, Pair, as_rgb, pair, size_of, to_uint8
from moire.delivery.timing import PROBED_SECONDS, Moment, SlidingFrames, start_of
from moire.detect.copies.changes import COMPARED
from moire.detect.copies.placing import ALIKE, Placement, despite_aliasing, likeness_of, place
from moire.detect.copies.previews import fitted
from moire.detect.false_signal import Resized
from moire.detect.visibility import FAINT, SHIMMERS
from moire.drawing import views
from moire.drawing.pages import Shot, name_of
from moire.drawing.words import counted
from moire.io.video.clip_writer import clip_writer
from moire.io.video.clips import USUAL_FPS, Clip
from moire.io.video.frames import Frame, read_ahead
from moire.photos.clips import Watched, concluded, first_step, photo_of_frame
from moire.photos.copies import PlacedCopy, PlacingError
from moire.photos.findings import Assessed
from moire.photos.pictures import PreparedPhoto
from moire.photos.remarks import suspected_colour, with_remarks
from moire.photos.report import sentences
from moire.threads import serial_blas

LONGEST_STEP = 0.2  # seconds between the frames that are judged. Each is followed by one more, for the shimmer
BETTER = 0.9  # of the unlikeness of the frame that the time names: what another must stay under to be taken instead
SAME_FRAME = 0.002  # an unlikeness that no other frame can beat by much
PLACING_PAUSE = 1.0  # seconds before a copy that does not fit is sought again
MOST_UNPAIRED = 0.1  # of the frames, in a clip that is called clean
BORDER = 2  # pixels. Scalers differ in what they take to lie beyond it
PLAYED_ROOM, PLAYED_ZOOM, PLAYED_GAP = (480, 320), 2, 8


@dataclass(frozen=True, eq=False)
class CheckedClip:
    """`worst` is the time and the place, in the copy, that are most worth a look."""

    assessed: Assessed
    original: Clip
    copy: Clip
    start: float
    worst: tuple[float, Pair] | None

    @serial_blas()
    def worst_second(self) -> tuple[Shot, bytes] | None:
        """As an MP4 file: the copy on the left, and a clean resize of the original on the right."""
        if self.worst is None:
            return None
        time, centre = self.worst
        first = max(min(time - 0.5, self.copy.time - 1), 0)
        with tempfile.TemporaryDirectory(prefix="moire-") as folder:
            path = Path(folder, "second.mp4")
            with ExitStack() as stack:
                pairs = stack.enter_context(
                    closing(_pairs(self.original, self.copy, self.start, lambda at: at >= first))
                )
                add = None
                for _, placed in takewhile(lambda each: each[0].time < first + 1, pairs):
                    both = _side_by_side(placed, centre)
                    add = add or stack.enter_context(
                        clip_writer(path, size := size_of(both), self.copy.fps or USUAL_FPS)
                    )
                    if size_of(both) == size:
                        add(both)
            data = path.read_bytes()
        caption = f"The second from {first:.1f} s, enlarged {PLAYED_ZOOM}×. Left: as delivered. Right: a clean resize."
        return Shot(name_of(data, ".mp4"), size, 1, caption), data


def _side_by_side(placed: PlacedCopy, centre: Pair) -> Array:
    versions = placed.content.pixels, placed.resized.clean.pixels
    left, right = (as_rgb(to_uint8(views.close_up(each, centre, PLAYED_ROOM, PLAYED_ZOOM).pixels)) for each in versions)
    return np.hstack([left, np.full((len(left), PLAYED_GAP, 3), 255, np.uint8), right])


@dataclass
class _Shimmer:
    """The change in the false signal from one frame to the next."""

    total_power: float = 0.0
    count: int = 0
    worst: tuple[float, float, Pair] = (0.0, 0.0, (0.0, 0.0))  # its power, time and place
    _last: tuple[int, Array] | None = field(default=None, repr=False)

    def add(self, frame: Frame, resized: Resized) -> None:
        false = resized.planes((0, 0, *resized.grid))[0][0]
        false = false[BORDER:-BORDER, BORDER:-BORDER] if min(false.shape) > 4 * BORDER else false
        if self._last and self._last[0] == frame.number - 1 and self._last[1].shape == false.shape:
            change = np.square(false - self._last[1]) / 2
            self.total_power += (power := float(change.mean()))
            self.count += 1
            if power > self.worst[0]:
                place = np.array([change.sum(axis=0).argmax(), change.sum(axis=1).argmax()])
                self.worst = power, frame.time, pair(place * np.divide(resized.size, resized.grid))
        self._last = frame.number, false

    @property
    def rms(self) -> float:
        return math.sqrt(self.total_power / max(self.count, 1))


class _Sampler:
    """Says for each time in turn whether that frame is wanted: the first of each step, and the one after it."""

    def __init__(self, step: float) -> None:
        self._step, self._span, self.is_first = step, -1, False

    def __call__(self, time: float) -> bool:
        span = math.floor(time / self._step + 1e-6) if self._step else self._span + 1
        follows_first, self.is_first, self._span = self.is_first, span > self._span, span
        return self.is_first or follows_first


@serial_blas()
def checked_clip(original: Clip, copy: Clip) -> CheckedClip:
    copy.matrix_if_untagged = original.matrix()  # A scaler passes the codes on, whatever the new size suggests.
    start = start_of(copy, original)
    sampler = _Sampler(min(first_step(copy.seconds(at_most=60)), LONGEST_STEP))
    seen, shimmer, unpaired = Watched(), _Shimmer(), list[float]()
    worst: PlacedCopy | None = None
    with closing(_pairs(original, copy, start, sampler)) as pairs:
        for frame, placed in pairs:
            try:
                assessed = placed.measured(sentences.DELIVERED) if sampler.is_first or not placed.is_found else None
            except PlacingError:
                unpaired += [frame.time] if sampler.is_first else []
                if worst is None and frame.time > PROBED_SECONDS:
                    break
                continue
            shimmer.add(frame, placed.resized)
            if assessed and sampler.is_first:
                seen.add(frame, placed.part, assessed)
                worst = placed if seen.worst and seen.worst.time == frame.time else worst

    if worst is None or _is_mostly_unpaired(seen, unpaired):
        raise PlacingError(
            f"Cannot compare {copy.name} with {original.name}: {_unpaired(seen, unpaired)} It is another clip, or it "
            "was cut, sped up or blended. Name the clip that it was encoded from, and that one first."
        )
    worst.refuse_if_swapped()
    assessed = with_remarks(worst.part, worst.finished(concluded(seen, copy)[0]), suspected_colour(worst.part))
    notes = [f"{_unpaired(seen, unpaired).capitalize()} Those were not judged."] if unpaired else []
    if shimmer.rms >= SHIMMERS:
        notes.append(sentences.shimmer(shimmer.rms))
    analysis = replace(assessed.analysis, notes=(*assessed.analysis.notes, *notes))
    checked = worst.as_check(replace(assessed, analysis=analysis), copy.name, start=start, shimmer=shimmer.rms)
    return CheckedClip(checked, original, copy, start, _worth_a_look(seen, shimmer))


def _is_mostly_unpaired(seen: Watched, unpaired: Sequence[float]) -> bool:
    """Moiré that was found holds in any case. "Clean" does not."""
    is_clean = max(sample.score for sample in seen.samples) < FAINT
    return len(unpaired) > (MOST_UNPAIRED if is_clean else 0.5) * (len(unpaired) + len(seen.samples))


def _unpaired(seen: Watched, unpaired: Sequence[float]) -> str:
    tried = counted(len(unpaired) + len(seen.samples), "sampled frame")
    return f"{len(unpaired)} of {tried} match none of the original's, the first at {unpaired[0]:.1f} s."


def _worth_a_look(seen: Watched, shimmer: _Shimmer) -> tuple[float, Pair] | None:
    assert seen.worst
    if bands := seen.worst.assessed.bands:
        resized = seen.worst.assessed.resized
        return seen.worst.time, pair(np.multiply(bands[0].centre, resized.size) / resized.grid)
    return shimmer.worst[1:] if shimmer.rms >= SHIMMERS else None


def _pairs(
    original: Clip, copy: Clip, start: float, is_wanted: Callable[[float], bool]
) -> Generator[tuple[Frame, PlacedCopy], None, None]:
    """Each wanted frame of the copy, placed in the original's frame that it shows."""
    with closing(original.frames()) as frames, closing(read_ahead(frames)) as ahead, closing(copy.frames()) as copied:
        originals, follower = SlidingFrames(ahead, original.name), _Follower()
        for frame in copied:
            if is_wanted(frame.time):
                yield frame, follower.placed(originals.around(start + frame.time), frame, copy.name)


class _Follower:
    """Keeps the placement from frame to frame, and seeks it again where it no longer fits."""

    def __init__(self) -> None:
        self._last: PlacedCopy | None = None
        self._sought_at = -math.inf

    def placed(self, moments: Sequence[Moment], frame: Frame, name: str) -> PlacedCopy:
        copy, nearest = photo_of_frame(frame, name), moments[0].photo
        is_same_size = self._last and (self._last.original.size, self._last.copy.size) == (nearest.size, copy.size)
        known = self._last.placement if self._last and is_same_size else Placement.assumed(nearest.size, copy.size)
        placed = _likest(moments, copy, known)
        is_in_doubt = not placed.placement.likeness or not known.likeness
        if is_in_doubt and (frame.time >= self._sought_at + PLACING_PAUSE or placed.placement.likeness):
            self._sought_at = frame.time
            if found := place(placed.original.previews, copy.previews):
                placed = _likest(moments, copy, found)
                self._last = replace(placed, placement=found)
        return placed


def _likest(moments: Sequence[Moment], copy: PreparedPhoto, placement: Placement) -> PlacedCopy:
    """From the frame that the time names, on to its neighbours while they are clearly more alike."""
    content = PlacedCopy(moments[0].photo, copy, placement).content.previews
    size = fitted(np.minimum(content.size, placement.crop[2:]).tolist(), COMPARED)
    wanted = content.view(content.whole, size)
    by_number = {each.frame.number: each for each in moments if each.photo.size == moments[0].photo.size}

    @cache
    def seen(number: int) -> Array:
        return by_number[number].photo.previews.view(placement.window, size)

    def unlikeness(number: int) -> float:
        return 1 - likeness_of(seen(number), wanted, is_robust=False)

    best = moments[0].frame.number
    least = unlikeness(best)
    for step in (-1, 1):
        while least > SAME_FRAME and best + step in by_number and (other := unlikeness(best + step)) < BETTER * least:
            best, least = best + step, other
    likeness, original = likeness_of(seen(best), wanted), by_number[best].photo
    likeness = despite_aliasing(likeness, original.previews, placement.window, content.size, seen(best))
    return PlacedCopy(original, copy, replace(placement, likeness=likeness if likeness >= ALIKE else None))
