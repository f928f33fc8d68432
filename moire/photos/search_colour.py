"""Does this photo already have colour moiré? One picture can only raise the suspicion.

Real coloured stripes change in brightness too, have hard edges, and swing to and fro between two hues. Moiré is a pale,
pure wave of colour, and shows one of three signs: it circles through the hues, since red, green and blue fold with
different phases; its spacing changes fast, since a beat magnifies every bend; or the fine lines that made it are still
there in the brightness.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from moire.arrays import LUMA_WEIGHTS, Array, Box, Pair, Size, box_around, crop, pair, size_of, to_unit
from moire.photos.judge import FAINT
from moire.photos.search_boxes import leads
from moire.spectral import local, sinusoid
from moire.spectral.patterns import PHOTO, STEP, VIDEO, Effort, Patterns
from moire.spectral.peaks import Spectrum
from moire.spectral.tiles import TILE
from moire.theory import canonical, fold

# Brightness; orange against blue; green against magenta.
AXES = np.array([LUMA_WEIGHTS, (0.5, 0, -0.5), (-0.289, 0.577, -0.289)], np.float32)
CARRIERS = np.array([(0.5, 0), (0, 0.5), (0.5, 0.5)])  # a Bayer filter moves brightness into colour by these
MOST_PIXELS = {PHOTO: 3e6, VIDEO: 6e5}  # a larger picture is halved first; JPEG has halved its colour anyway
BOOST = 3.0  # the search is tuned to brightness, and colour bands show at lower amplitudes
FINEST = 0.4  # finer colour patterns come from the halving and doubling of JPEG's colour
MOST_PATTERNS, MOST_TILES = 24, 12  # that are examined, on each axis and in each pattern

MOST_BRIGHTNESS = 1.6  # over the colour's amplitude
PALE = 0.035
HARD_EDGED = 0.5  # the harmonics of hard stripes fall as 1/f, so that weighed by f they match the fundamental
OUTSHONE = 2.0  # a wave beside a far stronger one is a by-product of that
CIRCLING, BENDING, PARTNER = 0.35, 0.28, 0.2
LEAST_SHARE, ENOUGH_PIXELS = 0.02, 200_000  # the area of the suspects together: either will do
MOST_FINDINGS = 4


@dataclass(frozen=True)
class Bands:
    box: Box
    at: tuple[int, int]
    frequency: Pair
    amplitude: float
    channel: str


def suspected_bands(image: Array, effort: Effort = PHOTO) -> list[Bands]:
    if image.ndim == 2 or min(image.shape[:2]) < TILE:
        return []
    small, factor = image, 1
    while small.shape[0] * small.shape[1] > MOST_PIXELS[effort] and min(small.shape[:2]) >= 4 * TILE:
        small, factor = cv2.pyrDown(small), 2 * factor
    pyramid = [cv2.transform(to_unit(small), AXES)]
    suspects: list[Array] = []
    for axis in (1, 2):
        samples = Patterns(pyramid[0][..., axis] * np.float32(BOOST), effort).samples()
        samples = samples[abs(samples["frequency"]).max(axis=1) < FINEST]
        samples["amplitude"] /= BOOST
        samples["channel"] = axis
        areas = np.bincount(samples["pattern"], samples["area"])
        for pattern in np.argsort(-areas)[: min(MOST_PATTERNS, np.count_nonzero(areas))]:
            members = samples[samples["pattern"] == pattern]
            while len(pyramid) <= members["level"][0]:
                pyramid.append(cv2.pyrDown(pyramid[-1]))
            if _is_suspect(members, pyramid[members["level"][0]], image, factor):
                members["pattern"] = len(suspects)
                suspects.append(members)
    if not suspects or not _covers_enough(samples := np.concatenate(suspects), size_of(small), factor):
        return []
    found = []
    for lead in leads(samples, samples["amplitude"] * (samples["amplitude"] >= FAINT), size_of(small))[:MOST_FINDINGS]:
        best = samples[lead.sample]
        x, y = np.minimum(best["centre"] * factor, np.subtract(size_of(image), 1)).astype(int).tolist()
        left, top, width, height = (factor * value for value in lead.box)
        box = (left, top, min(width, image.shape[1] - left), min(height, len(image) - top))
        frequency = pair(canonical(best["frequency"] / factor))
        found.append(Bands(box, (x, y), frequency, float(best["amplitude"]), ("blue", "red")[best["channel"] - 1]))
    return found


def _is_suspect(members: Array, planes: Array, image: Array, factor: int) -> bool:
    chosen, zoom = members[np.argsort(-members["amplitude"])[: 3 * MOST_TILES]], 1 << int(members["level"][0])
    chosen = chosen[:: -(-len(chosen) // MOST_TILES)]
    boxes = (box_around(centre / zoom, (TILE, TILE), size_of(planes)) for centre in chosen["centre"])
    tiles = sinusoid.without_mean(np.concatenate([crop(planes, box).transpose(2, 0, 1) for box in boxes]))
    frequency = chosen["frequency"] * zoom
    first = sinusoid.fit(tiles, np.repeat(frequency, 3, axis=0)).reshape(-1, 3)
    colour = np.linalg.norm(first[:, 1:], axis=1) + 1e-9
    if np.median(abs(first[:, 0]) / colour) > MOST_BRIGHTNESS:
        return False
    rivals = np.array([_rivals(tiles[3 * index : 3 * index + 3], f) for index, f in enumerate(frequency)])
    on_ray, anywhere = np.median(rivals / colour[:, None], axis=0)
    if on_ray > HARD_EDGED or anywhere > OUTSHONE:
        return False
    circling = np.median(2 * abs((first[:, 1] * first[:, 2].conj()).imag) / colour**2) > CIRCLING
    if np.median(colour) < PALE and (circling or _bending(members["frequency"]) > BENDING):
        return True
    return _has_partner(chosen[0], image, factor)


def _bending(frequencies: Array) -> float:
    """The scatter of a pattern's frequency, in size and direction, as a share of it."""
    doubled = (frequencies[:, 0] + 1j * frequencies[:, 1]) ** 2  # the same for f and -f
    return float(np.std(np.log(doubled / doubled.mean())) / 2)


def _rivals(tile: Array, frequency: Array) -> Pair:
    """The strongest other colour wave along the same ray, weighed by its frequency; and the strongest anywhere."""
    rows, columns = tile.shape[1:]
    grid = np.fft.rfftfreq(columns) + 1j * np.fft.fftfreq(rows)[:, None]
    strength = np.hypot(Spectrum(tile[1]).half, Spectrum(tile[2]).half)
    peak = complex(*frequency)
    along = grid * peak.conjugate() / abs(peak) * TILE
    others = (np.minimum(abs(grid - peak), abs(grid + peak)) * TILE > 2.5) & (abs(along) >= 2)
    on_ray = others & (abs(along.imag) < 0.8)
    return (strength * abs(grid) / abs(peak))[on_ray].max(initial=0), strength[others & (abs(along) > 3.5)].max()


def _has_partner(sample: Array, image: Array, factor: int) -> bool:
    frequency = sample["frequency"] / factor
    side = min((TILE << int(sample["level"])) * factor, 256)
    probes = [local.Probe(pair(sample["centre"] * factor), side, "luma", pair(fold(frequency + c))) for c in CARRIERS]
    strongest = max(probe.amplitude for probe in local.measure(image, probes, steps=()))
    # Demosaicing leaves real colour stripes a partner too, which grows with their fineness.
    return bool(strongest > (PARTNER + 2 * np.sin(np.pi * abs(frequency).max()) ** 2) * sample["amplitude"])


def _covers_enough(samples: Array, size: Size, factor: int) -> bool:
    covered = np.zeros((-(-size[1] // 8), -(-size[0] // 8)), bool)
    for sample in samples:
        side = int(np.sqrt(max(sample["area"], (STEP << int(sample["level"])) ** 2))) // 8
        crop(covered, box_around(sample["centre"] / 8, (side, side), size_of(covered)))[...] = True
    return bool(covered.mean() >= LEAST_SHARE or covered.sum() * (8 * factor) ** 2 >= ENOUGH_PIXELS)
