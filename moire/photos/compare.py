"""Resize for real, and look for each predicted alias in the result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from moire import targets
from moire.arrays import Array, size_of
from moire.drawing.shown import Shown
from moire.errors import ArgumentError, unknown_name
from moire.io.images import MAX_MEGAPIXELS, Source, load
from moire.photos.analyze import assess
from moire.photos.measure import confirm
from moire.photos.measure_copy import inspect_copy
from moire.photos.report import text
from moire.photos.results import Analysis
from moire.resampling.resizers import resizer_named
from moire.resampling.sizes import SizeRequest
from moire.spectral.patterns import Patterns

if TYPE_CHECKING:
    from moire.drawing.sheet import Sheet

DEFAULT_RESIZERS = ("nearest", "safe")
TARGET_SOURCE_SIZE = (1200, 800)


@dataclass(frozen=True, eq=False)
class Comparison(Shown):
    """One `Analysis` and one resized picture for each resizer. Iterate over it, or index it by a resizer's name."""

    results: tuple[Analysis, ...]
    source: Array = field(repr=False)
    images: tuple[Array, ...] = field(repr=False)

    def __iter__(self) -> Iterator[Analysis]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, resizer: str | int) -> Analysis:
        if isinstance(resizer, int):
            return self.results[resizer]
        by_name = {str(result.resizer): result for result in self.results}
        if resizer not in by_name:
            raise unknown_name("compared resizer", resizer, by_name)
        return by_name[resizer]

    def _sources(self) -> list[str | None]:
        return [each.file for each in self]

    def _sentences(self) -> list[str]:
        return [line for each in self for line in text.analysis(each, measured=True)]

    def _figure(self) -> "Sheet":
        from moire.photos.report.compare_figure import compare_figure

        return compare_figure(self)


def compare(
    source: Source | targets.Target,
    *,
    width: int | None = None,
    height: int | None = None,
    fit: int | None = None,
    scale: float | None = None,
    resizers: str | Sequence[str] = DEFAULT_RESIZERS,
    resized: Source | None = None,
    max_megapixels: float = MAX_MEGAPIXELS,
) -> Comparison:
    """Shrink a file, an array or a target with each resizer, and measure the aliases that were predicted.

    A target is first rendered at 1200 by 800 pixels. With `resized`, a copy that something else made is measured
    in place of any resizer's.
    """
    request = SizeRequest(width, height, fit, scale)
    methods = [resizer_named(name) for name in dict.fromkeys([resizers] if isinstance(resizers, str) else resizers)]
    if not methods:
        raise ArgumentError("No resizer was named. Give at least one, such as 'nearest'.")
    if isinstance(source, targets.Target):
        source = targets.render(source, TARGET_SOURCE_SIZE)
    image, file = load(source, max_megapixels)
    if resized is not None:
        if request or resizers != DEFAULT_RESIZERS:
            raise ArgumentError("A resized copy has its own size and resizer. Leave those out.")
        copy, name = load(resized, max_megapixels)
        return Comparison((inspect_copy(image, copy, file, name or "array"),), image, (copy,))
    target, patterns = request.of(size_of(image)), Patterns(image)
    images = tuple(method(image, target) for method in methods)
    results = tuple(
        confirm(assess(patterns, request, method, file), image, small)
        for method, small in zip(methods, images, strict=True)
    )
    return Comparison(results, image, images)
