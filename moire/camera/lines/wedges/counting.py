"""How far a wedge's lines can be counted, in the spirit of CIPA's HYRes.

Lines are counted in the photo's own rows or columns. Averaging along a slanted wedge would undo its aliasing.
"""

from dataclasses import dataclass

import numpy as np

from moire.arrays import Array
from moire.camera.light import Photo
from moire.camera.lines.wedges.shape import Shape

SURE_BELOW = 0.7  # of the finest resolved frequency: counting starts here, as the lines before were counted already
MOST_SCANS = 600  # more add time and no precision
PAPER_MARGIN = 1.5  # pixels beyond the band, so that the outer lines have a lighter side
FAINTEST_LINE = 0.02  # of the printed contrast: about the least that an eye counts
LEAST_SHARE = 0.12  # of the scan's own swing: smaller dips are noise on the lines
LASTING = 0.08  # share of the frequency over which most counts must be wrong
FEWEST_SCANS = 9  # and over at least so many scans
CLEARLY = 0.1  # of the printed contrast: the customary limit of resolution


@dataclass(frozen=True)
class Limit:
    """The frequency at which the count goes wrong for good, and whether lines clearly show there."""

    frequency: float
    lines_show: bool


def counting_limit(photo: Photo, shape: Shape, resolved_to: float) -> Limit | None:
    """None if the lines can be counted to the wedge's end."""
    along = np.arange(0, shape.length, 1 / _squareness(shape))
    along = along[shape.taper(along) >= SURE_BELOW * shape.taper(np.array(resolved_to))]
    # A scan that slants across the wedge must not run off either end.
    overhang = shape.lines / 2 / shape.taper(along) * np.tan(np.arccos(_squareness(shape)))
    along = along[(along >= overhang) & (along + overhang <= shape.length)]
    along = along[:: len(along) // MOST_SCANS + 1]
    if len(along) < FEWEST_SCANS:
        return None
    light, cycles = _scans(photo, shape, along)
    swing, printed = _swings(light, cycles, shape.lines)
    counts = _dips(light, np.maximum(FAINTEST_LINE * printed, LEAST_SHARE * swing))

    frequency = shape.taper(along)
    wrong = counts != shape.lines
    starts = np.arange(len(along))
    stops = np.maximum(np.searchsorted(frequency, frequency * (1 + LASTING)), starts + FEWEST_SCANS)
    wrong_before = np.concatenate([[0], np.cumsum(wrong)])
    wrong_ahead = wrong_before[stops.clip(max=len(along))] - wrong_before[starts]
    ahead = np.maximum(stops.clip(max=len(along)) - starts, FEWEST_SCANS)
    lasting = np.flatnonzero(wrong & (wrong_ahead > ahead / 2))
    if not lasting.size:
        return None
    stretch = slice(lasting[0], stops[lasting[0]])
    # The first wrong scan may be a stray one: move on by as many as are still right.
    at = lasting[0] + np.count_nonzero(~wrong[stretch])
    contrast = np.median(swing[at : stops[at]]) / printed
    return Limit(float(frequency[at]), bool(contrast > CLEARLY))


def _squareness(shape: Shape) -> float:
    """The cosine of the angle by which the scans slant across the wedge."""
    return min(max(abs(shape.axis.real), abs(shape.axis.imag)), 1.0)


def _scans(photo: Photo, shape: Shape, along: Array) -> tuple[Array, Array]:
    """The light and the cycles of pixels across the wedge. A short scan repeats its end pixels."""
    upright = abs(shape.axis.imag) > abs(shape.axis.real)
    reach = np.ceil((shape.lines / 2 / shape.taper(along) + PAPER_MARGIN) / _squareness(shape))[:, None]
    steps = np.arange(-reach.max(), reach.max() + 1).clip(-reach, reach)
    points = shape.point(along)[:, None] + steps * (1 if upright else 1j)
    x = np.rint(points.real).astype(int).clip(0, photo.pixels.shape[1] - 1)
    y = np.rint(points.imag).astype(int).clip(0, photo.pixels.shape[0] - 1)
    return photo.luminance(photo.pixels[y, x]), shape.cycles(x, y)


def _swings(light: Array, cycles: Array, lines: int) -> tuple[Array, float]:
    """From dark to light among the inner lines of each scan; and from ink to paper."""
    inner = abs(cycles) <= np.maximum((lines - 2.5) / 2, abs(cycles).min(axis=1, keepdims=True))
    mean = light.mean(axis=1, where=inner)
    swing = 2 * np.sqrt(2) * light.std(axis=1, where=inner)
    # Half the band is ink, so it lies half way from the paper to the ink however blurred it is.
    printed = 2 * np.median((light[:, 0] + light[:, -1]) / 2 - mean)
    return swing, max(float(printed), 1e-6)


def _dips(light: Array, depth: Array) -> Array:
    """How often each scan falls by its `depth` and then rises by it."""
    counts = np.zeros(len(light), int)
    sign, extreme = np.ones(len(light)), light[:, 0]  # the sign is 1 on the way up to a peak, and -1 down to a dip
    for value in light.T:
        retreat = sign * (extreme - value)
        turned = retreat > depth
        counts += turned & (sign < 0)
        extreme = np.where(turned | (retreat < 0), value, extreme)
        sign = np.where(turned, -sign, sign)
    return counts
