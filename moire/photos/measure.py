"""Looking for predicted aliases in a resized picture."""

from dataclasses import replace

import numpy as np

from moire.arrays import Array, Pair, Size, crop, pair, size_of
from moire.photos.predict import WINDOW_IN_TARGET
from moire.photos.results import Analysis, Finding
from moire.resampling.sizes import ratios
from moire.spectral import local
from moire.spectral.channels import plane
from moire.spectral.peaks import Spectrum
from moire.spectral.tiles import LEAST_AMPLITUDE
from moire.theory import fold

WIDEST_WINDOW = 1200  # source pixels
SEARCH_BINS, MATCH_BINS = 2, 1.0  # the strongest bin this near is refined, and counts if it ends up that near
OVER_SURROUNDINGS = 2.5  # a peak stands this far above the median around it, and above what the source has there


def confirm(prediction: Analysis, image: Array, small: Array, widest: int = WIDEST_WINDOW) -> Analysis:
    """`prediction` with what the resized picture `small` really shows at each finding."""
    return replace(
        prediction, findings=tuple(_measured(finding, image, small, widest) for finding in prediction.findings)
    )


def _measured(finding: Finding, image: Array, small: Array, widest: int) -> Finding:
    if finding.alias is None:
        return finding
    scale = ratios(size_of(image), size_of(small))
    steady, expected = expected_at(finding, image, size_of(small), widest)
    seen = peak_near(small, expected)
    # Slow aliases share the spectrum with the picture's real content.
    [real] = local.measure(image, [replace(steady, frequency=pair(np.divide(finding.alias, scale)))], steps=())
    if seen is None or seen.amplitude < max(LEAST_AMPLITUDE, OVER_SURROUNDINGS * real.amplitude):
        return finding
    return replace(finding, evidence="confirmed", measured=seen.frequency, measured_amplitude=seen.amplitude)


def expected_at(
    finding: Finding, image: Array, target: Size, widest: int = WIDEST_WINDOW
) -> tuple[local.Probe, local.Probe]:
    """The widest window of the source over which the pattern is steady, and its alias in the same window resized."""
    assert finding.alias is not None
    scale = ratios(size_of(image), target)
    start = local.Probe(pair(finding.at), round(WINDOW_IN_TARGET * max(scale)), finding.channel, finding.frequency)
    [steady] = local.widen(image, local.measure(image, [start]), widest)
    side = round(steady.side / max(scale))
    return steady, local.Probe(pair(np.divide(finding.at, scale)), side, finding.channel, finding.alias)


def peak_near(image: Array, expected: local.Probe) -> local.Probe | None:
    patch = plane(crop(image, expected.box(image)), expected.channel)
    spectrum = Spectrum(patch)
    near, around = (_bins(expected.frequency, reach, size_of(patch)) for reach in (SEARCH_BINS, 6))
    strongest = near[spectrum.at(near).argmax()]
    if spectrum.at(strongest) <= OVER_SURROUNDINGS * np.median(spectrum.at(around)):
        return None
    [peak] = local.measure(image, [replace(expected, frequency=pair(strongest))])
    miss = min(
        abs(fold(np.multiply(peak.frequency, sign) - expected.frequency) * spectrum.size).max() for sign in (1, -1)
    )
    return peak if miss <= MATCH_BINS else None


def _bins(frequency: Pair, reach: int, size: Size) -> Array:
    offsets = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    bins: Array = (np.rint(np.multiply(frequency, size)) + offsets) / size
    return bins
