"""A copy that something else made, placed in its original and judged. `check` and `compare` share this."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from moire.arrays import size_of
from moire.detect.copies.changes import SMALL_LOGO, Changes, as_resize, changes_in, has_own_detail
from moire.detect.copies.placing import Placement, place
from moire.detect.copies.previews import UPRIGHT
from moire.detect.false_signal import Resized
from moire.detect.waves import AGREEMENT
from moire.drawing.words import dimensions, listed
from moire.errors import ReadError
from moire.image.boxes import boxes_of, centre_of, crop
from moire.image.colour import plane
from moire.image.pyramids import blurred
from moire.photos.advice import with_advice
from moire.photos.findings import Assessed, assess
from moire.photos.pictures import Held, PreparedPhoto
from moire.photos.remarks import suspected_colour, with_remarks
from moire.photos.results import Analysis, Check, ClipAnalysis, ClipCheck, Finding
from moire.threads import kept, meanwhile

SAME_SHADING = 0.015  # the rms by which two pictures with no detail to tell them by may differ

UNRELATED = (
    "it is another picture, or it was changed in a way that cannot be followed, such as a slant or a frame. "
    "Name the copy that was made from this original."
)
SWAPPED = "it {} than its original, so the two seem to be swapped. Name the original first."


class PlacingError(ReadError):
    """The copy does not show this original."""


class SwappedError(PlacingError):
    """The original shows the copy."""


@dataclass(frozen=True, eq=False)
class PlacedCopy:
    original: PreparedPhoto
    copy: PreparedPhoto
    placement: Placement
    suspects_in_whole: Callable[[], list[Finding]] | None = None  # of colour moiré, if that search has begun

    @classmethod
    def of(cls, original: PreparedPhoto, copy: PreparedPhoto, like: Placement | None = None) -> "PlacedCopy":
        """One that cannot be placed is assumed to show the whole, as a test pattern's does. Judging tests that."""
        previews = original.previews
        # Placing takes one core, and most copies turn out to show the whole.
        suspects = None if original.is_frame else meanwhile(partial(suspected_colour, original, previews.colour_levels))
        placement = place(previews, copy.previews, like) or Placement.assumed(original.size, copy.size)
        return cls(original, copy, placement, suspects if placement.crop[2:] == original.size else None)

    @kept
    def content(self) -> PreparedPhoto:
        """Turned as the original is, and without padding."""
        pixels = self.placement.content(self.copy.pixels)
        return (
            self.copy if self.placement.turn == UPRIGHT and size_of(pixels) == self.copy.size else PreparedPhoto(pixels)
        )

    @kept
    def changes(self) -> Changes:
        return changes_in(self.content.previews, self.original.previews, self.placement)

    @kept
    def resized(self) -> Resized:
        return as_resize(self.original.pixels, self.content.pixels, self.placement, self.changes)

    @kept
    def part(self) -> PreparedPhoto:
        """What the copy shows of the original."""
        return replace(self.original, pixels=crop(self.original.pixels, self.placement.crop), indexed=False)

    @property
    def is_whole(self) -> bool:
        return self.content is self.copy and self.placement.crop[2:] == self.original.size

    @property
    def is_found(self) -> bool:
        return self.placement.likeness is not None and self.changes.foreign_share <= SMALL_LOGO

    @property
    def is_beyond_doubt(self) -> bool:
        """Whether no other original could fit much better."""
        return self.placement.is_sure and not self.changes.tone and not self.changes.foreign_share

    def judged(self, resizer: str, advised: bool = True) -> Assessed:
        """As a resize of the `part`, in whose pixels the findings lie."""
        suspects = self.suspects_in_whole or meanwhile(partial(suspected_colour, self.part))
        assessed = self.measured(resizer)
        self.refuse_if_swapped()
        return with_remarks(self.part, self.finished(assessed, advised), suspects())

    def measured(self, resizer: str) -> Assessed:
        """A `PlacingError` if it differs from the original in more than aliasing and the `changes`."""
        assessed = assess(self.part, self.resized, resizer)
        if self.is_found or (self.placement.likeness is None and self._is_explained(assessed.analysis)):
            return assessed
        if self.placement.likeness:
            raise self._refused(
                f"it is much alike, but {self.changes.foreign_share:.0%} of it shows something else. It may be of "
                "another shot or colour, or lie under a large overlay. Name the copy that was made from this original."
            )
        if not self.original.is_frame and place(self.copy.previews, self.original.previews):
            raise self._refused(SWAPPED.format("shows more"), SwappedError)
        raise self._refused(UNRELATED)

    def refuse_if_swapped(self) -> None:
        if has_own_detail(self.content.pixels, self.placement):
            raise self._refused(SWAPPED.format("is larger and has finer detail"), SwappedError)

    def finished(self, assessed: Assessed, advised: bool = True) -> Assessed:
        """With the notes on what was done to the copy, and with its logo back on."""
        if advised and assessed.bands:
            assessed = with_advice(self.part, assessed, None)
        elif advised:
            assessed = replace(assessed, analysis=replace(assessed.analysis, clean_resizers=()))
        analysis = replace(assessed.analysis, notes=(*assessed.analysis.notes, *self._notes(), *self.copy.notes))
        return replace(assessed, analysis=analysis, resized=replace(assessed.resized, made=self.content.pixels))

    def as_check(self, assessed: Assessed, file: str | None, **of_clip: float | None) -> Assessed:
        """With a record whose places are those of the whole original."""
        x, y = self.placement.crop[:2]
        findings = tuple(
            replace(each, at=(each.at[0] + x, each.at[1] + y), box=(each.box[0] + x, each.box[1] + y, *each.box[2:]))
            for each in assessed.analysis.findings
        )
        fields: dict[str, Any] = vars(assessed.analysis) | of_clip
        fields |= {"file": file, "size": self.original.size, "findings": findings}
        fields["_origin"] = Held(self.original.pixels, self.content.pixels)
        kind = ClipCheck if isinstance(assessed.analysis, ClipAnalysis) else Check
        return replace(assessed, analysis=kind(**fields, original=self.original.file, crop=self.placement.crop))

    def _is_explained(self, analysis: Analysis) -> bool:
        """Whether the bands that the formula predicts are all that sets the two apart."""
        difference = plane(self.resized.on_grid) - self.resized.clean.brightness
        bands = math.hypot(*(each.alias_amplitude or 0 for each in analysis.findings if _is_as_predicted(each)))
        return not self.changes.foreign_share and blurred(difference, 1.5).std() <= SAME_SHADING + bands

    def _refused(self, reason: str, kind: type[PlacingError] = PlacingError) -> PlacingError:
        names = self.copy.file or "the copy", self.original.file or "the original"
        return kind(f"Cannot compare {names[0]} with {names[1]}: {reason}")

    def _notes(self) -> list[str]:
        turn, done = self.placement.turn, []
        if turn.is_mirrored:
            done.append("mirrored")
        if turn.quarters:
            done.append("turned")
        if math.prod(self.content.size) < math.prod(self.copy.size):
            done.append(f"padded to {dimensions(self.copy.size)}")
        if min(np.divide(self.content.size, self.part.size)) > 1:
            done.append("enlarged")
        if self.changes.tone:
            done.append("changed in tone")
        notes = [f"The copy is {listed(done)}. That was allowed for."] if done else []
        if share := self.changes.foreign_share:
            cell = np.divide(self.content.size, size_of(self.changes.foreign))
            x, y = centre_of(boxes_of(self.changes.foreign, cell)[0]).astype(int)
            notes.append(
                f"{max(share, 0.001):.1%} of the copy, mostly at ({x}, {y}) in it, shows something that the original "
                "does not, such as a logo. That part was not judged."
            )
        return notes


def likeliest(*rivals: PlacedCopy) -> PlacedCopy:
    """Of one copy in several originals. Its `changes` are worked out only where they decide."""
    found = [each for each in rivals if each.is_found] or rivals
    return found[0] if len(found) == 1 else min(found, key=lambda each: each.changes.misfit)


def _is_as_predicted(finding: Finding) -> bool:
    """Another picture differs everywhere, and so also gives something near any alias."""
    if finding.evidence != "confirmed" or finding.alias is None:
        return False
    return math.dist(np.abs(finding.alias), np.abs(finding.measured or finding.alias)) <= AGREEMENT / 2
