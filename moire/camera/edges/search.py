"""Finding edges to measure in a photo of any chart."""

from dataclasses import replace

import cv2
import numpy as np
from numpy.polynomial import Polynomial

from moire.arrays import Array, Box, crop, size_of
from moire.camera.edges.slanted import LEAST_ROWS, measure_edge
from moire.camera.light import Photo
from moire.camera.results import Edge, trusted
from moire.spectral.channels import plane

SEARCH_SIDE = 1600  # larger photos are searched on a smaller copy, and measured as they are
MOST_REACH, REACHES = 96, (32, 16, 8)
MOST_TRIED, MOST_EDGES = 120, 24
TRIM = 0.1  # of a segment at each end, where another edge meets it


def find_edges(photo: Photo, box: Box) -> list[Edge]:
    """The one edge that crosses all of `box`; or else the longest clean ones inside it."""
    part = crop(photo.pixels, box)
    if min(box[2:]) < 12:
        return []
    factor = -(-max(box[2:]) // SEARCH_SIDE)
    smaller = (max(box[2] // factor, 2), max(box[3] // factor, 2))
    grey = plane(cv2.resize(part, smaller, interpolation=cv2.INTER_AREA))
    zoom, inside = np.divide(box[2:], smaller), Photo(part, photo.encoding)

    crossing = _crossing(grey)
    whole = crossing and measure_edge(inside, crossing[0] * zoom, min(crossing[1] * factor, MOST_REACH))
    return [_moved(edge, box[:2]) for edge in ([whole] if whole else _among_segments(inside, grey, zoom))]


def _crossing(grey: Array) -> tuple[Array, float] | None:
    """The ends of an edge that most rows, or most columns, have their steepest step on; and the room beside it."""
    soft = cv2.GaussianBlur(grey, (0, 0), 2)
    lies = abs(np.diff(soft, axis=0).mean()) > abs(np.diff(soft, axis=1).mean())
    soft = soft.T if lies else soft
    steps = abs(np.diff(soft, axis=1))
    rows, columns = np.arange(len(soft)) + 0.5, steps.argmax(axis=1) + 1.0
    on_edge = steps.max(axis=1) > 0.5 * np.median(steps.max(axis=1))
    for tolerance in (0.1 * len(soft), 3 + 0.02 * len(soft)):
        if on_edge.sum() < max(0.6 * len(soft), 3):
            return None
        line = Polynomial.fit(rows[on_edge], columns[on_edge], 1)
        on_edge &= abs(columns - line(rows)) < tolerance
    room = (np.minimum(line(rows), soft.shape[1] - line(rows)) - 1.5) / np.hypot(1, line.deriv()(0))
    ends = np.array([(line(y), y) for y in (0, len(soft))])
    reach = max(room.min(), 0.6 * np.median(room))
    return (ends[:, ::-1] if lies else ends, float(reach)) if on_edge.mean() > 0.6 else None


def _among_segments(photo: Photo, grey: Array, zoom: Array) -> list[Edge]:
    low, high = np.percentile(grey[::3, ::3], [0.5, 99.5])
    stretched = np.clip((grey - low) * 255 / max(high - low, 0.02), 0, 255).astype(np.uint8)
    found = cv2.createLineSegmentDetector(cv2.LSD_REFINE_NONE, 0.6).detect(stretched)[0]
    segments = np.empty((0, 2, 2)) if found is None else (found.reshape(-1, 2, 2) + 0.5) * zoom
    lengths = np.hypot(*(segments[:, 1] - segments[:, 0]).T)
    edges: list[Edge] = []
    for index in np.argsort(-lengths)[:MOST_TRIED]:
        if lengths[index] < 2 * LEAST_ROWS or sum(edge.reliable for edge in edges) == MOST_EDGES:
            break
        ends = np.array([[1 - TRIM, TRIM], [TRIM, 1 - TRIM]]) @ segments[index]
        tries = (
            measure_edge(photo, ends, reach, unasked=True) for reach in REACHES if reach < min(size_of(photo.pixels))
        )
        if edge := next(filter(None, tries), None):
            edges.append(edge)
    # A photo is full of level and upright borders that nobody meant to be measured.
    return list(trusted(edges)[:MOST_EDGES])


def _moved(edge: Edge, by: tuple[int, ...]) -> Edge:
    at, first, last = ((x + by[0], y + by[1]) for x, y in (edge.at, *edge.ends))
    return replace(edge, at=at, ends=(first, last))
