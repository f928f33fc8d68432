"""What aliasing does a copy really have, that something else resized?"""

import math
from dataclasses import replace

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from moire.arrays import Array, as_rgb, crop, size_of, to_uint8, to_unit
from moire.errors import ReadError
from moire.photos import judge
from moire.photos.advise import advise
from moire.photos.analyze import assess
from moire.photos.measure import expected_at, peak_near
from moire.photos.results import Analysis, Finding
from moire.resampling.resizers import NEAREST, SAFE
from moire.resampling.sizes import SizeRequest, ratios
from moire.spectral import local
from moire.spectral.channels import plane
from moire.spectral.patterns import Patterns
from moire.spectral.tiles import LEAST_AMPLITUDE

TAPS = 5  # of the small filter that takes our clean resize to the copy's shift and sharpness
STIFFNESS = 0.01**2  # detail weaker than this does not bend that filter, or it would learn the alias itself
ALIKE, PLAIN = 0.8, 0.015  # the correlation of the same picture; and the contrast under which it says nothing
MATCH_SIDE, LEAST_MATCHES, MOST_DRIFT = 900, 10, 1.5


def inspect_copy(image: Array, copy: Array, file: str | None, name: str) -> Analysis:
    """The findings of `image`, each with the amplitude that its alias has in `copy`."""
    size, target = size_of(image), size_of(copy)
    if max(ratios(size, target)) < 1:
        raise ReadError(f"The copy {name} is larger than its source. Name the source first, and the copy in --resized.")
    unfiltered = assess(Patterns(image), SizeRequest(*target), NEAREST, file)
    clean = SAFE(to_unit(image), target)
    residue = _residue(to_unit(copy), clean)
    findings = sorted((_as_measured(f, image, residue) for f in unfiltered.findings), key=lambda f: -(f.score or 0))
    if difference := _difference(image, copy, clean, findings):
        raise ReadError(f"Cannot compare {name} with {file or 'the source'}: {difference}")
    score = max((finding.score or 0.0 for finding in findings), default=0.0)
    return replace(
        unfiltered,
        resizer=f"copy:{name}",
        verdict=judge.verdict(score),
        score=score,
        findings=tuple(replace(finding, advice=advise(finding, size, target)) for finding in findings),
        notes=unfiltered.notes if max(ratios(size, target)) <= 1 else (),
    )


def _residue(copy: Array, clean: Array) -> Array:
    """What the copy holds that no shifted, softened or sharpened clean resize does."""
    ours, theirs = plane(clean), plane(copy)
    step, identity = max(int(math.sqrt(ours.size / 40_000)), 1), np.eye(TAPS**2)[TAPS**2 // 2]
    around = sliding_window_view(np.pad(ours - ours.mean(), TAPS // 2, "edge"), (TAPS, TAPS))[::step, ::step]
    terms, wanted = around.reshape(-1, TAPS**2).astype(float), (theirs - theirs.mean())[::step, ::step].ravel()
    stiffness = STIFFNESS * len(terms)
    taps = np.linalg.solve(terms.T @ terms + stiffness * np.eye(TAPS**2), terms.T @ wanted + stiffness * identity)
    matched = cv2.filter2D(clean, -1, taps.reshape(TAPS, TAPS), borderType=cv2.BORDER_REPLICATE)
    residue: Array = copy - plane(matched) if copy.ndim == 2 else copy - as_rgb(matched)
    return residue


def _as_measured(finding: Finding, image: Array, residue: Array) -> Finding:
    expected = expected_at(finding, image, size_of(residue))[1]
    peak = peak_near(residue, expected)
    amplitude = (peak or local.measure(residue, [expected], steps=())[0]).amplitude
    score = (finding.score or 0) * amplitude / max(finding.alias_amplitude or 0, 1e-9)
    finding = replace(finding, alias_amplitude=amplitude, score=score)
    if peak is None or amplitude < LEAST_AMPLITUDE:
        return finding
    return replace(finding, evidence="confirmed", measured=peak.frequency, measured_amplitude=amplitude)


def _difference(image: Array, copy: Array, clean: Array, findings: list[Finding]) -> str | None:
    """Why the copy is not a resize of the whole source."""
    ours, theirs = (cv2.GaussianBlur(plane(each), (0, 0), 1.5) for each in (clean, copy))
    trusted = np.ones(ours.shape, bool)
    for finding in findings:
        x, y, width, height = np.divide(finding.box, ratios(size_of(image), size_of(copy)) * 2).astype(int)
        crop(trusted, (max(x - 4, 0), max(y - 4, 0), width + 8, height + 8))[...] = False
    if trusted.mean() < 0.2 or ours[trusted].std() < PLAIN:
        trusted[...] = True
    likeness = _correlation(ours[trusted], theirs[trusted])
    if cut := _as_crop(image, copy, theirs, likeness):
        return cut
    explained = PLAIN + math.hypot(*(finding.alias_amplitude or 0 for finding in findings))
    if likeness < ALIKE and np.median(abs(theirs - ours - np.median(theirs - ours))[trusted]) > explained:
        return "it is another picture, or a turned or padded one. Name the copy that was made from this source."
    return None


def _as_crop(image: Array, copy: Array, blurred: Array, likeness: float) -> str | None:
    small = [
        SAFE(plane(each), SizeRequest(fit=min(MATCH_SIDE, max(each.shape))).of(size_of(each))) for each in (copy, image)
    ]
    (spots, looks), (others, other_looks) = (cv2.SIFT.create(1500).detectAndCompute(to_uint8(s), None) for s in small)
    if min(len(spots), len(others)) < LEAST_MATCHES:
        return None
    pairs = [a for a, b in cv2.BFMatcher().knnMatch(looks, other_looks, k=2) if a.distance < 0.75 * b.distance]
    if len(pairs) < LEAST_MATCHES:
        return None
    here = (np.array([spots[p.queryIdx].pt for p in pairs]) + 0.5) / size_of(small[0])
    there = (np.array([others[p.trainIdx].pt for p in pairs]) + 0.5) * ratios(size_of(image), size_of(small[1]))
    move, agreeing = cv2.estimateAffine2D(here, there, ransacReprojThreshold=0.004 * max(image.shape))
    if move is None or agreeing.sum() < LEAST_MATCHES:
        return None
    corners = np.array([(0, 0, 1), (1, 1, 1)]) @ move.T
    drift = abs(corners - [(0, 0), size_of(image)]) / ratios(size_of(image), size_of(copy))
    (left, top), (right, bottom) = np.clip(corners, 0, size_of(image)).round().astype(int)
    if drift.max() <= MOST_DRIFT or right <= left or bottom <= top:
        return None
    part = cv2.GaussianBlur(SAFE(plane(image[top:bottom, left:right]), size_of(copy)), (0, 0), 1.5)
    if _correlation(part, blurred) < max(likeness, ALIKE):
        return None
    return f"it is cropped, to about {right - left} × {bottom - top} at ({left}, {top}). Crop the source alike first."


def _correlation(a: Array, b: Array) -> float:
    return float(((a - a.mean()) * (b - b.mean())).mean() / max(a.std() * b.std(), 1e-9))
