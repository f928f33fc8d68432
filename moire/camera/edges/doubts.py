"""Whether edges that nobody pointed to belong to a test chart. Only there is an edge known to be sharp in the scene."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from moire.camera.edges.slanted import LEAST_SLANT, tilt
from moire.camera.light import Photo
from moire.camera.lines.target import LineTarget
from moire.camera.results import Edge, trusted

BESIDE = 6  # pixels from an edge, where its sides' colours are read: the least room that a measured edge has
FLARE = 0.05  # of the bright side is added to the dark one, whose own colour is mostly noise
MOST_TINT = 0.1  # how far a colour's share of the light may differ between the sides. Two greys differ by less
SOFTER = 0.5  # of the best MTF50 at the same place. A lens does not change so much there, so the scene does
# A chart has several slanted edges, or a long one in pixels. Landscapes and streets have a few short ones.
ENOUGH_EDGES, ENOUGH_LENGTH = 4, 200
USUAL_SLANT, MOST_SLANT = 12, 20  # degrees from an axis: of a test edge, and of one on a chart that hangs askew
SAME_SLANT = 1.2  # degrees: what perspective and distortion do to neighbouring sides

NO_CHART = (
    "This does not look like a test chart: too few slanted edges between greys were found, so the figures may describe "
    "the scene more than the camera. Shoot a chart, or box an edge that is sharp in the scene with --roi."
)


def on_a_chart(photo: Photo, edges: Sequence[Edge]) -> list[Edge]:
    """Without those of things beside the chart. If there seems to be no chart, none is reliable, and each says why."""
    kept = without_soft([edge for edge in trusted(edges) if _is_between_greys(photo, edge)])
    slanted = [edge for edge in kept if LEAST_SLANT <= tilt(edge.angle) <= MOST_SLANT]
    if _are_sides_of_squares(slanted) or _is_a_lone_test_edge(slanted, kept):
        return kept
    return [replace(edge, reliable=False, warnings=(NO_CHART, *edge.warnings)) for edge in kept or edges]


def _are_sides_of_squares(edges: Sequence[Edge]) -> bool:
    """A chart slants its edges by one angle, in both directions. A scene's edges lie anyhow, or all one way."""
    for first in edges:
        alike = [edge for edge in edges if abs(tilt(edge.angle) - tilt(first.angle)) <= SAME_SLANT]
        if len(alike) >= ENOUGH_EDGES - 1 and len({edge.direction for edge in alike}) > 1 and _is_long(alike):
            return True
    return False


def _is_a_lone_test_edge(slanted: Sequence[Edge], edges: Sequence[Edge]) -> bool:
    """A blade, or a strip of black card, with nothing else in sight."""
    return len(edges) <= 2 and _is_long([edge for edge in slanted if tilt(edge.angle) <= USUAL_SLANT])


def _is_long(edges: Sequence[Edge]) -> bool:
    return sum(math.dist(*edge.ends) for edge in edges) >= ENOUGH_LENGTH


def beside_targets(photo: Photo, edges: Sequence[Edge], targets: Sequence[LineTarget]) -> list[Edge]:
    """A target proves that this is a chart, and tells how sharp the chart's own edges must be."""
    least = SOFTER * min((target.mtf50 for target in targets if target.mtf50), default=0.0)
    sharp = [edge for edge in edges if edge.reliable and (edge.mtf50 is None or edge.mtf50 >= least)]
    return without_soft([edge for edge in sharp if _is_between_greys(photo, edge)])


def without_soft(edges: Sequence[Edge]) -> list[Edge]:
    """Without shadows and things out of focus."""
    best = {edge.place: edge.mtf50 or 0.0 for edge in sorted(edges, key=lambda edge: edge.mtf50 or 0.0)}
    return [edge for edge in edges if edge.mtf50 is None or edge.mtf50 >= SOFTER * best[edge.place]]


def _is_between_greys(photo: Photo, edge: Edge) -> bool:
    """Two greys have one colour, whatever the white balance."""
    if photo.pixels.ndim == 2:
        return True
    line = np.linspace(complex(*edge.ends[0]), complex(*edge.ends[1]), 32)
    normal = 1j * (line[-1] - line[0]) / abs(line[-1] - line[0])
    points = line + np.array([[BESIDE], [-BESIDE]]) * normal
    rows = points.imag.astype(int).clip(0, photo.pixels.shape[0] - 1)
    columns = points.real.astype(int).clip(0, photo.pixels.shape[1] - 1)
    dark, bright = sorted(photo.rgb(photo.pixels[rows, columns]).mean(axis=1), key=np.sum)
    dark = dark + FLARE * bright
    return bool(abs(dark / max(dark.sum(), 1e-9) - bright / max(bright.sum(), 1e-9)).max() <= MOST_TINT)
