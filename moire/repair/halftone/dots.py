"""The filter for screens of dots: fitted to the picture once, then run on each block."""

import cv2
import numpy as np
from scipy import fft

from moire.arrays import Array
from moire.repair.halftone.areas import Area
from moire.repair.halftone.blocks import blocks_of, filtered, packed_gain
from moire.repair.halftone.gains import line_gain, picture_gain
from moire.repair.halftone.lattices import Screen
from moire.repair.halftone.levelling import levelled, unlevelled
from moire.repair.halftone.light import from_light
from moire.repair.halftone.survey import surveyed, tiles_of

MARGIN = 1 / 3  # of a tile; the kernels have died away there
DETAIL = 0.5  # sigma in periods of the blur that parts detail from tone
DETAIL_POOL, LINE_POOL, RANGE = 2.0, 1.0, 2.0  # periods
FLAT_QUANTILE = 0.25  # this share of a picture is taken to be flat, so that its detail is the print's grain
GRAIN = 1.0  # detail of this many times the grain's power is halved
GRAIN_TILES = 12
LINES = 0.5  # of the screens' power; the side bands at an edge in a photograph stay below it
TINY = 1e-12


class DotFilter:
    def __init__(self, pixels: Array, screens: list[Screen], area: Area) -> None:
        self._period = 1 / screens[0].ruling
        tiles = tiles_of(pixels, area, self._period)
        survey = surveyed(pixels, area, tiles, self._period)
        self.blocks = blocks_of(pixels.shape, round(MARGIN * len(survey.radius)))
        picture = picture_gain(survey, screens)
        lines, self._screen_power = line_gain(survey, screens)
        # The last row gives the brightness that the notches pass and the picture's gain does not.
        extra = lines[..., None] / len(survey.axes) - picture.mean(axis=2)
        rows = [*picture.transpose(2, 3, 0, 1), extra.transpose(2, 0, 1)]
        self._gains = [[packed_gain(gain, self.blocks) for gain in row] for row in rows]
        self._grain = self._grain_in([pixels[tile] for tile in tiles[:: 1 + len(tiles) // GRAIN_TILES]], picture)

    def __call__(self, block: Array, inside: tuple[slice, slice]) -> Array:
        """The mended pixels `inside` a block."""
        values, root = levelled(block, self._period)
        *planes, fine = filtered(cv2.split(values), self._gains)
        # From here on each step reads only its near neighbours, so most of the margin can go.
        rim = min(self._side(DETAIL_POOL + 4 * DETAIL) // 2 + 1, self.blocks.margin)
        rows, columns = (slice(span.start - rim, span.stop + rim) for span in inside)
        planes, core = [plane[rows, columns] for plane in planes], np.s_[rim:-rim, rim:-rim]
        lines = self._lines(fine[rows, columns])
        values = cv2.merge([plane + lines for plane in self._calmed(planes)])
        mended = from_light(unlevelled(values[core], root[inside]), block)
        lightest, darkest = self._range(block[rows, columns])
        return np.minimum(np.maximum(mended, darkest[core], out=mended), lightest[core], out=mended)

    def _calmed(self, planes: list[Array]) -> list[Array]:
        """`planes` with their detail faded where it is no more than grain."""
        details = [self._detail(plane) for plane in planes]
        grain = np.float32(GRAIN * self._grain + TINY)
        faded = grain / (self._power(sum(details[1:], details[0]), DETAIL_POOL) / len(planes) ** 2 + grain)
        return [plane - faded * detail for plane, detail in zip(planes, details, strict=True)]

    def _lines(self, fine: Array) -> Array:
        """`fine` where it is too strong to come from the screens: type and line art on a tint."""
        least = np.float32(LINES * self._screen_power + TINY)
        kept: Array = fine * (1 - least / np.maximum(self._power(fine, LINE_POOL), least))
        return kept

    def _range(self, pixels: Array) -> tuple[Array, Array]:
        """A tone lies between the paper and the ink around it. Held to that, bare paper and solid ink cannot ripple."""
        square = np.ones((self._side(RANGE),) * 2, np.uint8)
        return cv2.dilate(pixels, square), cv2.erode(pixels, square)

    def _grain_in(self, tiles: list[Array], gain: Array) -> float:
        """The power of the detail that `gain` leaves in the flat parts of `tiles`."""
        powers = []
        half = gain.mean(axis=2)[:, : len(gain) // 2 + 1]
        for tile in tiles:
            spectra = fft.rfft2(np.atleast_3d(levelled(tile, self._period)[0]), axes=(0, 1))
            grey = fft.irfft2(np.einsum("yxi,yxi->yx", spectra, half))
            middle = slice(len(grey) // 8, -len(grey) // 8, 4)  # the tile's sides wrap round
            powers.append(self._power(self._detail(grey), DETAIL_POOL)[middle, middle])
        return float(np.quantile(powers, FLAT_QUANTILE))

    def _detail(self, plane: Array) -> Array:
        detail: Array = plane - cv2.GaussianBlur(plane, (self._side(5 * DETAIL),) * 2, DETAIL * self._period)
        return detail

    def _power(self, plane: Array, periods: float) -> Array:
        power: Array = cv2.blur(plane * plane, (self._side(periods),) * 2)
        return power

    def _side(self, periods: float) -> int:
        """The odd number of pixels nearest to `periods`."""
        return max(int(periods * self._period) // 2 * 2 + 1, 3)
