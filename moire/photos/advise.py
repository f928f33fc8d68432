"""What would make this picture clean? Nothing is advised that was not tried, by the same measurement.

Trying is cheap on a sampler: the picture's riskiest places, side by side. What passes there is tried on all of it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from moire.arrays import Array, Pair, Size, box_around, crop, pair, size_of
from moire.detect import visibility
from moire.detect.aliasing import judged
from moire.detect.boxes import best_of_each
from moire.detect.false_signal import Clean, resized_by
from moire.detect.waves import search
from moire.photos.prepare import Photo
from moire.photos.search.patterns import places_of_patterns
from moire.resampling.resizers import RESIZERS, SAFE, Resizer
from moire.resampling.sizes import SizeRequest, ratios
from moire.theory.folding import NYQUIST

# Those of each row leak more than those of the row before, so they are tried only if that one is clean.
COMMON = (("pillow:lanczos",), ("pillow:bicubic",), ("opencv:area", "browser"))
MARGIN = 0.8  # of the least score that is not clean: the widths between those that are tried must hold too
MILDEST_SCALE, SCALE_STEP = 1.125, 1.05  # a milder shrink is of no use to anyone
MILDER_STEPS = 2  # but "from this width up" speaks of those too
PATCH = 48  # new pixels for each place in a sampler
FEW, MANY = 6, 32  # places in a sampler: to rule a resize out, and to stand in for the picture between two widths
LEAK_HALVED = 0.04  # cycles per new pixel: over this, the leak of a good filter falls by half


def clean_resizers(photo: Photo, clean: Clean, peaks: Array, but: str | None) -> tuple[str, ...]:
    """At the size of the `clean` resize. `peaks` are those that the resizer `but` gave."""
    sampler = _sampler(photo.pixels, _likeliest_leaks(peaks, ratios(photo.size, clean.size)), clean.size)
    trials = [clean] if sampler.size == clean.size else [sampler, clean]

    passed = [SAFE.name]
    for names in COMMON:
        tried = [RESIZERS[name] for name in names if name != but and photo.as_run(RESIZERS[name]) is RESIZERS[name]]
        good = [each.name for each in tried if not any(_faults(each, trial) for trial in trials)]
        if but in names or len(good) < len(tried):
            return (*good, *passed)
        passed = good + passed
    return tuple(passed)


def clean_from_width(photo: Photo, resizer: Resizer, target: Size, places: Sequence[Pair]) -> int:
    """The least width from which `resizer` stays clean, with the shape kept."""
    image, resizer = photo.pixels, photo.as_run(resizer)

    def passing(widths: Sequence[int], risky: Sequence[Pair]) -> list[int]:
        """Of these widths, from the largest down, those before the first that fails at the `risky` places."""
        for index, width in enumerate(widths):
            size = SizeRequest(width).of(photo.shown_size)
            if _faults(resizer, _sampler(image, risky, size)):
                return list(widths[:index])
        return list(widths)

    def are_of_use(widths: Sequence[int]) -> bool:
        return bool(widths) and widths[-1] <= photo.shown_size[0] / MILDEST_SCALE + 1

    widths = passing(list(_widths(photo.shown_size, target)), places[:FEW])
    if are_of_use(widths) and (patterns := places_of_patterns(image)[:MANY]):  # harmless at the size that was asked
        widths = passing(widths, patterns)
    while are_of_use(widths):
        least = SizeRequest(widths[-1]).of(photo.shown_size)
        if not (faults := _faults(resizer, Clean(image, least), every=True)):
            return widths[-1]
        widths = passing(widths[:-1], faults)
    return photo.shown_size[0]


def _likeliest_leaks(peaks: Array, scale: Pair) -> list[Pair]:
    """Every filter leaks most just beyond the Nyquist limit, from where lines fold to just inside it."""
    beyond = NYQUIST - abs(peaks["alias"]).max(axis=1)
    risk = (
        peaks["score"]
        * visibility.falseness(NYQUIST + beyond[:, None])
        * 0.5 ** (np.maximum(beyond, 0.1) / LEAK_HALVED)
    )
    return [pair(centre * scale) for centre in peaks["centre"][best_of_each(peaks["group"], risk)[:FEW]]]


def _widths(size: Size, target: Size) -> Iterator[int]:
    scale, last = MILDEST_SCALE / SCALE_STEP**MILDER_STEPS, None
    while scale < max(ratios(size, target)):
        if (width := math.ceil(size[0] / scale)) != last:
            yield (last := width)
        scale *= SCALE_STEP


def _faults(resizer: Resizer, clean: Clean, every: bool = False) -> list[Pair]:
    """Places in the source where this resize gives bands: at least one if there are any, or else `every` one."""
    resized = resized_by(resizer, clean)
    found = judged(resized, search(resized).peaks, MARGIN * visibility.FAINT, any_will_do=not every)
    return [pair(bands.best["centre"] * resized.scale) for bands in found]


def _sampler(image: Array, places: Sequence[Pair], target: Size) -> Clean:
    """To be shrunk as `image` is to `target`. It is the whole picture where a sampler would be hardly smaller."""
    if not places or min(target) < PATCH or 2 * len(places) * PATCH**2 > math.prod(target):
        return Clean(image, target)
    scale = ratios(size_of(image), target)
    extent = (round(PATCH * scale[0]), round(PATCH * scale[1]))
    patches = [crop(image, box_around(place, extent, size_of(image))) for place in places]
    return Clean(np.concatenate(patches, axis=1), (PATCH * len(patches), PATCH))
