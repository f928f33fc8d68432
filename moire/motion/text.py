"""Unfolded patterns and measured wheels, as plain sentences."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from moire.drawing import words
from moire.drawing.words import counted
from moire.motion.search import LEAST_BOX

if TYPE_CHECKING:
    from moire.motion.results import Unfolded, Unfolding
    from moire.motion.wheel import WheelSpeed


def answer(finding: Unfolded) -> str:
    seen = f"{words.direction(finding.alias).capitalize()} stripes {words.period(finding.alias)} apart"
    along = finding.frequency_along
    in_part = (
        f" Along the camera's path they truly repeat every {words.period(along, 2)}."
        if along and math.hypot(*along) > 0.02
        else ""
    )
    if finding.confidence is None:
        return f"{seen}: cannot tell.{in_part} {finding.reason}"
    sure = f"{min(finding.confidence, 0.9999):.2%} sure, if the scene stood still"
    if not finding.aliased:
        return f"{seen} are real ({sure})."
    if finding.frequency is None:
        return f"{seen} are false ({sure}), but their true spacing is not known.{in_part} {finding.reason}"
    true = f"{words.direction(finding.frequency)} lines {words.period(finding.frequency, 2)} apart"
    return f"{seen} are false: the camera folded them from {true} ({sure})."


def unfolding(result: Unfolding) -> list[str]:
    name = result.file or "The burst"
    if not result.findings:
        hint = (
            "A box around more of the stripes may help." if result.roi else "If you see stripes, box them with --roi."
        )
        hint = hint if min(result.size) >= LEAST_BOX else "The frames are too small to hold one."
        return [f"{name}: no pattern was found in {result.frames} frames, so there is nothing to judge. {hint}"]
    lines = [f"  {n}. At ({f.at[0]}, {f.at[1]}): {answer(f)}" for n, f in enumerate(result.findings, 1)]
    heading = (
        f"{name}: {counted(len(lines), 'pattern')} in {result.frames} frames, placed in frame {result.reference + 1}."
    )
    if result.verdict is None and all(finding.aliased is False for finding in result.findings):
        lines.append("  Other detail in the box does not move with the scene, so the box is not known to be clean.")
    return [heading, *lines]


def wheel(result: WheelSpeed) -> list[str]:
    x, y, width, height = result.box
    speeds = [speed for _, speed in result.speeds]
    changing = f"That is an average: it runs from {min(speeds):.2f} to {max(speeds):.2f}. Plot it with -o."
    return [
        f"{result.file}: a wheel with {counted(result.spokes, 'spoke')} at ({x + width // 2}, {y + height // 2}) "
        f"seems to turn at {turning(round(result.apparent, 2))}.",
        *(f"  {note}" for note in ([] if result.steady else [changing]) + list(result.notes)),
        f"  At {result.fps:.4g} frames a second these true speeds look the same, in rev/s, counter-clockwise positive:",
        f"  …, {', '.join(f'{speed:z.2f}' for speed in result.candidates)}, …",
    ]


def turning(speed: float) -> str:
    return f"{abs(speed):g} rev/s {'counter-clockwise' if speed > 0 else 'clockwise'}" if speed else "0 rev/s"


def scroll_prediction(period: float, speed: float, fps: float, apparent: float) -> str:
    start = f"Lines {period:g} px apart that scroll at {speed:g} px a second, shown at {fps:g} frames a second,"
    if math.isclose(speed, apparent, abs_tol=1e-8):
        return f"{start} look right."
    if apparent == 0:
        return f"{start} seem to stand still."
    way = "backwards" if speed * apparent < 0 else "more slowly"
    return f"{start} seem to move {way}, at {abs(apparent):g} px a second. They look right below {period * fps / 2:g}."


def wheel_prediction(speed: float, fps: float, spokes: int, apparent: float) -> str:
    start = f"A wheel with {counted(spokes, 'spoke')} turning at {turning(speed)}, filmed at {fps:g} frames a second,"
    if math.isclose(speed, apparent, abs_tol=1e-8):
        return f"{start} looks right."
    if apparent == 0:
        return f"{start} seems to stand still."
    return f"{start} seems to turn {'backwards' if speed * apparent < 0 else 'more slowly'}, at {turning(apparent)}."
