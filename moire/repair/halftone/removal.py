"""Find the screens, find where they lie, and filter there."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from moire.arrays import Array, Box, pair
from moire.repair.halftone.areas import Area, everywhere, screened_area
from moire.repair.halftone.blocks import Blocks, blocks_of, filtered, packed_gain
from moire.repair.halftone.dots import covariances, dot_gain, tile_side
from moire.repair.halftone.grain import calmed
from moire.repair.halftone.lattices import Lattice, Screen
from moire.repair.halftone.light import from_light, to_light
from moire.repair.halftone.search import screens_in
from moire.repair.halftone.stripes import stripe_gain
from moire.theory import canonical
from moire.threads import in_parallel


@dataclass(frozen=True, eq=False)
class Descreened:
    """A picture without its screens. `pixels` is the very input if none was found.

    `screens` has one entry for each ink, strongest first. `boxes` says where pixels changed, largest first, and `at`
    is a typical screened place.
    """

    pixels: Array
    screens: tuple[Lattice, ...]
    boxes: tuple[Box, ...]
    at: tuple[int, int] | None


def without_screens(pixels: Array, period: float | None = None) -> Descreened:
    """Grey or RGB `pixels` without their halftone screens or stripes.

    With a `period` in pixels, the screen near it is removed even if it is too weak or too local to be sure of.
    """
    screens = screens_in(pixels, period)
    if not screens:
        return Descreened(pixels, (), (), None)
    is_stripes = len(screens[0].waves) == 1
    area = everywhere(pixels.shape) if is_stripes and period is None else screened_area(pixels, screens)
    if not area.weights.any():
        return Descreened(pixels, (), (), None)
    mended = _without_stripes(pixels, screens[0], area) if is_stripes else _without_dots(pixels, screens, area)
    lattices = [Lattice(pair(canonical(screen.waves[0])), screen.amplitude, is_stripes) for screen in screens]
    lattices.sort(key=lambda lattice: -lattice.amplitude)
    return Descreened(mended, tuple(lattices), area.boxes(pixels.shape), area.heart())


def _without_dots(pixels: Array, screens: list[Screen], area: Area) -> Array:
    side = tile_side(screens, pixels.shape)
    gain, noise = dot_gain(covariances(pixels, area, side), screens)
    blocks = blocks_of(pixels.shape, 3 * side // 8)
    gains = [[packed_gain(entry, blocks) for entry in row] for row in gain.transpose(2, 3, 0, 1)]

    def mend(light: Array) -> Array:
        return calmed(cv2.merge(filtered(cv2.split(light), gains)), 1 / screens[0].ruling, noise)

    return _mended(pixels, area, blocks, mend)


def _without_stripes(pixels: Array, stripes: Screen, area: Area) -> Array:
    gain = stripe_gain(pixels, stripes)
    blocks = blocks_of(pixels.shape, len(gain) // 2)
    gains = [[packed_gain(gain, blocks)]]

    def mend(light: Array) -> Array:
        merged: Array = cv2.merge([filtered([plane], gains)[0] for plane in cv2.split(light)])
        return merged

    return _mended(pixels, area, blocks, mend)


def _mended(pixels: Array, area: Area, blocks: Blocks, mend: Callable[[Array], Array]) -> Array:
    """A copy of `pixels` with `mend` applied to the light within `area`."""
    result = pixels.copy()

    def in_block(core: tuple[slice, slice]) -> None:
        weights = area.within(core)
        if not weights.any():
            return
        light, inside = to_light(blocks.cut(pixels, core)), blocks.inside(core)
        after = mend(light)[inside]
        if weights.min() == 1:
            result[core] = from_light(after, pixels)
            return
        blended = cv2.blendLinear(after, light[inside], weights, 1 - weights)
        changed = weights > 0 if pixels.ndim == 2 else cv2.merge([(weights > 0).view(np.uint8)] * 3).view(bool)
        np.copyto(result[core], from_light(blended, pixels), where=changed)

    in_parallel(in_block, blocks.cores)
    return result
