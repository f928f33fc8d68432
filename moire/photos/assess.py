"""One picture, one size, one resizer: from the real resize to a record."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from moire.arrays import Array, Box, pair, size_of
from moire.detect import visibility
from moire.detect.aliasing import Bands, closely, false_patch, judged
from moire.detect.false_signal import Resized, resized_by
from moire.detect.text import is_text
from moire.detect.waves import PEAK, WINDOW, Sightings, search
from moire.drawing.words import NOTHING_FOLDS
from moire.photos import advise
from moire.photos.prepare import Photo
from moire.photos.report import sentences
from moire.photos.report.origins import Borrowed
from moire.photos.results import Analysis, Finding
from moire.photos.search.patterns import safe_widths, width_to_hold
from moire.resampling.resizers import NEAREST, Resizer
from moire.resampling.sizes import in_source
from moire.spectral import sinusoid
from moire.spectral.channels import CHANNELS
from moire.theory import canonical, fold, is_aliased
from moire.threads import serial_blas

CLOSELY_MEASURED = 3  # findings; the others keep what their own window gives
BROKEN = 0.12  # the amplitude of a window's error at which letters are hard to read
TEXT_TRIES = 6


@dataclass(frozen=True, eq=False)
class Assessed:
    """A record, with what advice and pictures need. `peaks` are all that were seen, bands or not."""

    analysis: Analysis
    resized: Resized
    bands: Sequence[Bands] = ()
    peaks: Array = field(default_factory=lambda: np.empty(0, PEAK))
    suspects: Sequence[Finding] = ()
    frame: int | None = None  # its number in a clip


def assess(photo: Photo, resized: Resized, resizer: str, region: Box | None = None, prevented: bool = True) -> Assessed:
    """`region` is a box in new pixels. A clean result lists the bands that its resizer `prevented`, if asked."""
    record = Analysis(
        file=photo.file,
        size=photo.size,
        target_size=resized.size,
        resizer=resizer,
        verdict="clean",
        score=0.0,
        _origin=Borrowed(resized),
    )
    if max(resized.scale) <= 1:
        return Assessed(replace(record, notes=(NOTHING_FOLDS,)), resized)

    sightings = search(resized, region)
    bands = judged(resized, sightings.peaks)
    findings = _shown(photo, resized, bands) if bands else _prevented(photo, resized, region) if prevented else []

    score = max((finding.score or 0.0 for finding in findings), default=0.0)
    record = replace(
        record,
        verdict=visibility.verdict(score),
        score=score,
        safe_width=max((finding.safe_width for finding in findings), default=None),
        findings=tuple(findings),
        notes=tuple(_notes(resized, sightings, findings)),
    )
    return Assessed(record, resized, bands, sightings.peaks)


@serial_blas()
def with_advice(photo: Photo, assessed: Assessed, resizer: Resizer | None) -> Assessed:
    """With no `resizer` to try at other widths, only other resizers are advised."""
    result, resized = assessed.analysis, assessed.resized
    if not assessed.bands:
        return replace(assessed, analysis=replace(result, clean_resizers=()))
    places = [pair(each.best["centre"] * resized.scale) for each in assessed.bands]
    result = replace(
        result,
        clean_resizers=advise.clean_resizers(photo, resized.clean, assessed.peaks, result.resizer),
        clean_from_width=advise.clean_from_width(photo, resizer, resized.size, places) if resizer else None,
    )
    return replace(assessed, analysis=replace(result, advice=sentences.advice(result, photo.shown_size)))


def _shown(photo: Photo, resized: Resized, bands: Sequence[Bands]) -> list[Finding]:
    findings = []
    for rank, (each, finding) in enumerate(zip(bands, _explained(photo, resized, bands), strict=True)):
        in_window = pair(canonical(fold(each.best["alias"]))), float(each.best["amplitude"])
        measured, amplitude = closely(resized, each) if rank < CLOSELY_MEASURED else in_window
        finding = replace(
            finding,
            evidence="confirmed",
            alias_amplitude=amplitude,
            measured=measured,
            measured_amplitude=amplitude if measured else None,
            score=each.score,
        )
        findings.append(replace(finding, advice=sentences.of_bands(finding, size_of(resized.source), resized.size)))
    return findings


def _prevented(photo: Photo, resized: Resized, region: Box | None) -> list[Finding]:
    """The bands that no filter would give, each with the little that is left of it here."""
    if resized.is_unfiltered:
        return []
    bands, findings = _with_no_filter(resized, region), []
    for each, finding in zip(bands, _explained(photo, resized, bands), strict=True):
        left = float(abs(sinusoid.fit(false_patch(resized, each), fold(each.cause.unfolded)[None]))[0])
        finding = replace(finding, alias_amplitude=left, score=each.score * left / float(each.best["amplitude"]))
        if (finding.score or 0) < visibility.FAINT:  # else something is left there, but no bands
            advice = sentences.of_removed(finding, size_of(resized.source), resized.size)
            findings.append(replace(finding, advice=advice))
    return findings


def _with_no_filter(resized: Resized, region: Box | None = None) -> list[Bands]:
    bare = resized_by(NEAREST, resized.clean)
    return judged(bare, search(bare, region).peaks)


def _explained(photo: Photo, resized: Resized, bands: Sequence[Bands]) -> list[Finding]:
    """What the source has at each, and where the formula puts that."""
    image, scale, size = resized.source, resized.scale, size_of(resized.source)
    frequencies = [each.cause.frequency for each in bands]
    widths = safe_widths(image, frequencies, [each.peaks["centre"] * scale for each in bands], photo.shown_size)
    findings = []
    for each, frequency, safe_width in zip(bands, frequencies, widths, strict=True):
        at = _point(resized, each.best["centre"])
        findings.append(
            Finding(
                evidence="predicted",
                kind="text" if is_text(image, at, max(scale)) else "fold" if is_aliased(frequency, scale) else "beat",
                box=in_source(each.box, scale),
                at=at,
                frequency=frequency,
                amplitude=each.cause.amplitude,
                channel=CHANNELS[each.best["channel"]],
                folds_below_width=width_to_hold(frequency, size, photo.shown_size),
                safe_width=safe_width,
                alias=pair(canonical(fold(each.cause.unfolded))),
                _replica=each.cause.replica,
            )
        )
    return findings


def _notes(resized: Resized, sightings: Sightings, findings: Sequence[Finding]) -> list[str]:
    notes = [sentences.TOO_SMALL] * (min(resized.size) < WINDOW)
    if not any(finding.kind == "text" and finding.evidence == "confirmed" for finding in findings):
        notes += [sentences.broken_text(at) for at in _broken_text(resized, sightings, findings)]
    return notes


def _broken_text(resized: Resized, sightings: Sightings, findings: Sequence[Finding]) -> list[tuple[int, int]]:
    """The first of the worst windows, well apart, that lies on text."""
    errors = sightings.errors.copy()
    # Where stripes end against something plain, a window looks like strokes on paper.
    for x, y, width, height in (finding.box for finding in findings if finding.evidence == "confirmed"):
        off_box = abs(sightings.centres * resized.scale - (x + width / 2, y + height / 2)) - (width / 2, height / 2)
        errors[(off_box / resized.scale).max(axis=1) <= WINDOW / 2] = 0
    for _ in range(TEXT_TRIES):
        if errors.max(initial=0) < BROKEN:
            break
        centre = sightings.centres[errors.argmax()]
        if is_text(resized.source, at := _point(resized, centre), max(resized.scale)):
            return [at]
        errors[abs(sightings.centres - centre).max(axis=1) <= 2 * WINDOW] = 0
    return []


def _point(resized: Resized, centre: Array) -> tuple[int, int]:
    x, y = (centre * resized.scale).astype(int).tolist()
    return x, y
