"""Which patterns does this picture hold, and has it colour moiré already?"""

from dataclasses import replace

from moire.arrays import Size
from moire.photos import judge
from moire.photos.advise import advise
from moire.photos.results import Analysis, Finding
from moire.photos.search import covered_area, finding_of, locate, safe_width_of, width_to_hold
from moire.photos.search_colour import Bands, suspected_bands
from moire.spectral.patterns import Patterns


def survey(patterns: Patterns) -> Analysis:
    listed = list_patterns(patterns)
    suspects = [_suspected(bands, patterns.size) for bands in suspected_bands(patterns.image, patterns.effort)]
    score = max((finding.score or 0.0 for finding in suspects), default=0.0)
    return replace(listed, verdict=judge.verdict(score), score=score, findings=(*suspects, *listed.findings))


def _suspected(bands: Bands, size: Size) -> Finding:
    width = width_to_hold(bands.frequency, size)
    finding = Finding(
        evidence="colour", **vars(bands), folds_below_width=width, safe_width=width, score=bands.amplitude
    )
    return replace(finding, advice=advise(finding, size, None))


def list_patterns(patterns: Patterns) -> Analysis:
    samples = patterns.samples()
    strength = samples["amplitude"] * judge.colour_weight(samples["channel"]) * judge.exposure(samples["share"])
    # Each pattern is judged at the size where it would be at its worst: one period to a pixel.
    merit = strength * judge.largeness(covered_area(samples, strength) * (samples["frequency"] ** 2).sum(axis=1))
    located = locate(patterns, samples, merit * (merit >= judge.FAINT), 0)
    findings = [finding_of(samples, lead, probe, patterns.size) for lead, probe in located]
    return Analysis(
        file=None,
        size=patterns.size,
        safe_width=safe_width_of(samples, patterns.size),
        findings=tuple(replace(finding, advice=advise(finding, patterns.size, None)) for finding in findings),
    )
