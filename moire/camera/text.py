"""Measurements and predictions of a camera, as plain sentences."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from moire.drawing import words
from moire.drawing.words import VERDICTS, counted
from moire.lengths import spelt

if TYPE_CHECKING:
    from moire.camera.prediction import CameraPrediction
    from moire.camera.results import Measurement

LEFT_OUT = (
    "Left out: lens aberrations and motion, which help; gaps between pixels and sharpening, which hurt; "
    "line skipping in video modes; and any later resizing."
)


def number(value: float | None, form: str = ".3f") -> str:
    return "none" if value is None else format(value, form)


def measurement(result: Measurement) -> list[str]:
    kind = f"our chart, {result.page_length:.0f} pixels long, with " if result.layout else ""
    lines = [*sharpness(result), *aliasing(result), *(f"Warning: {words}" for words in result.warnings)]
    return [
        f"{result.file or 'The picture'}: {kind}{counted(len(result.edges), 'edge')}.",
        *(f"  {line}" for line in lines),
    ]


def sharpness(result: Measurement) -> list[str]:
    if result.mtf50 is None:
        return ["The contrast never falls to half: this is sharper than a camera can be."] if result.edges else []
    mtf10 = f"{result.mtf10:.3f}" if result.mtf10 else "never reached"
    per_mm = f", {result.mtf50_lp_mm:.1f} line pairs per mm" if result.mtf50_lp_mm else ""
    lines = [
        f"Lines {1 / result.mtf50:.1f} px apart keep half their contrast: MTF50 is {result.mtf50:.3f} cycles per pixel "
        f"({result.mtf50_lw_ph:.0f} line widths per picture height{per_mm}).",
        f"MTF10 is {mtf10}, and {number(result.mtf_nyquist, '.0%')} is left at the Nyquist limit.",
    ]
    listed = ", ".join(f"{place} {mtf50:.3f}" for place, mtf50 in result._mtf50_by_place().items())
    if not result.layout and len(result.edges) > 1:
        lines.append("This holds only if the edges are sharp in the scene. See them with -o, or pick one with --roi.")
    return lines + [f"MTF50 by place on the chart: {listed}."] * bool(listed)


def aliasing(result: Measurement) -> list[str]:
    if result.verdict is None:
        return ["No line on the chart is finer than the pixels here, so aliasing was not tested."] * bool(result.layout)
    if result.aliasing_starts is None:
        return ["Aliasing: clean. Lines too fine for the pixels are blurred away before they can fold."]
    beyond = [patch for patch in result.patches if patch.aliased]
    colour = f" False colour reaches {result.false_colour:.0%}." if (result.false_colour or 0) >= 0.005 else ""
    return [
        f"Aliasing: {VERDICTS[result.verdict]}, from lines {1 / result.aliasing_starts:.1f} px apart "
        f"({result.aliasing_starts:.2f} cycles per pixel). Lines too fine for the pixels keep up to "
        f"{result.contrast_beyond_nyquist:.0%} of their contrast, and {sum(bool(p.measured) for p in beyond)} of "
        f"{len(beyond)} such patches show an alias where it was predicted.{colour}"
    ]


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


def overlay_prediction(period: float | None, angle: float | None) -> str:
    if period is None:
        return "The gratings are the same, so they make no fringes."
    return f"The fringes are {period:.4g} units of length apart, at {angle:.1f}° (0° is vertical fringes)."
