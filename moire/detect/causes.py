"""Which lines of the source made these bands? Of all that the folding formula allows, those that it really holds.

Lines of frequency `f` land at `fold((f - k) * scale)`. With `k = 0` that is plain aliasing. Any grid of pixels also
holds images of the lines, a whole number of its own rate away, and a resizer that lets these through makes beats:
`k` is 1 for the source's grid, a half after one halving, and so on.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from moire.arrays import Array, Pair, Size, box_around, crop, middle, pair, size_of
from moire.detect.waves import WINDOW
from moire.resampling.browser import halvings
from moire.resampling.sizes import ratios
from moire.spectral import sinusoid
from moire.spectral.channels import CHANNELS, plane
from moire.spectral.grouping import AGREEMENT, agreeing
from moire.spectral.tiles import TILE, Tiles, half_spectra
from moire.theory import canonical, fold
from moire.theory.folding import NYQUIST

NEAR = 1.1  # cycles per window: how closely the formula must meet the measured alias
INDIRECT = 0.6  # where two ways lead to the same alias, the one with no step between is the likelier
COARSEST_IN_TILE = 0.09  # cycles per pixel: coarser lines are looked for on a halved copy
PATCHES_AT_ONCE = 250_000  # pixels


@dataclass(frozen=True)
class Cause:
    """`unfolded` is the lines' frequency per new pixel, before the last fold. `reach` is the most that it can give."""

    frequency: Pair
    amplitude: float
    unfolded: Pair
    reach: float
    prominence: float
    replica: Pair


def causes(image: Array, target: Size, peaks: Array) -> list[Cause]:
    """The likeliest for each `PEAK` of a resize to `target`."""
    scale = np.array(ratios(size_of(image), target))
    extent = np.minimum(np.ceil(WINDOW * scale / 16).astype(int) * 16, size_of(image))
    batches = np.array_split(peaks, min(-(-len(peaks) * extent.prod() // PATCHES_AT_ONCE), len(peaks)) or 1)

    def explained(batch: Array) -> list[Cause]:
        boxes = (box_around(centre * scale, tuple(extent), size_of(image)) for centre in batch["centre"])
        patches = [plane(crop(image, box), CHANNELS[c]) for box, c in zip(boxes, batch["channel"], strict=True)]
        return _causes(sinusoid.without_mean(np.stack(patches)), batch["alias"], size_of(image), target)

    return [cause for batch in batches if len(batch) for cause in explained(batch)]


def _causes(patches: Array, aliases: Array, size: Size, target: Size) -> list[Cause]:
    rows, columns = patches.shape[1:]
    scale, each = np.array(ratios(size, target)), np.arange(len(patches))
    window = np.outer(sinusoid.hann(rows), sinusoid.hann(columns)).astype(np.float32)
    spectra = abs(half_spectra(patches * window))
    axes = np.fft.rfftfreq(columns), np.fft.fftfreq(rows)

    both_signs = np.stack([aliases, -aliases], axis=1)
    across, down = (_Ways(axes[i], both_signs[..., i], size, target, i) for i in (0, 1))
    gains = np.maximum(
        down.folded[..., None] * across.best[..., None, :], down.best[..., None] * across.folded[..., None, :]
    )
    expected = (gains * spectra[:, None]).reshape(len(patches), -1)
    sign, row, column = np.unravel_index(expected.argmax(axis=1), gains.shape[1:])

    start = np.stack([axes[0][column], axes[1][row]], axis=1)
    images = np.stack([across.image[each, sign, column], down.image[each, sign, row]], axis=1)
    refined = sinusoid.refine(patches, start, steps=(0.4, 0.08))
    strayed = (abs(refined - start) * (columns, rows) > 1).any(axis=1)  # to a stronger neighbour, which lands elsewhere
    frequencies = np.where(strayed[:, None], start, refined)
    amplitudes = abs(sinusoid.fit(patches, frequencies))
    reaches = amplitudes * gains[each, sign, row, column]
    seen = canonical(fold(frequencies))
    unfolded, prominences = (frequencies - images) * scale, _prominence(spectra, start, columns)
    signs = np.where((seen == fold(frequencies)).all(axis=1), 1, -1)[:, None]
    replicas = (seen - signs * unfolded / scale).round(9)
    facts = zip(seen, amplitudes.tolist(), unfolded, reaches.tolist(), prominences.tolist(), replicas, strict=True)
    return [Cause(pair(f), a, pair(u), reach, prominence, pair(k)) for f, a, u, reach, prominence, k in facts]


class _Ways:
    """Along one axis, as `(peak, sign, frequency)`: the share of a wave that can land on the peak's alias.

    `best` is over all ways, `folded` leaves out that of lines which simply fit, and `image` is the best way's `k`.
    """

    def __init__(self, frequencies: Array, aliases: Array, size: Size, target: Size, axis: int) -> None:
        images, scale = _images(size, target, axis), size[axis] / target[axis]
        moved = frequencies[:, None] - images
        lands = abs(fold(moved * scale - aliases[..., None, None])) <= NEAR / min(WINDOW, target[axis])
        # No resizer passes more of an image than picking the nearest pixel does.
        passed = np.minimum(abs(frequencies[:, None]) / np.maximum(abs(moved), 1e-9), 1)
        passed = np.where(images == 0, 1, passed * np.where(images % 1, INDIRECT, 1)).astype(np.float32)
        gains = lands * passed
        self.best, self.image = gains.max(axis=-1), images[gains.argmax(axis=-1)]
        self.folded = (gains * ((images != 0) | (abs(moved * scale) > NYQUIST))).max(axis=-1)


def _images(size: Size, target: Size, axis: int) -> Array:
    """Each `k` to try. A resizer may first halve as a browser does, or shrink by a whole factor as Pillow can."""
    rates = {1.0, 1 / max(size[axis] // target[axis] // 2, 1)}
    rates |= {step[axis] / size[axis] for step in halvings(size, target)[-1:]}
    multiples = {round(n * rate, 9) for rate in rates for n in range(-int(0.5 / rate) - 1, int(0.5 / rate) + 2)}
    return np.array(sorted(multiples, key=abs))


def _prominence(spectra: Array, frequencies: Array, columns: int) -> Array:
    """How far each wave stands above those along its own ray and around it. An edge's or a texture's does not."""
    size = np.array([columns, spectra.shape[1]])
    peak = (frequencies[:, 0] + 1j * frequencies[:, 1])[:, None]
    radius = np.maximum(abs(peak), 1e-9)
    step = np.maximum(radius / 16, 1 / size.max()) * peak / radius

    def level(offsets: Array) -> Array:
        places = peak + step * offsets
        bins = np.rint(np.stack([places.real, places.imag], axis=-1) * size).astype(int) % size
        bins = np.where(bins[..., :1] > columns // 2, -bins % size, bins)
        # An edge's spectrum falls as 1/f. Times f it is level.
        values: Array = spectra[np.arange(len(spectra))[:, None], bins[..., 1], bins[..., 0]] * abs(places)
        return values

    ray, ring = level(np.array([-4, -3, -2, 2, 3, 4])), level(5 * np.exp(1j * np.pi / 8 * np.arange(16)))
    background = np.maximum(middle(ray), ring.mean(axis=1))
    standing: Array = level(np.zeros(1))[:, 0] / np.maximum(background, 1e-15)
    return standing


def are_patterns(image: Array, places: Array, frequencies: Array) -> Array:
    """Whether the tile search, asked about each place alone, finds a pattern of that frequency there."""
    if not len(places):
        return np.zeros(0, bool)
    levels = np.ceil(np.log2(COARSEST_IN_TILE / np.maximum(np.hypot(*frequencies.T), 1e-3))).clip(0).astype(int)
    patches = np.concatenate([_halved_patch(image, at, level) for at, level in zip(places, levels, strict=True)])
    around = np.mgrid[:3, :3].reshape(2, -1).T
    firsts = np.outer(np.arange(len(places)), (0, 2 * TILE))
    found = Tiles(patches).sight((firsts[:, None] + around * TILE // 2).reshape(-1, 2))

    owner, tile = np.divmod(found["tile"], len(around))
    cells = around[tile] + np.outer(owner, (8, 0))  # far enough apart that no place supports another
    wanted = (frequencies * 2 ** levels[:, None])[owner]
    apart = np.minimum(*(np.hypot(*fold(found["frequency"] + sign * wanted).T) for sign in (1, -1)))
    return np.bincount(owner, agreeing(found, cells, 2.3)[1] & (apart <= AGREEMENT), len(places)) > 0


def _halved_patch(image: Array, centre: Array, level: int) -> Array:
    """Two tiles each way, after halving `level` times. What the picture lacks of that is left plain."""
    patch = crop(image, box_around(centre, (2 * TILE << level,) * 2, size_of(image)))
    for _ in range(level):
        patch = cv2.pyrDown(patch)
    right, below = np.subtract(2 * TILE, size_of(patch))
    return np.asarray(cv2.copyMakeBorder(patch, 0, below, 0, right, cv2.BORDER_CONSTANT, value=cv2.mean(patch)))
