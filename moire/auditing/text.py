"""Audits as a ranked table, and as sentences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from moire.drawing.words import VERDICTS
from moire.photos.judge import USUAL_AMPLITUDE, verdict

if TYPE_CHECKING:
    from moire.auditing.audit import Audit

NAME_ROOM = 28
KEY = (
    "Leak: the worst gain on lines of 0.6 cycles per new pixel or finer; lower is cleaner. Sharpness: the gain at "
    "0.4; 1 is ideal. Shift: in source pixels."
)


def ranked(audits: Sequence[Audit]) -> list[Audit]:
    return sorted(audits, key=lambda audit: (audit.scale, round(audit.worst_leak_db or 0), -audit.sharpness))


def outcome(audit: Audit) -> str:
    """The verdict for a pattern of usual contrast, at the worst frequency. What was not measured is not clean."""
    return "faint" if audit.worst_leak_db is None else verdict(USUAL_AMPLITUDE * 10 ** (audit.worst_leak_db / 20))


def short_name(audit: Audit) -> str:
    return audit.resizer if len(audit.resizer) <= NAME_ROOM else audit.resizer[: NAME_ROOM - 1] + "…"


def leak(audit: Audit) -> str:
    return "n/a" if audit.worst_leak_db is None else f"{round(audit.worst_leak_db)} dB"


def table(audits: Sequence[Audit]) -> list[str]:
    width = max(7, *(len(short_name(audit)) for audit in audits))
    rows = [("Resizer", "Scale", "Leak", "Sharpness", "Overshoot", "Shift", "Linear light")]
    for audit in ranked(audits):
        shift = ", ".join(f"{round(value, 1) + 0.0:g}" for value in audit.shift)
        light = {True: "yes", False: "no", None: "cannot tell"}[audit.linear_light]
        figures = (f"{audit.scale:g}", leak(audit), f"{audit.sharpness:.2f}", f"{audit.overshoot:.0%}")
        rows.append((short_name(audit), *figures, shift, light))
    lines = ["{:{width}}  {:>5}  {:>6}  {:>9}  {:>9}  {:>10}  {}".format(*row, width=width) for row in rows]
    return [*lines, KEY, *(sentence(audit) for audit in audits if len(audits) == 1)]


def sentence(audit: Audit) -> str:
    if audit.worst_leak_db is None or audit.worst_leak_frequency is None:
        return "No leak was measured: it counts from 0.6 cycles per new pixel, which needs a scale of 1.24 or more."
    across, down = audit.worst_leak_frequency
    lines = "diagonal" if across and down else "vertical" if across else "horizontal"
    return (
        f"It leaks most on {lines} lines {audit.scale / max(across, down):.1f} source px apart, which keep "
        f"{10 ** (audit.worst_leak_db / 20):.1%} of their contrast as false bands: {VERDICTS[outcome(audit)]}."
    )
