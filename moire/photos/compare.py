"""`compare`: several resizers side by side, or a copy that something else resized."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from moire.arrays import Array
from moire.drawing.shown import Record
from moire.errors import ArgumentError, unknown_name
from moire.io.images import MAX_MEGAPIXELS, Source
from moire.photos.analyze import examined
from moire.photos.copies import PlacedCopy
from moire.photos.findings import Assessed, with_prevented
from moire.photos.pictures import Held, PreparedPhoto, prepare
from moire.photos.report import sentences
from moire.photos.results import Analysis, Check
from moire.records import SCHEMA
from moire.resampling.resizers import ResizeFunction, resizer_from
from moire.resampling.sizes import SizeRequest
from moire.threads import serial_blas

if TYPE_CHECKING:
    from moire.drawing.sheet import Sheet

DEFAULT_RESIZERS = ("nearest", "safe")


@dataclass(frozen=True, eq=False)
class Comparison(Record):
    """One `Analysis` and one resized picture for each resizer. Iterate over it, or index it by a resizer's name."""

    results: tuple[Analysis, ...]
    source: Array = field(repr=False)
    images: tuple[Array, ...] = field(repr=False)

    @classmethod
    def _of(cls, answers: Sequence[Assessed]) -> "Comparison":
        images = tuple(each.resized.shown for each in answers)
        source = answers[0].resized.source
        results = tuple(replace(each.analysis, _origin=Held(source, each.resized.shown)) for each in answers)
        return cls(results, source, images)

    def to_dict(self) -> dict[str, Any]:
        """Its `results` are the records that `--json` prints, one for each resizer."""
        return {"schema": SCHEMA, "results": [each.to_dict() for each in self]}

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
        lines = [line for each in self for line in sentences.analysis(each, in_figures=True)]
        return lines + sentences.closing({each.resizer for each in self}, any(each.advice for each in self))

    def _figure(self) -> "Sheet":
        from moire.photos.report.compare_figure import compare_figure

        return compare_figure(self)


def compare(
    source: Source,
    *,
    width: int | None = None,
    height: int | None = None,
    fit: int | None = None,
    scale: float | None = None,
    resizers: str | ResizeFunction | Sequence[str | ResizeFunction] = DEFAULT_RESIZERS,
    resized: Source | None = None,
    max_megapixels: float = MAX_MEGAPIXELS,
) -> Comparison:
    """Shrink a picture with each resizer, and keep the results beside their analyses.

    With `resized`, a copy that something else made is measured in place of any resizer's. If it is cropped, the
    source is cut alike. `check` does the same for folders and clips.
    """
    request = SizeRequest(width, height, fit, scale)
    given = [resizers] if isinstance(resizers, str) or callable(resizers) else resizers
    methods = [resizer_from(each) for each in dict.fromkeys(given)]
    if not methods:
        raise ArgumentError("No resizer was named. Give at least one, such as 'nearest'.")
    photo = prepare(source, max_megapixels)
    if resized is None:
        request.of(photo.size)  # refuses a request for no size
        answers = examined(photo, [(request, method) for method in methods])
        if cropping := [each.analysis.resizer for each in answers if isinstance(each.analysis, Check)]:
            raise ArgumentError(f"{cropping[0]} also crops, pads or turns the picture. Give it to moire.check.")
    elif request or resizers != DEFAULT_RESIZERS:
        raise ArgumentError("A resized copy has its own size and resizer. Leave those out.")
    else:
        answers = [_measured_copy(photo, prepare(resized, max_megapixels, like=photo))]
    return Comparison._of(answers)


@serial_blas()
def _measured_copy(photo: PreparedPhoto, copy: PreparedPhoto) -> Assessed:
    placed = PlacedCopy.of(photo, copy)
    assessed = with_prevented(placed.part, placed.judged(f"copy:{copy.file or 'array'}"))
    if placed.part.size != photo.size:
        notes = (sentences.only_a_part(placed.placement.crop), *assessed.analysis.notes)
        assessed = replace(assessed, analysis=replace(assessed.analysis, notes=notes))
    return assessed
