"""Audits as a ranked table, and as sentences."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from moire.detect.visibility import USUAL_AMPLITUDE, verdict
from moire.drawing.words import VERDICTS

if TYPE_CHECKING:
    from moire.arrays import Pair
    from moire.auditing.audit import Audit

COLUMNS, GAP, NAME_ROOM = 80, 2, 28
ALIGNED_WITHIN = 0.2  # as a share of the stretch: with no interpolation, it is measured only about so well
HEADINGS = ("Scale", "Leak", "Sharp", "Over", "Shift", "Stretch", "Linear")
KEY = (
    "Leak: how much of lines too fine for the new size comes through as false bands; -20 dB is a tenth, -40 dB a "
    "hundredth. Sharp: the contrast left in fine lines that still fit; 1 is ideal. Over: the halo at a hard edge. "
    "Shift, Stretch: how far the picture moves and grows, as x,y in source pixels. Linear: whether it blends in "
    "linear light; ? if it blends too little to tell."
)
JPEG_FLOOR = "The probe went in as a JPEG. Its noise is a floor: a leak below about -55 dB cannot show."
TOO_SLIGHT = (
    "No leak was measured: after so slight a shrink, no lines are clearly too fine for the new size. "
    "Audit a scale of 1.24 or more."
)


def ranked(audits: Sequence[Audit]) -> list[Audit]:
    return sorted(audits, key=lambda audit: (audit.scale, round(audit.worst_leak_db or 0), -audit.sharpness))


def outcome(audit: Audit) -> str:
    """The verdict for a pattern of usual contrast, at the worst frequency. What was not measured is not clean."""
    return "faint" if audit.worst_leak_db is None else verdict(USUAL_AMPLITUDE * 10 ** (audit.worst_leak_db / 20))


def short_name(audit: Audit, room: int = NAME_ROOM) -> str:
    return audit.resizer if len(audit.resizer) <= room else audit.resizer[: room - 1] + "…"


def leak(audit: Audit) -> str:
    return "n/a" if audit.worst_leak_db is None else f"{round(audit.worst_leak_db)} dB"


def table(audits: Sequence[Audit]) -> list[str]:
    in_order = ranked(audits)
    rows = [HEADINGS, *map(_figures, in_order)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    figures = ["".join(cell.rjust(GAP + width) for cell, width in zip(row, widths, strict=True)) for row in rows]
    name_room = min(NAME_ROOM, COLUMNS - len(figures[0]))
    names = ["Resizer", *(short_name(audit, name_room) for audit in in_order)]
    name_width = max(map(len, names))
    lines = [name.ljust(name_width) + row for name, row in zip(names, figures, strict=True)]

    notes = [KEY]
    if any(audit.sent_as == "jpeg" for audit in audits):
        notes.append(JPEG_FLOOR)
    if len(audits) == 1:
        notes += [sentence(audits[0]), *_about_stretch(audits[0])]
    return lines + [line for note in notes for line in textwrap.wrap(note, COLUMNS)]


def _figures(audit: Audit) -> tuple[str, ...]:
    light = {True: "yes", False: "no", None: "?"}[audit.linear_light]
    filtering = (leak(audit), f"{audit.sharpness:.2f}", f"{audit.overshoot:.0%}")
    return (f"{audit.scale:g}", *filtering, _both(audit.shift), _both(audit.stretch), light)


def _both(pixels: Pair) -> str:
    return ",".join(f"{round(value, 1) + 0.0:g}" for value in pixels)


def _about_stretch(audit: Audit) -> list[str]:
    faults = [
        f"{abs(pixels):.1f} source px too {more if pixels > 0 else less}"
        for pixels, (more, less) in zip(audit.stretch, (("wide", "narrow"), ("tall", "short")), strict=True)
        if pixels
    ]
    if not faults:
        return []
    said = f"It draws the picture {' and '.join(faults)}, which no shift puts right."
    aligned = 1 - audit.scale  # the stretch when the first and last pixels of both pictures coincide
    if all(math.isclose(pixels, aligned, rel_tol=ALIGNED_WITHIN) for pixels in audit.stretch):
        said += " It aligns the corner pixels, as scipy.ndimage.zoom and align_corners=True do."
    return [said]


def sentence(audit: Audit) -> str:
    if audit.worst_leak_db is None or audit.worst_leak_frequency is None:
        return TOO_SLIGHT
    across, down = audit.worst_leak_frequency
    lines = "diagonal" if across and down else "vertical" if across else "horizontal"
    return (
        f"It leaks most on {lines} lines {audit.scale / max(across, down):.1f} source px apart, which keep "
        f"{10 ** (audit.worst_leak_db / 20):.1%} of their contrast as false bands: {VERDICTS[outcome(audit)]}."
    )
