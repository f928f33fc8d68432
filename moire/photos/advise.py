"""What would make this picture clean? Nothing is advised that was not tried, by the same measurement.

Trying is cheap on a sampler: the picture's riskiest places, side by side. What passes there is tried on all of it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from moire.arrays import Array, Pair, Size, box_around, crop, pair, size_of
from moire.photos import judge
from moire.photos.judge_bands import judged
from moire.photos.measure import resized_by
from moire.photos.prepare import Photo
from moire.photos.search_bands import search
from moire.photos.search_patterns import places_of_patterns
from moire.resampling.resizers import RESIZERS, SAFE, Resizer
from moire.resampling.sizes import SizeRequest, ratios

COMMON = ("browser", "opencv:area", "pillow:bicubic", "pillow:lanczos")
MARGIN = 0.8  # of the least score that is not clean: the widths between those that are tried must hold too
MILDEST_SCALE, SCALE_STEP = 1.125, 1.05  # a milder shrink is of no use to anyone
PATCH = 48  # new pixels for each place in a sampler
FEW, MANY = 6, 36  # places: in the sampler that rules out, and in the one that stands in for a large picture
MOST_TRIED_WHOLE = 4e6  # pixels: other resizers take longer on a larger picture than all of its analysis


def clean_resizers(photo: Photo, clean: Array, places: Sequence[Pair], but: str | None) -> tuple[str, ...]:
    """At the size of the `clean` resize. `places` are where bands show with no filter, the worst first."""
    target, image = size_of(clean), photo.pixels
    scale, passed = ratios(photo.size, target), {name: photo.as_run(RESIZERS[name]) for name in COMMON if name != but}
    is_large = math.prod(photo.size) > MOST_TRIED_WHOLE
    for count in (FEW, MANY if is_large else None):
        if passed:
            picture, size = _sampler(image, places[:count] if count else (), scale, target)
            reference = clean if picture is image else SAFE(picture, size)
            passed = {name: each for name, each in passed.items() if not _faults(each, picture, size, reference)}
    return (*passed, SAFE.name)


def clean_from_width(photo: Photo, resizer: Resizer, target: Size, places: Sequence[Pair]) -> int:
    """The least width from which `resizer` stays clean, with the shape kept."""
    image, resizer = photo.pixels, photo.as_run(resizer)

    def passing(widths: Sequence[int], risky: Sequence[Pair]) -> list[int]:
        """Of these widths, from the largest down, those before the first that fails at the `risky` places."""
        for index, width in enumerate(widths):
            size = SizeRequest(width).of(photo.size)
            if _faults(resizer, *_sampler(image, risky, ratios(photo.size, size), size)):
                return list(widths[:index])
        return list(widths)

    widths = passing(list(_widths(photo.size, target)), places[:FEW])
    if widths and (patterns := places_of_patterns(image)[:MANY]):  # those that are harmless at the size that was asked
        widths = passing(widths, patterns)
    while widths and (faults := _faults(resizer, image, SizeRequest(widths[-1]).of(photo.size))):
        widths = passing(widths[:-1], faults[:FEW])
    return widths[-1] if widths else photo.size[0]


def _widths(size: Size, target: Size) -> Iterator[int]:
    scale, last = MILDEST_SCALE, None
    while scale < max(ratios(size, target)):
        if (width := math.ceil(size[0] / scale)) != last:
            yield (last := width)
        scale *= SCALE_STEP


def _faults(resizer: Resizer, image: Array, size: Size, clean: Array | None = None) -> list[Pair]:
    """Some places in the source where this resize gives bands, if there are any."""
    resized = resized_by(resizer, image, size, clean)
    found = judged(resized, search(resized).peaks, MARGIN * judge.FAINT, any_will_do=True)
    return [pair(bands.best["centre"] * resized.scale) for bands in found]


def _sampler(image: Array, places: Sequence[Pair], scale: Pair, target: Size) -> tuple[Array, Size]:
    """A picture and the size to shrink it to. It is the whole one where a sampler would be no smaller."""
    if not places or min(target) < PATCH or 2 * len(places) * PATCH**2 > math.prod(target):
        return image, target
    extent = (round(PATCH * scale[0]), round(PATCH * scale[1]))
    patches = [crop(image, box_around(place, extent, size_of(image))) for place in places]
    return np.concatenate(patches, axis=1), (PATCH * len(patches), PATCH)
