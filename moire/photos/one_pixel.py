"""Would one pixel less change what a browser shows?

An exact halving averages pairs of pixels. On an odd side the samples drift onto single pixels, and let fine lines
through. And a target that is one pixel wider than a halving does without that halving.
"""

from collections.abc import Iterator

from moire.arrays import Array, Size, size_of
from moire.detect import visibility
from moire.detect.aliasing import all_bands
from moire.detect.false_signal import Clean, resized_by
from moire.detect.scan import scan
from moire.photos.prepare import Photo
from moire.photos.report import sentences
from moire.photos.results import Analysis
from moire.records import Verdict
from moire.resampling.browser import halvings
from moire.resampling.resizers import Resizer
from moire.resampling.sizes import SizeRequest

NEAR_THE_NULL = 0.7  # cycles per pixel of the last halving, which then weakens such lines by half or more
CHANGE = 1.5  # times the score: less is only a verdict on its threshold


def one_pixel_notes(photo: Photo, result: Analysis, resizer: Resizer) -> Iterator[str]:
    """Each such resize is really tried, but only on a picture with lines that the last halving cannot hold."""
    target = result.target_size
    if not (target and result.findings and resizer.name.startswith("browser")) or photo.shown_size != photo.size:
        return

    def changed(image: Array, size: Size) -> Verdict | None:
        resized = resized_by(resizer, Clean(image, size))
        score = max((bands.score for bands in all_bands(resized, scan(resized), visibility.FAINT / CHANGE)), default=0)
        lower, higher = sorted([score, result.score or 0])
        verdict = visibility.verdict(score)
        return verdict if verdict != result.verdict and higher >= CHANGE * lower else None

    count = len(halvings(photo.size, target))
    narrower = SizeRequest(max(target[0] - 1, 1)).of(photo.size)
    is_in_shape = target == SizeRequest(target[0]).of(photo.size)
    if is_in_shape and len(halvings(photo.size, narrower)) > count and (verdict := changed(photo.pixels, narrower)):
        yield sentences.one_narrower(narrower[0], verdict)

    # On an odd side that is halved twice, Chromium draws what `browser` does only on some pages.
    if count == 0 or (count > 1 and resizer.name == "browser"):
        return
    for axis, cropped in enumerate((photo.pixels[:, :-1], photo.pixels[:-1])):
        changes_halving = photo.size[axis] % 2**count in (0, 1)
        has_fine_lines = any(abs(each.frequency[axis]) > NEAR_THE_NULL / 2**count for each in result.findings)
        if changes_halving and has_fine_lines and (verdict := changed(cropped, target)):
            yield sentences.one_cropped(size_of(cropped), verdict)
