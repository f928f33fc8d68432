"""The search for wedges, stage by stage."""

import numpy as np

from moire.arrays import Box, Size, size_of
from moire.camera.light import Photo
from moire.camera.lines.geometry import Geometry
from moire.camera.lines.wedges.band import follow
from moire.camera.lines.wedges.cells import cells_of
from moire.camera.lines.wedges.counting import Limit, counting_limit
from moire.camera.lines.wedges.fitting import fit_shape
from moire.camera.lines.wedges.seeds import find_seeds
from moire.camera.lines.wedges.shape import Shape

# Cuts that may lead to no wedge before a photo full of stripes is given up: in all about the time of reading it.
LEAST_PATIENCE, PIXELS_PER_CUT = 250, 20_000
LOWEST_ALIAS = 0.25  # cycles per pixel: the Nyquist limit of a Bayer sensor's red and blue
FRAME_MARGIN = 8  # pixels: a band is followed to about this near the frame


def find_wedges(photo: Photo) -> list[Geometry]:
    """Every resolution wedge in the photo whose coarse end is resolved."""
    seeds = find_seeds(photo.pixels)
    places = np.array([seed.at for seed in seeds])
    spent = np.zeros(len(seeds), bool)
    patience = max(LEAST_PATIENCE, photo.pixels.shape[0] * photo.pixels.shape[1] // PIXELS_PER_CUT)
    wedges = []
    for index, seed in enumerate(seeds):
        if patience <= 0:
            break
        if spent[index]:
            continue
        band = follow(photo, seed)
        if band and (fitted := fit_shape(photo, band, seed.lines)):
            wedges.append(_geometry(photo, *fitted))
            spent |= band.holds(places)
        else:
            patience -= band.effort if band else 1
    return _each_once(wedges)


def _each_once(wedges: list[Geometry]) -> list[Geometry]:
    """A blemish can stop one walk along a wedge, and let another pass. The longer stays."""
    kept: list[Geometry] = []
    for wedge in sorted(wedges, key=lambda each: -np.hypot(*each.box[2:])):
        if not any(_lies_on(wedge, other) for other in kept):
            kept.append(wedge)
    return kept


def _lies_on(wedge: Geometry, other: Geometry) -> bool:
    x, y = np.array(wedge.at)
    left, top, width, height = other.box
    return bool(
        left <= x < left + width and top <= y < top + height and abs(other.cycles(x, y)) < (other.lines or 0) / 2
    )


def _geometry(photo: Photo, shape: Shape, resolved_to: float) -> Geometry:
    size = size_of(photo.pixels)
    box = _box(shape, size)
    limit = counting_limit(photo, shape, resolved_to)
    middle = complex(shape.point(np.array(shape.length / 2)))
    return Geometry(
        kind="wedge",
        box=box,
        at=(middle.real, middle.imag),
        cycles=shape.cycles,
        cells=cells_of(shape, box),
        lines=shape.lines,
        countable_to=limit.frequency if limit else None,
        miscounts=limit is not None and limit.lines_show and limit.frequency >= LOWEST_ALIAS,
        warnings=_warnings(shape, limit, size),
    )


def _box(shape: Shape, size: Size) -> Box:
    outline = shape.outline()
    left, top = np.maximum(np.floor(outline.min(axis=0)), 0)
    right, bottom = np.minimum(np.ceil(outline.max(axis=0)) + 1, size)
    return int(left), int(top), int(right - left), int(bottom - top)


def _warnings(shape: Shape, limit: Limit | None, size: Size) -> tuple[str, ...]:
    if limit and limit.lines_show and limit.frequency < LOWEST_ALIAS:
        return (
            f"The wedge's lines break up at {limit.frequency:.2f} cycles per pixel, too coarse for a sensor to be the "
            "cause. Move back or use a finer print, and measure a photo that was not enlarged.",
        )
    finest = float(shape.taper(np.array(shape.length)))
    tip = complex(shape.point(np.array(shape.length)))
    from_frame = min(tip.real, tip.imag, size[0] - tip.real, size[1] - tip.imag)
    if limit is None and from_frame < FRAME_MARGIN + shape.lines / finest / 2:
        return ("The frame cuts off the wedge's fine end. Aim so that all of the wedge shows.",)
    return ()
