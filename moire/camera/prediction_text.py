"""Predictions for a camera, as plain sentences."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from moire.drawing import words
from moire.drawing.words import VERDICTS
from moire.lengths import spelt

if TYPE_CHECKING:
    from moire.camera.prediction import CameraPrediction

LEFT_OUT = (
    "Left out: lens aberrations and motion, which help; gaps between pixels and sharpening, which hurt; "
    "line skipping in video modes; and any later resizing."
)


def on_the_sensor(result: CameraPrediction) -> list[str]:
    lines = [
        f"On the sensor the lines are {words.period(result.frequency, 2)} apart "
        f"({math.hypot(*result.frequency):.3f} cycles per pixel), and keep {result.strength:.1%} of their contrast."
    ]
    if result.aliased and result.strength >= 0.0005:
        lines.append(f"That is too fine for the pixels: they fold into bands {words.period(result.alias)} apart.")
    if result.alias_strength > max(result.strength * result.aliased, 0.0005):
        lines.append(f"A harmonic of the pattern folds, with {result.alias_strength:.1%} of the pattern's contrast.")
    if result.colour_strength >= 0.0005:
        lines.append(f"The colour filter can turn up to {result.colour_strength:.1%} into false colour.")
    return lines


def prediction(result: CameraPrediction) -> list[str]:
    return [
        f"Verdict: {VERDICTS[result.verdict]}.",
        *on_the_sensor(result),
        "With the other settings kept, it is clean",
        f"  at a distance of: {_ranges(result.safe_distances, spelt)}",
        f"  at an f-number of: {_ranges(result.safe_f_numbers, lambda n: f'f/{n:.1f}')}",
        f"  with the focus at: {_ranges(result.safe_focus, spelt)}",
        LEFT_OUT,
    ]


def _ranges(ranges: Sequence[tuple[float | None, float | None]], spell: Callable[[float], str]) -> str:
    def one(low: float | None, high: float | None) -> str:
        if low and high:
            return f"{spell(low)} to {spell(high)}"
        return f"{spell(low)} or more" if low else f"up to {spell(high)}" if high else "any"

    return "; ".join(one(*each) for each in ranges) or "none"
