"""The annotated view as a clip."""

import textwrap
from functools import lru_cache

import cv2
import numpy as np
from PIL import Image, ImageColor, ImageDraw

from moire.arrays import Array, Box, size_of
from moire.drawing import views, words
from moire.drawing.colours import INK, MEASURED, NYQUIST, OUTLINE, PEAK, PREDICTED, VERDICT_COLOURS
from moire.drawing.fonts import font
from moire.live.steady import Steady
from moire.live.view import MARKED, LiveView
from moire.photos.report import text
from moire.resampling.sizes import ratios

SIZE, PANEL, SPECTRUM = (1312, 736), (640, 360), 258
_LEFT, _RIGHT, _TOP, _LOWER = 10, 662, 40, 460


def annotated(view: LiveView, steady: Steady, simulated: bool) -> Array:
    sheet = _backdrop(view.label, steady.verdict, steady.sentence, simulated).copy()
    factor = max(views.whole_factor(size_of(view.unfiltered), PANEL), 1)
    for left, picture in ((_LEFT, view.unfiltered), (_RIGHT, view.filtered)):
        _paste(sheet, left, _TOP, views.close_up(picture, view.focus_in_panel, PANEL, factor).pixels)

    preview, result = _paste(sheet, _LEFT, _LOWER, view.preview), view.analysis
    for finding in result.findings[:MARKED]:
        _frame(preview, tuple(round(v * len(preview) / result.size[1]) for v in finding.box), OUTLINE)  # type: ignore[arg-type]

    spectrum = _paste(sheet, 350, _LOWER, views.enlarged(view.spectrum, 2)[..., None])
    _frame(spectrum, (0, 0, SPECTRUM, SPECTRUM), INK)
    width, height = (round(SPECTRUM / ratio) for ratio in ratios(result.size, result.target_size or result.size))
    _frame(spectrum, ((SPECTRUM - width) // 2, (SPECTRUM - height) // 2, width, height), NYQUIST)
    for mark in view.marks():
        places = {name: tuple(round(SPECTRUM / 2 + 256 * f) for f in at) for name, at in mark.items() if at}
        cv2.circle(spectrum, places["peak"], 8, ImageColor.getrgb(PEAK), 2, cv2.LINE_AA)
        cv2.drawMarker(spectrum, places["predicted"], ImageColor.getrgb(PREDICTED), cv2.MARKER_SQUARE, 14, 2)
        if "measured" in places:
            cv2.drawMarker(spectrum, places["measured"], ImageColor.getrgb(MEASURED), cv2.MARKER_TILTED_CROSS, 9, 2)
    return sheet


def _paste(sheet: Array, x: int, y: int, pixels: Array) -> Array:
    place = sheet[y : y + len(pixels), x : x + pixels.shape[1]]
    place[...] = pixels
    return place


def _frame(picture: Array, box: Box, colour: str) -> None:
    cv2.rectangle(picture, box, ImageColor.getrgb(colour), 1)


@lru_cache(maxsize=2)
def _backdrop(resizer: str, verdict: str, sentence: str, simulated: bool) -> Array:
    sheet = Image.new("RGB", SIZE, "white")
    labels = [
        (_LEFT, _TOP - 30, f"With {text.resizer_label(resizer)}", INK, 19),
        (_RIGHT, _TOP - 30, f"With {text.resizer_label('safe')}", INK, 19),
        (_LEFT, _LOWER - 30, "Simulated scene" if simulated else "Camera", INK, 19),
        (350, _LOWER - 30, "Spectrum", INK, 19),
        (_RIGHT, _LOWER - 34, words.VERDICTS[verdict].capitalize(), VERDICT_COLOURS[verdict], 28),
        (_RIGHT, _LOWER + 10, textwrap.fill(sentence, 62), INK, 18),
        (_RIGHT, _LOWER + 150, "○  the real lines", PEAK, 17),
        (_RIGHT, _LOWER + 176, "□  alias, as predicted", PREDICTED, 17),
        (_RIGHT, _LOWER + 202, "×  alias, as measured", MEASURED, 17),
        (_RIGHT, _LOWER + 228, "▢  what the new size holds (Nyquist)", NYQUIST, 17),
    ]
    for x, y, line, colour, size in labels:
        ImageDraw.Draw(sheet).text((x, y), line, colour, font(size))
    return np.asarray(sheet)
