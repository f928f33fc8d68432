"""What a clip's format adds to the answer for one of its frames."""

from collections.abc import Iterable

from moire.io.video.frames import Frame
from moire.photos.prepare import Photo
from moire.photos.report import sentences
from moire.photos.results import Finding

# Cycles per pixel, downward. Two fields alternate row by row, which is 0.5; a moving shape's outline spreads that.
COMB_FROM = 0.46


def photo_of_frame(frame: Frame, name: str | None = None) -> Photo:
    return Photo(frame.pixels, name, aspect=frame.aspect, interlaced=frame.interlaced)


def format_notes(photo: Photo, findings: Iterable[Finding]) -> list[str]:
    notes = [sentences.stretched(photo.size, photo.shown_size)] * (photo.shown_size != photo.size)
    if photo.interlaced:
        notes += [sentences.combed(each.at) for each in findings if _is_comb(each)][:1]
    return notes


def _is_comb(finding: Finding) -> bool:
    """Lines that the resizer removed are the cause of no bands."""
    return finding.evidence in ("confirmed", "pattern") and abs(finding.frequency[1]) >= COMB_FROM
