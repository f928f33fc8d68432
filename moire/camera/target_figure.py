"""One row of the figure of `measure`: a target, its alias beside the prediction, and its curves."""

import cv2
import numpy as np
from matplotlib.axes import Axes

from moire.arrays import Array, Box, Pair, pair
from moire.camera import text
from moire.camera.lines.geometry import frequency_at
from moire.camera.lines.target import GRID, LineTarget
from moire.drawing import colours, views
from moire.drawing.colours import MUTED
from moire.drawing.sheet import Sheet
from moire.theory.folding import NYQUIST

HEIGHT = 440
WHOLE, CLOSE = (330, 300), (240, 300)
USUAL_ZOOM, MOST_ZOOM = 3, 8
PAPER = 200


def target_row(sheet: Sheet, image: Array, target: LineTarget, top: int) -> None:
    sheet.text(30, top, text.of_target(target), 11, weight="bold", room=sheet.width - 160)
    top += 72
    focus, zoom = _focus(target)
    whole, close = views.close_up(image, focus, WHOLE, 1), views.close_up(image, focus, CLOSE, zoom)
    panels = (
        (30, "One to one", whole),
        (376, f"The photo at {zoom}×", close),
        (624, "Predicted, with no blur", _predicted(target, close.box, zoom)),
    )
    for left, label, view in panels:
        reaches = _nyquist_line(sheet.view(left, top, view), target, view.box)
        sheet.text(left, top - 24, label + "; Nyquist limit in purple" * (reaches and view is whole), color=MUTED)
    sheet.text(930, top - 24, "What is left of the lines, as they get finer", color=MUTED)
    _curves(sheet.axes((930, top, 400, WHOLE[1] - 30)), target)


def _focus(target: LineTarget) -> tuple[Pair, int]:
    """Where the lines cross the limit, and an enlargement that shows both sides of it."""
    if target.kind == "star" and target.lines:
        limit_radius = target.lines / (2 * np.pi * NYQUIST)
        return target.at, int(np.clip(CLOSE[0] / (3.5 * limit_radius), 2, MOST_ZOOM))
    readings = target._readings
    off_limit = abs(readings.finer_axis - NYQUIST)
    near = readings.place[off_limit <= off_limit.min() + 0.01]
    # A zone plate crosses the limit all round, so the middle of those places need not be one of them.
    return pair(near[np.hypot(*(near - np.median(near, axis=0)).T).argmin()]), USUAL_ZOOM


def _grid(box: Box) -> tuple[Array, Array]:
    y, x = np.indices((box[3], box[2]), float)
    return x + box[0], y + box[1]


def _is_printed(target: LineTarget, box: Box) -> Array:
    """Which pixels of `box` lie on the measured part of the target."""
    cells, hull = target._geometry.cells, np.zeros((box[3], box[2]), np.uint8)
    points = np.column_stack([cells.x - box[0], cells.y - box[1]]).astype(np.int32)
    cv2.fillConvexPoly(hull, cv2.convexHull(points), 1)
    x, y = _grid(box)
    frequency = frequency_at(target._geometry.cycles, x, y)
    inside = (hull > 0) & (np.hypot(frequency[..., 0], frequency[..., 1]) <= 1.03 * target._readings.fineness.max())
    if target.kind == "wedge" and target.lines:
        along = cv2.dilate(hull, np.ones((2 * target.lines + 1,) * 2, np.uint8)) > 0
        inside = along & (abs(target._geometry.cycles(x, y)) < target.lines / 2)
    mask: Array = inside
    return mask


def _predicted(target: LineTarget, box: Box, zoom: int) -> views.View:
    """The fitted lines, sampled at the photo's pixels."""
    readings, middle = target._readings, np.add(box[:2], np.divide(box[2:], 2))
    # The geometry gives the spacing, and leaves open which stripe is the dark one.
    clear = readings[abs(readings.wave) >= 0.1 * abs(readings.wave).max()]
    phase = np.angle(clear.wave[np.hypot(*(clear.place - middle).T).argmin()])
    lines = 128 + 100 * np.cos(2 * np.pi * target._geometry.cycles(*_grid(box)) + phase)
    pixels = np.where(_is_printed(target, box), lines, PAPER).astype(np.uint8)
    return views.View(views.enlarged(pixels, zoom), box)


def _nyquist_line(axes: Axes, target: LineTarget, box: Box) -> bool:
    """Whether the lines reach the limit in this box."""
    x, y = _grid(box)
    finer_axis = abs(frequency_at(target._geometry.cycles, x, y)).max(axis=-1)
    # A narrow target's limit is drawn a little beyond its sides, to be seen.
    near = cv2.dilate(_is_printed(target, box).astype(np.uint8), np.ones((13, 13), np.uint8)) > 0
    if not (min(x.shape) > 1 and near.any() and finer_axis[near].min() < NYQUIST < finer_axis[near].max()):
        return False
    shown = np.ma.masked_array(finer_axis, ~near)
    axes.contour(x + 0.5, y + 0.5, shown, [NYQUIST], colors=colours.NYQUIST, linewidths=1.5)
    return True


def _curves(axes: Axes, target: LineTarget) -> None:
    axes.axvspan(NYQUIST, 1, color=colours.NYQUIST, alpha=0.07)
    for index, each in enumerate(target.directions):
        label = None if index else "each direction"
        axes.plot(GRID, np.array(each.mtf, float), color=MUTED, alpha=0.35, linewidth=0.8, label=label)
    axes.plot(GRID, np.array(target.mtf, float), color=colours.PEAK, linewidth=2, label="contrast")
    if any(target.false_colours):
        axes.plot(GRID, np.array(target.false_colours, float), color=colours.MEASURED, label="false colour")
    if target.aliasing_starts:
        axes.axvline(target.aliasing_starts, color=colours.PREDICTED, linestyle="--", label="aliasing starts")
    axes.set(xlim=(0, 1), ylim=(0, None), xlabel="true frequency (cycles per pixel)", ylabel="share of the contrast")
    axes.grid(alpha=0.3)
    axes.legend(
        loc="upper left",
        bbox_to_anchor=(-0.14, -0.17),
        ncols=4,
        fontsize=8.5,
        frameon=False,
        columnspacing=1,
        handlelength=1.4,
    )
