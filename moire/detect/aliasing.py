"""Which groups of peaks are bands, and how plainly each shows.

Bands either speak for themselves, or come from a pattern that the source really has. Hairs, twigs and jagged edges
give peaks too, but do neither.
"""

import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from moire.arrays import Array, Box, Pair, box_around, pair
from moire.detect import causes, visibility
from moire.detect.boxes import MOST_FINDINGS, is_repeat, union
from moire.detect.causes import Cause
from moire.detect.false_signal import Resized
from moire.detect.waves import ICON_SIDE, STEP, WINDOW
from moire.spectral import sinusoid
from moire.theory import canonical, fold

# A plain window is mostly one slow wave, well above what the picture really has at that spacing.
PLAIN_SHARE, PLAIN_BELOW, PLAIN_OVER_REAL = 0.45, 0.33, 1.6
PLAIN_ALONE, PLAIN_WINDOWS = 0.06, 3  # an amplitude at which one such window is enough; else this many are needed
# Summed over a group: log(prominence / USUAL_PROMINENCE). Natural photos reach 2.6, along an edge with a halo.
USUAL_PROMINENCE, EVIDENCE, SOME_EVIDENCE = 2.5, 3.2, 0.7
# The lines' prominence in the source: with some evidence, in an icon, and with next to no evidence.
PERIODIC, PERIODIC_IN_ICON, SURELY_PERIODIC = 4.5, 5.5, 10.0
WORTH_A_DOUBT = 1.3  # times the least score: what barely shows is flagged only on good evidence
EXPLAINED = 0.35  # of the alias's amplitude, the least that its cause must account for
MOST_EXPLAINED, MOST_DOUBTS = 24, 10  # groups, the strongest first
# Shares of the bands' usual amplitude: a window that only grazes them has under the first, one full of them the second.
INSIDE, FILLED = 0.45, 0.85
AS_BAD, SAME_LINES = 0.45, 0.002  # of a score; and in cycles per source pixel
STEADY, WIDEST = 0.9, 256  # a window grows, up to this many new pixels, while the amplitude keeps this share


@dataclass(frozen=True, eq=False)
class Bands:
    """In new pixels. `best` is the peak that speaks for all the `peaks`."""

    best: Array
    peaks: Array
    cause: Cause
    score: float
    box: Box


def judged(resized: Resized, peaks: Array, least: float = visibility.FAINT, any_will_do: bool = False) -> list[Bands]:
    """The bands that score `least` or more, worst first: one for each pattern and direction."""
    return _merged(all_bands(resized, peaks, least, any_will_do))


def all_bands(
    resized: Resized, peaks: Array, least: float, any_will_do: bool = False, most: int = MOST_EXPLAINED
) -> list[Bands]:
    """Worst first, with each harmonic and side band on its own."""
    score, is_evident, is_likely = _weighed(peaks)
    is_likely |= max(resized.size) < ICON_SIDE
    likely = _strongest(score * (1 + is_evident), is_likely & (score >= least), most)
    if any_will_do and (evident := _explained(resized, peaks, likely[is_evident[likely]][:1], least)):
        return evident
    found, doubtful = list[Bands](), list[Bands]()
    for bands in _explained(resized, peaks, likely, least):
        (found if _is_sure(bands, is_evident[bands.best["group"]], least, resized) else doubtful).append(bands)

    # What could still worsen the verdict is put to the tile search, which sees the source's lines with less noise.
    worst = max((bands.score for bands in found), default=0.0)
    if worst < (least if any_will_do else visibility.MOIRE):
        least_doubt = max(worst, WORTH_A_DOUBT * least)
        doubtful = [bands for bands in doubtful if bands.score >= WORTH_A_DOUBT * least]
        unlikely = _strongest(score, ~is_likely & (score >= least_doubt), MOST_DOUBTS)
        doubtful = _worst_first(doubtful + _explained(resized, peaks, unlikely, least_doubt))[:MOST_DOUBTS]
        places = np.array([bands.best["centre"] * resized.scale for bands in doubtful])
        frequencies = np.array([bands.cause.frequency for bands in doubtful])
        found += compress(doubtful, causes.are_patterns(resized.source, places, frequencies))
    return _worst_first(found)


def _is_sure(bands: Bands, is_evident: bool, least: float, resized: Resized) -> bool:
    periodic = bands.cause.prominence
    if min(resized.size) < WINDOW / 2:  # in so few pixels, anything is one wave
        return periodic >= SURELY_PERIODIC
    if max(resized.size) < ICON_SIDE:  # there are no neighbours to ask
        return is_evident or periodic >= PERIODIC_IN_ICON
    is_slight = len(bands.peaks) == 1 or bands.score < WORTH_A_DOUBT * least
    return is_evident or periodic >= (SURELY_PERIODIC if is_slight else PERIODIC)


def _weighed(peaks: Array) -> tuple[Array, Array, Array]:
    """For each group: its worst score, whether it speaks for itself, and whether it has any support at all."""
    group = peaks["group"]

    def highest(values: Array) -> Array:
        result = np.zeros(group.max(initial=-1) + 1)
        np.maximum.at(result, group, values)
        return result

    is_pure = peaks["share"] >= PLAIN_SHARE
    is_plain = is_pure & (np.hypot(*peaks["alias"].T) <= PLAIN_BELOW) & (peaks["over_real"] >= PLAIN_OVER_REAL)
    evidence = np.bincount(group, np.log(np.maximum(peaks["prominence"] / USUAL_PROMINENCE, 1)))
    is_evident = (np.bincount(group, is_plain) >= PLAIN_WINDOWS) | (evidence >= EVIDENCE)
    is_evident |= highest(is_plain * peaks["amplitude"]) >= PLAIN_ALONE
    has_support = (np.bincount(group) > 1) & (evidence >= SOME_EVIDENCE)
    return highest(peaks["score"]), is_evident, is_evident | has_support | (highest(is_pure) > 0)


def _strongest(merit: Array, eligible: Array, most: int) -> Array:
    [groups] = np.nonzero(eligible)
    return groups[np.argsort(-merit[groups], kind="stable")[:most]]


def _explained(resized: Resized, peaks: Array, groups: Array, least: float) -> list[Bands]:
    """Those of the groups whose cause the source holds."""
    members = [peaks[peaks["group"] == group] for group in groups]
    best = np.array([_most_central(each) for each in members], peaks.dtype)
    found = []
    for peak, group, cause in zip(best, members, causes.causes(resized.source, resized.size, best), strict=True):
        finest = np.maximum(np.abs(cause.unfolded), np.abs(cause.frequency) * resized.scale)
        score = float(peak["score"] * visibility.falseness(finest))
        if score >= least and cause.reach >= EXPLAINED * peak["amplitude"]:
            found.append(Bands(peak, group, cause, score, _extent(group, resized)))
    return found


def _worst_first(bands: list[Bands]) -> list[Bands]:
    return sorted(bands, key=lambda each: -each.score)


def _most_central(group: Array) -> Array:
    """Among windows that are as bad as each other, the middle one is furthest from the pattern's edges."""
    equals = group[group["score"] >= 0.97 * group["score"].max()]
    central: Array = equals[((equals["centre"] - equals["centre"].mean(axis=0)) ** 2).sum(axis=1).argmin()]
    return central


def _extent(group: Array, resized: Resized) -> Box:
    usual, size = np.sort(group["amplitude"])[len(group) * 3 // 4], np.array(resized.size)
    inside, filled = (group["centre"][group["amplitude"] >= share * usual] for share in (INSIDE, FILLED))
    # No window is centred nearer to a border than half its side.
    low = np.where(filled.min(axis=0) <= WINDOW / 2, 0, inside.min(axis=0) - STEP / 2)
    high = np.where(filled.max(axis=0) >= size - WINDOW / 2, size, inside.max(axis=0) + STEP / 2)
    left, top, right, bottom = np.concatenate([low, high]).astype(int).tolist()
    return left, top, right - left, bottom - top


def _merged(worst_first: list[Bands]) -> list[Bands]:
    """Harmonics and side bands share their lines' place and direction, and join the worst of them."""
    result: list[Bands] = []
    for bands in worst_first:
        for index, known in enumerate(result):
            if is_repeat(known.box, known.cause.frequency, bands.box, bands.cause.frequency):
                # A side band can score a little more than the alias that it belongs to, by being slower.
                is_same = math.dist(np.abs(bands.cause.frequency), np.abs(known.cause.frequency)) < SAME_LINES
                is_stronger = bands.best["amplitude"] > known.best["amplitude"]
                is_main = is_same and is_stronger and bands.score >= AS_BAD * known.score
                peaks, box = np.concatenate([known.peaks, bands.peaks]), union(known.box, bands.box)
                result[index] = replace(bands if is_main else known, peaks=peaks, box=box, score=known.score)
                break
        else:
            result.append(bands)
    return result[:MOST_FINDINGS]


def closely(resized: Resized, bands: Bands) -> tuple[Pair | None, float]:
    """The alias's frequency and amplitude, in the widest window over which it is steady.

    The frequency is None where less than a cycle fits, which shows as a change of tone.
    """
    predicted = fold(bands.cause.unfolded)[None]
    frequency, amplitude, has_cycles = bands.best["alias"][None], 0.0, False
    for side in WINDOW << np.arange(int(np.log2(WIDEST / WINDOW)) + 1):
        patch = false_patch(resized, bands, int(side))
        is_slow = np.hypot(*(predicted[0] * patch.shape[:0:-1])) < 1
        refined = predicted if is_slow else sinusoid.refine(patch, frequency, steps=(0.2,))
        strength = float(abs(sinusoid.fit(patch, refined))[0])
        if strength < STEADY * amplitude and has_cycles:
            break
        frequency, amplitude, has_cycles = refined, strength, not is_slow
        if side >= max(resized.size):
            break
    return (pair(canonical(fold(frequency[0]))) if has_cycles else None), amplitude


def false_patch(resized: Resized, bands: Bands, side: int = WINDOW) -> Array:
    """The error around the worst spot, in its channel, as a stack of one patch."""
    channel, box = int(bands.best["channel"]), box_around(bands.best["centre"], (side, side), resized.size)
    in_colour = bool(channel) and (resized.made is None or resized.made.ndim == 3)  # a copy may have lost its colour
    return np.ascontiguousarray(resized.planes(box, in_colour)[0][None, ..., channel * in_colour])
