"""What a photo's edges say together: medians over all, by colour, by direction and by place; and what to warn of."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median
from typing import TypeVar, get_args

import numpy as np

from moire.arrays import size_of
from moire.camera.edges.slanted import OVERSHARP
from moire.camera.light import Photo
from moire.camera.results import COLOURS, PLACES, Channel, Direction, Edge, EdgeGroup, Measurement, trusted

NEAREST = 4  # edges stand for the centre of a photo that has none there: a square's worth

Part = TypeVar("Part", Edge, Measurement)


def sharpness(
    photo: Photo, file: str | None, edges: Sequence[Edge], pitch: float | None, cropped: bool = False
) -> Measurement:
    """The record of these edges, which may be none. A `cropped` picture has no height and no places."""
    size = size_of(photo.pixels)
    height = None if cropped else min(size)
    edges = [replace(edge, place=None) for edge in edges] if cropped else edges
    used = trusted(edges)
    result = Measurement(
        file=file,
        size=size,
        encoding=photo.encoding,
        mosaic=photo.mosaic,
        _picture=photo.pixels,
        mtf50=_median(used, "mtf50"),
        mtf50p=_median(used, "mtf50p"),
        mtf10=_median(used, "mtf10"),
        mtf_nyquist=_median(used, "mtf_nyquist"),
        mtf50_lw_ph=None,
        mtf10_lw_ph=None,
        mtf50_lp_mm=None,
        mtf10_lp_mm=None,
        edges=tuple(_with_units(edge, height, pitch) for edge in edges),
        channels=_by_colour(used),
        directions=_by_direction(used),
        places=tuple(group for place in PLACES for group in _by_direction(_at(place, used), place)),
        warnings=_warnings(used, _central(used, (size[0] / 2, size[1] / 2))),
    )
    return _with_units(result, height, pitch)


def in_other_units(
    frequency: float | None, height: int | None, pitch: float | None
) -> tuple[float | None, float | None]:
    """In line widths per picture height, of which a cycle has two; and in line pairs per mm."""
    if not frequency:
        return None, None
    return 2 * height * frequency if height else None, 1e-3 * frequency / pitch if pitch else None


def _with_units(part: Part, height: int | None, pitch: float | None) -> Part:
    half, tenth = in_other_units(part.mtf50, height, pitch), in_other_units(part.mtf10, height, pitch)
    return replace(part, mtf50_lw_ph=half[0], mtf50_lp_mm=half[1], mtf10_lw_ph=tenth[0], mtf10_lp_mm=tenth[1])


def _median(parts: Sequence[Edge] | Sequence[Channel], name: str) -> float | None:
    values = [value for part in parts if (value := getattr(part, name)) is not None]
    return median(values) if values else None


def _at(place: str, edges: Sequence[Edge]) -> list[Edge]:
    return [edge for edge in edges if edge.place == place]


def _by_colour(edges: Sequence[Edge]) -> tuple[Channel, ...]:
    return tuple(
        Channel(
            colour=colour,
            mtf50=_median(own, "mtf50"),
            mtf50p=_median(own, "mtf50p"),
            mtf_nyquist=median(each.mtf_nyquist for each in own),
            mtf=tuple(np.median([each.mtf for each in own], axis=0).round(4).tolist()),
        )
        for colour in COLOURS
        if (own := [each for edge in edges for each in edge.channels if each.colour == colour])
    )


def _by_direction(edges: Sequence[Edge], place: str | None = None) -> tuple[EdgeGroup, ...]:
    return tuple(
        EdgeGroup(
            place=place,
            direction=direction,
            count=len(own),
            mtf50=_median(own, "mtf50"),
            mtf50p=_median(own, "mtf50p"),
            mtf_nyquist=_median(own, "mtf_nyquist"),
        )
        for direction in get_args(Direction)
        if (own := [edge for edge in edges if edge.direction == direction])
    )


def _central(edges: Sequence[Edge], middle: Sequence[float]) -> Sequence[Edge]:
    return _at("centre", edges) or sorted(edges, key=lambda edge: np.hypot(*np.subtract(edge.at, middle)))[:NEAREST]


def _warnings(edges: Sequence[Edge], central: Sequence[Edge]) -> tuple[str, ...]:
    """What half of the edges say. A lens's soft corners hide sharpening, so for that half of the centre's will do."""

    def is_common(words: str, among: Sequence[Edge]) -> bool:
        return 2 * sum(words in edge.warnings for edge in among) >= len(among)

    said = dict.fromkeys(words for edge in edges for words in edge.warnings)
    return tuple(
        words for words in said if is_common(words, edges) or (words == OVERSHARP and is_common(words, central))
    )
