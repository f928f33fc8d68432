"""Results as plain sentences."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from moire.arrays import Pair, Size
from moire.drawing import words
from moire.drawing.words import NOTHING_FOLDS, VERDICTS, counted, dimensions
from moire.spectral.peaks import Peak
from moire.spectral.tiles import LEAST_AMPLITUDE
from moire.theory import angle_of

if TYPE_CHECKING:
    from moire.photos.results import Analysis, ClipAnalysis, Finding

LISTED, LISTED_STRETCHES = 3, 12  # findings in full; JSON has them all


def resizer_label(name: str | None) -> str:
    if str(name).startswith("copy:"):
        return "the copy's resizer"
    return {"nearest": "no filter (nearest)", "safe": "the anti-alias filter (safe)"}.get(str(name), str(name))


def headline(result: Analysis) -> str:
    if result.target_size is None or result.verdict is None:
        patterns = counted(sum(finding.evidence == "pattern" for finding in result.findings), "pattern")
        return f"{dimensions(result.size)}, {patterns}, {'no ' * (result.verdict == 'clean')}colour moiré suspected"
    return (
        f"{dimensions(result.size)} to {dimensions(result.target_size)} with {resizer_label(result.resizer)}: "
        f"{VERDICTS[result.verdict]}"
    )


def nothing_found(result: Analysis) -> str:
    return (
        "No pattern was found that would show as moiré at this size."
        if result.target_size
        else "No fine pattern was found."
    )


def analysis(result: Analysis, *, measured: bool = False) -> list[str]:
    """The lines for one record. `measured` says that the aliases were looked for in the real resize."""
    lines = [f"{result.file or 'The picture'}: {headline(result)}."]
    for number, finding in enumerate(result.findings[:LISTED], 1):
        lines.append(f"  {number}. At ({finding.at[0]}, {finding.at[1]}): {finding.advice}")
        if measured:
            lines.append(f"     {measurement(finding, str(result.resizer).startswith('copy:'))}")
    if len(result.findings) > LISTED:
        lines.append(f"  And {len(result.findings) - LISTED} weaker; --json lists them.")
    if result.target_size and not result.findings and not result.notes:
        lines.append(f"  {nothing_found(result)}")
    return lines + [f"  {note}" for note in result.notes]


def stretches(result: ClipAnalysis) -> str:
    if not result.stretches:
        return f"No moiré in {counted(len(result.timeline), 'frame')}, sampled over {result.duration:.1f} s."
    spans = ", ".join(f"{each.start:.1f} to {each.end:.1f} s" for each in result.stretches[:LISTED_STRETCHES])
    more = f", and in {more} more stretches" if (more := len(result.stretches) - LISTED_STRETCHES) > 0 else ""
    return f"It shows from {spans}{more}. The worst frame is at {result.time:.1f} s."


def measurement(finding: Finding, of_copy: bool) -> str:
    """For a copy, the strength is only measured, never predicted."""
    assert finding.alias is not None
    if finding.measured is None and (finding.alias_amplitude or 0) < LEAST_AMPLITUDE:
        return "Measured: no peak stands out where the alias would be."
    strength = f"amplitude {finding.alias_amplitude:.3f}"
    predicted = f"Predicted: {_spacing(finding.alias, 'new px')}{'' if of_copy else f', {strength}'}."
    if finding.measured:
        return (
            f"{predicted} Measured: {_spacing(finding.measured, 'new px')}, amplitude {finding.measured_amplitude:.3f}."
        )
    if math.hypot(*finding.alias) < 0.01:
        return f"{predicted} So slow an alias shows as a change of tone, and has no peak to measure."
    return f"{predicted} Measured: {f'{strength} there, but ' * of_copy}no such peak stands out in the result."


def peaks(name: str, found: Sequence[Peak]) -> list[str]:
    if not found:
        return [f"{name}: no peaks stand above the noise. To find a small pattern, use moire analyze."]
    return [f"{name}: {counted(len(found), 'peak')}."] + [
        f"  Lines {_spacing(peak.frequency)}, amplitude {peak.amplitude:.3f} ({1 / peak.period:.4f} cycles per pixel)."
        for peak in found
    ]


def resized(source: str, output: str, size: Size, target: Size) -> str:
    done = f"{source}: {dimensions(size)} to {dimensions(target)}, written to {output}."
    return f"{done} {NOTHING_FOLDS}" if size[0] <= target[0] and size[1] <= target[1] else done


def resize_prediction(frequency: Pair, scale: float, alias: Pair, aliased: bool) -> str:
    if not any(frequency):
        return "A frequency of zero is a flat picture, which stays flat."
    start = f"Lines {_spacing(frequency)}, at scale {scale:g},"
    if not aliased:
        return f"{start} still fit: they become lines {_spacing(alias, 'new px')}."
    if math.hypot(*alias) < 1e-9:
        return f"{start} fold to zero: every pixel meets the same phase, so they become one flat tone."
    return f"{start} are too fine for the new pixels. They fold into false bands {_spacing(alias, 'new px')}."


def _spacing(frequency: Pair, unit: str = "px") -> str:
    if math.hypot(*frequency) < 1e-4:
        return "one flat tone"
    return f"{words.period(frequency, 2, unit)} apart at {round(float(angle_of(frequency)), 1) % 180:g}°"
