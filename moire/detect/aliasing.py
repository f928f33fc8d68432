"""Which of a resize's false signal is bands, and how plainly each set shows.

All false signal is aliasing. It is moiré where it comes from lines, and not from lone edges or grain. Any one of these
tests says that it does:

- one wave: a single sinusoid makes up much of the false signal, strongly in one window or weakly in several;
- steady: neighbouring windows agree on a peak that stands above the noise;
- even: the false signal has the low kurtosis of lines, however they bend;
- periodic: just there the source has a prominent peak that the formula sends to these bands.

Only the last needs a cause. Bands that pass another are reported with or without one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from moire.arrays import Array, Box, Pair, pair
from moire.detect import visibility
from moire.detect.boxes import MOST_FINDINGS, intersection, is_repeat, union
from moire.detect.causes import INDIRECT, QUESTION, Cause, causes, local_window
from moire.detect.envelope import CELL, summits
from moire.detect.false_signal import Clean, Resized, resized_by
from moire.detect.scan import Scan, scan
from moire.detect.waves import NOISE_PROMINENCE, READABLE, STEP, WINDOW, tracks_of
from moire.resampling.resizers import NEAREST

ONE_WAVE = 0.42  # of a window's amplitude. A lone edge is a sixteenth of a window, and so reaches 0.25
WIDE = 1 / 3  # cycles per pixel. An edge with its halo can give finer waves, so those need the source's word
STEADY = 2.5  # the sum, over a track, of log(prominence / that of noise)
EVEN = 2.3  # kurtosis: between that of two sets of lines and that of grain
EVEN_IF_GLARING = 3.5  # stripes of uneven width reach that of grain, and a lone edge far more
DIRECTED = 10.0  # directivity: grain of two tones is even too, but seldom reaches 5
PERIODIC = 4.5  # prominence in the source
EXPLAINED = 0.4  # of the bands' amplitude, the least that a cause must account for

MOST_SUSPECTS = 16  # of each kind whose cause is looked for, the strongest first
WORTH_ASKING = 0.25  # of the worst score: beside those bands, weaker ones that are in doubt tell a reader nothing
SAME_BANDS = 1.5  # an envelope up to this many times a wave's score is that wave, or two that cross
AS_BAD = 0.5  # of the worst score: another spot or alias that has this much may speak for the bands
# Shares of the bands' usual amplitude: a window that only grazes them has under the first, one full of them the second.
INSIDE, FILLED = 0.45, 0.85
UNFILTERED = visibility.MOIRE / 2  # the least score with no filter that matters, since any filter halves it
ROOMY = 100_000  # pixels. In more, a quick look makes do with windows that do not overlap

PLACE = np.dtype([("centre", "f8", 2), ("amplitude", "f8"), ("score", "f8")])


@dataclass(frozen=True, eq=False)
class Bands:
    """On the grid: `amplitude` and `alias` are those at the worst spot, `centre`; `places` lie all over the bands.

    Bands that are no single wave have no `alias`, and those that no lines of the source account for have no `cause`.
    """

    score: float
    channel: int
    centre: Pair
    amplitude: float
    alias: Pair | None
    box: Box
    places: Array
    cause: Cause | None = None


@dataclass(frozen=True, eq=False)
class _Track:
    """The peaks of one wave. It `is_lines` if it passes a test that needs no cause."""

    scan: Scan
    peaks: Array
    score: float
    is_lines: bool


@dataclass(frozen=True, eq=False)
class _Spot:
    """A `cell` where the envelope is at its worst, to be read at `centre`.

    `unclaimed` holds the scores of the scan's cells that belong to no bands yet, and is shared by its spots.
    """

    scan: Scan
    unclaimed: Array
    cell: tuple[int, int]
    centre: Pair
    is_even: bool

    @property
    def score(self) -> float:
        return float(self.scan.envelope.score[self.cell[::-1]])


def find_bands(resized: Resized, scans: Sequence[Scan], least: float = visibility.FAINT) -> list[Bands]:
    """The bands that score `least` or more, worst first: one for each pattern and direction."""
    return _merged(all_bands(resized, scans, least, worth_asking=WORTH_ASKING))


def all_bands(
    resized: Resized, scans: Sequence[Scan], least: float, most: int = MOST_SUSPECTS, worth_asking: float = 0.0
) -> list[Bands]:
    """Worst first, with each harmonic and side band on its own.

    The source is asked about `most` suspects of each kind, and only those with this share of the worst sure score.
    """
    tracks = [track for each in scans for track in _tracks(each, least, most)]
    least_asked = worth_asking * max((track.score for track in tracks if track.is_lines), default=0)
    straight = _straight(resized, [each for each in tracks if each.is_lines or each.score >= least_asked], least, most)
    curved = _curved(resized, scans, [each for each in straight if each.cause], least, least_asked, most)
    return sorted(straight + curved, key=lambda each: -each.score)


def with_no_filter(clean: Clean, region: Box | None = None, merged: bool = True) -> tuple[Resized, list[Bands]]:
    """A quick look for the lines that can fold at this size, by the bands that they give when nothing filters them."""
    bare = resized_by(NEAREST, clean)
    scans = scan(bare, region, UNFILTERED, step=WINDOW if math.prod(bare.grid) > ROOMY else STEP)
    return bare, (find_bands if merged else all_bands)(bare, scans, UNFILTERED)


def has_bands(resized: Resized, scans: Sequence[Scan], least: float) -> bool:
    """Quick where some are plain."""
    is_plain = any(track.is_lines for each in scans for track in _tracks(each, visibility.MOIRE, 1))
    return is_plain or bool(all_bands(resized, scans, least))


def questions_about(bands: Sequence[Bands]) -> Array:
    return np.array([(each.centre, each.channel, each.alias or (np.nan, np.nan)) for each in bands], QUESTION)


def explains(cause: Cause, amplitude: float) -> bool:
    return not cause.fits and cause.reach >= EXPLAINED * amplitude


def _straight(resized: Resized, tracks: Sequence[_Track], least: float, most: int) -> list[Bands]:
    tracks = sorted(tracks, key=lambda track: (track.is_lines, track.score), reverse=True)[:most]
    suspects = [_wave(track) for track in tracks]
    found, doubtful = [], []
    local_causes = causes(resized, questions_about(suspects), local_window(resized))
    for track, bands, cause in zip(tracks, suspects, local_causes, strict=True):
        if explains(cause, bands.amplitude) and (track.is_lines or _is_periodic(cause, bands.score / least)):
            found.append(replace(bands, cause=cause))
        elif not track.is_lines:
            doubtful.append(bands)
        elif not _is_innocent(bands, cause):
            found.append(bands)

    # The harmonics of wide stripes lie too close together for the local window.
    worst = max((bands.score for bands in found), default=0)
    doubtful = [bands for bands in doubtful if bands.score > worst][: most // 4]
    for bands, cause in zip(doubtful, causes(resized, questions_about(doubtful), WINDOW), strict=True):
        if explains(cause, bands.amplitude) and _is_periodic(cause, bands.score / least):
            found.append(replace(bands, cause=cause))
    return found


def _is_periodic(cause: Cause, times_the_least: float) -> bool:
    """Many places are asked, so what barely shows needs better evidence than what is plain."""
    faintness = max(visibility.MOIRE / visibility.FAINT / times_the_least, 1)
    return bool(cause.prominence >= PERIODIC * math.sqrt(faintness))


def _is_innocent(bands: Bands, cause: Cause) -> bool:
    """Whether a wave with no cause is real lines that only just fit, a change of tone, or as faint as JPEG's blocks."""
    is_real = cause.fits and cause.reach >= EXPLAINED * bands.amplitude
    return is_real or math.hypot(*bands.alias or ()) < READABLE / WINDOW or bands.score < visibility.MOIRE / 2


def _tracks(scan: Scan, least: float, most: int) -> Iterator[_Track]:
    """The likeliest."""
    peaks = scan.peaks
    if peaks["score"].max(initial=0) < least:
        return
    track = tracks_of(peaks)
    score = np.zeros(track.max() + 1)
    np.maximum.at(score, track, peaks["score"])
    is_wide = np.hypot(*peaks["alias"].T) <= WIDE
    is_one_wave = np.bincount(track, is_wide * peaks["score"] * (peaks["share"] >= ONE_WAVE)) >= visibility.MOIRE
    is_steady = np.bincount(track, is_wide * np.log(np.maximum(peaks["prominence"] / NOISE_PROMINENCE, 1))) >= STEADY
    is_lines = (is_one_wave | is_steady) & _has_room(scan)
    rank = score + is_lines
    [showing] = np.nonzero(score >= least)
    for each in showing[np.argsort(-rank[showing], kind="stable")[:most]]:
        yield _Track(scan, peaks[track == each], float(score[each]), bool(is_lines[each]))


def _has_room(scan: Scan) -> bool:
    """In fewer pixels anything is one wave, and only the source can tell."""
    return min(scan.box[2:]) >= STEP


def _wave(track: _Track) -> Bands:
    scan, peaks = track.scan, track.peaks
    # Bent lines are at their worst in the eye of a swirl, where no band repeats.
    is_readable = (np.hypot(*peaks["alias"].T) >= READABLE / WINDOW) & (peaks["score"] >= AS_BAD * track.score)
    candidates = peaks[is_readable] if is_readable.any() else peaks
    best = candidates[_most_central(candidates)]
    box = _extent(peaks, scan.box)
    places = peaks[list(PLACE.names or ())].astype(PLACE)
    at, alias = pair(best["centre"]), pair(best["alias"])
    return Bands(track.score, scan.channel, at, float(best["amplitude"]), alias, box, places)


def _most_central(places: Array) -> int:
    """Among places that are as bad as each other, the middle one is furthest from the pattern's edges."""
    [equals] = np.nonzero(places["score"] >= 0.97 * places["score"].max())
    centres = places["centre"][equals]
    return int(equals[((centres - centres.mean(axis=0)) ** 2).sum(axis=1).argmin()])


def _extent(peaks: Array, within: Box) -> Box:
    usual = np.sort(peaks["amplitude"])[len(peaks) * 3 // 4]
    inside, filled = (peaks["centre"][peaks["amplitude"] >= share * usual] for share in (INSIDE, FILLED))
    start, end = np.array(within[:2]), np.add(within[:2], within[2:])
    # No window is centred nearer to a border than half its side.
    low = np.where(filled.min(axis=0) <= start + WINDOW / 2, start, inside.min(axis=0) - STEP / 2)
    high = np.where(filled.max(axis=0) >= end - WINDOW / 2, end, inside.max(axis=0) + STEP / 2)
    left, top, right, bottom = np.concatenate([low, high]).astype(int).tolist()
    return left, top, right - left, bottom - top


def _curved(
    resized: Resized, scans: Sequence[Scan], known: Sequence[Bands], least: float, least_asked: float, most: int
) -> list[Bands]:
    """Bands in the envelope, where the `known` ones do not account for it."""
    spots = [spot for each in scans for spot in _spots(each, known, least, least_asked, most)]
    spots = sorted(spots, key=lambda spot: (spot.is_even, spot.score), reverse=True)[:most]
    questions = np.array([(spot.centre, spot.scan.channel, (np.nan, np.nan)) for spot in spots], QUESTION)

    found = []
    for spot, cause in zip(spots, causes(resized, questions, local_window(resized)), strict=True):
        x, y = spot.cell
        is_explained = explains(cause, spot.scan.envelope.amplitude[y, x])
        is_even = spot.is_even and cause.directivity >= DIRECTED
        if spot.unclaimed[y, x] and (is_even or (is_explained and _is_periodic(cause, spot.score / least))):
            found.append(replace(_swirl(spot), cause=cause if is_explained else None))
    return found


def _spots(scan: Scan, known: Sequence[Bands], least: float, least_asked: float, most: int) -> Iterator[_Spot]:
    envelope = scan.envelope
    if envelope.score.max() < least:
        return
    unclaimed = envelope.score * (envelope.score > SAME_BANDS * _scores_of(known, scan))
    is_even = (envelope.kurtosis <= np.where(envelope.score >= visibility.GLARING, EVEN_IF_GLARING, EVEN)) & _has_room(
        scan
    )
    for x, y in summits(unclaimed * is_even, least, most).tolist():
        yield _Spot(scan, unclaimed, (x, y), pair(scan.centres(np.array(envelope.eye_near(x, y)))), is_even=True)
    for x, y in summits(unclaimed * ~is_even, max(least, least_asked), most).tolist():
        yield _Spot(scan, unclaimed, (x, y), pair(scan.centres(np.array([x, y]))), is_even=False)


def _scores_of(straight: Sequence[Bands], scan: Scan) -> Array:
    """A map of the scan's cells, with the score of the bands in whose windows each lies."""
    scores = np.zeros_like(scan.envelope.score)
    for bands in straight:
        cells = ((bands.places["centre"] - scan.box[:2]) // CELL).astype(int)
        x, y = cells[((cells >= 0) & (cells < scores.shape[::-1])).all(axis=1)].T
        scores[y, x] = np.maximum(scores[y, x], bands.score)
    return np.asarray(cv2.dilate(scores, np.ones((WINDOW // CELL + 1,) * 2, np.uint8)))


def _swirl(spot: _Spot) -> Bands:
    """The bands that reach out from a spot. They claim their cells, so that they are found once."""
    scan, score, (x, y) = spot.scan, spot.unclaimed, spot.cell
    reached = (score >= INSIDE * spot.score).astype(np.uint8)
    left, top, width, height = cv2.floodFill(reached, None, spot.cell, 2, flags=8)[3]
    rows, columns = np.nonzero(reached == 2)
    cells = np.stack([columns, rows], axis=1)
    _, one_a_step = np.unique(cells // (STEP // CELL) @ (1, score.shape[1]), return_index=True)
    places = np.empty(len(one_a_step), PLACE)
    places["centre"] = scan.centres(cells[one_a_step])
    places["amplitude"] = scan.envelope.amplitude[rows, columns][one_a_step]
    places["score"] = score[rows, columns][one_a_step]
    score[rows, columns] = 0

    box = intersection((scan.box[0] + left * CELL, scan.box[1] + top * CELL, width * CELL, height * CELL), scan.box)
    assert box
    return Bands(spot.score, scan.channel, spot.centre, float(scan.envelope.amplitude[y, x]), None, box, places)


def _merged(worst_first: list[Bands]) -> list[Bands]:
    """Harmonics and side bands share their lines' place and direction, and join the worst of them."""
    result: list[Bands] = []
    for bands in worst_first:
        index = next((index for index, known in enumerate(result) if _is_part_of(known, bands)), None)
        if index is None:
            result.append(bands)
            continue
        known = result[index]
        places, box = np.concatenate([known.places, bands.places]), union(known.box, bands.box)
        result[index] = replace(_main(known, bands), places=places, box=box, score=known.score)
    return result[:MOST_FINDINGS]


def _is_part_of(known: Bands, bands: Bands) -> bool:
    if known.alias and bands.alias and known.cause and bands.cause:
        return is_repeat(known.box, known.cause.frequency, bands.box, bands.cause.frequency)
    return intersection(known.box, bands.box) is not None


def _main(known: Bands, bands: Bands) -> Bands:
    """Which speaks for both: a wave rather than a swirl, and an alias rather than its slower side band."""
    if bands.score < AS_BAD * known.score or not bands.cause:
        return known
    if not known.cause or not known.alias:
        return bands if bands.alias or not known.cause else known
    if not bands.alias:
        return known
    is_same_lines = math.dist(np.abs(bands.cause.frequency), np.abs(known.cause.frequency)) < 0.01
    ours, theirs = (INDIRECT if any(cause.replica) else 1 for cause in (bands.cause, known.cause))
    return bands if is_same_lines and ours * bands.amplitude > theirs * known.amplitude else known
