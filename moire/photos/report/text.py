"""Results as plain sentences."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from moire.arrays import Pair
from moire.drawing import words
from moire.drawing.words import NOTHING_FOLDS, VERDICTS, counted, dimensions, listed
from moire.photos.report.sentences import OWN_SIZE_ONLY
from moire.spectral.peaks import Peak
from moire.theory import angle_of

if TYPE_CHECKING:
    from moire.photos.results import Analysis, ClipAnalysis, Finding, Stretch

WORST_CASE = "'nearest' has no filter, so this is the worst case. For what a web page shows, use --resizer browser."
LISTED, LISTED_STRETCHES = 3, 12  # findings in full; JSON has them all
FLICKER_SECONDS = 0.4  # stretches with a shorter pause between them are told as one


def resizer_label(name: str | None) -> str:
    if str(name).startswith("copy:"):
        return "the copy's resizer"
    return {"nearest": "no filter (nearest)", "safe": "the anti-alias filter (safe)"}.get(str(name), str(name))


def has_colour(result: Analysis) -> bool:
    return result.already in ("faint", "moire")


def headline(result: Analysis) -> str:
    if result.target_size is None or result.verdict is None:
        patterns = counted(sum(finding.evidence == "pattern" for finding in result.findings), "pattern")
        return f"{dimensions(result.size)}, {patterns}, {'no ' * (result.verdict == 'clean')}colour moiré suspected"
    return (
        f"{dimensions(result.size)} to {dimensions(result.target_size)} with {resizer_label(result.resizer)}: "
        f"{VERDICTS[result.verdict]}{'; colour moiré is suspected in the source' * has_colour(result)}"
    )


def nothing_found(result: Analysis) -> str:
    return "No false bands were found in the resized picture." if result.target_size else "No fine pattern was found."


def distinct(findings: Sequence[Finding]) -> list[Finding]:
    """Text breaks up in many places alike, and one of them says it all."""
    first_text = next((finding for finding in findings if finding.kind == "text"), None)
    return [finding for finding in findings if finding.kind != "text" or finding is first_text]


def analysis(result: Analysis, *, in_figures: bool = False) -> list[str]:
    """The lines for one record. `in_figures` sets each measured alias beside its prediction."""
    # The two directions of a lattice can read alike.
    lines, shown = [], list({(each.at, each.advice): each for each in distinct(result.findings)[::-1]}.values())
    shown = sorted(shown, key=result.findings.index)[:LISTED]
    for number, finding in enumerate(shown, 1):
        lines.append(f"{number}. At ({finding.at[0]}, {finding.at[1]}): {finding.advice}")
        if in_figures:
            lines.append(f"   {measurement(finding)}")
    if len(result.findings) > len(shown):
        lines.append(f"And {len(result.findings) - len(shown)} more; --json lists them.")
    if result.target_size and not result.findings and NOTHING_FOLDS not in result.notes:
        lines.append(nothing_found(result))
    lines += filter(None, [result.advice, *result.notes])
    return [f"{result.file or 'The picture'}: {headline(result)}.", *(f"  {line}" for line in lines)]


def closing(resizers: Collection[str | None], advised: bool) -> list[str]:
    """What was assumed, and the limit of the advice."""
    return [WORST_CASE] * ("nearest" in resizers) + [OWN_SIZE_ONLY] * advised


def measurement(finding: Finding) -> str:
    assert finding.alias is not None
    if finding.evidence != "confirmed":
        return f"Measured: an amplitude of {finding.alias_amplitude:.3f} where the alias would be, too little to see."
    predicted = f"Predicted: {_spacing(finding.alias, 'new px')}."
    if finding.measured is None:
        return f"{predicted} So slow an alias shows as a change of tone, here by {finding.alias_amplitude:.3f}."
    return f"{predicted} Measured: {_spacing(finding.measured, 'new px')}, amplitude {finding.measured_amplitude:.3f}."


def stretches(result: ClipAnalysis) -> str:
    if not result.stretches:
        return f"No moiré in {_frames_seen(result)}."
    runs = _runs(result.stretches)
    spans = ", ".join(map(_span, runs[:LISTED_STRETCHES]))
    more = f", and in {more} more stretches" if (more := len(runs) - LISTED_STRETCHES) > 0 else ""
    return (
        f"In {_frames_seen(result)}, it shows from {spans}{more}. "
        f"What follows is about the worst frame, at {result.time:.1f} s."
    )


def _runs(stretches: Sequence[Stretch]) -> list[list[Stretch]]:
    runs: list[list[Stretch]] = []
    for each in stretches:
        if not runs or each.start - runs[-1][-1].end >= FLICKER_SECONDS:
            runs.append([])
        runs[-1].append(each)
    return runs


def _span(run: Sequence[Stretch]) -> str:
    start, end = run[0].start, run[-1].end
    digits = 1 if end - start > 0.099 else 2  # a single frame must not read as "2.1 to 2.1"
    return f"{start:.{digits}f} to {end:.{digits}f} s{' (on and off)' * (len(run) > 1)}"


def _frames_seen(result: ClipAnalysis) -> str:
    seen, total = len(result.timeline), result.total_frames
    if seen == total:
        return f"{'all ' * (seen > 1)}{counted(seen, 'frame')} of {result.duration:.1f} s"
    frames = f"{seen} of {total} frames" if total else counted(seen, "frame")
    return f"{frames}, sampled over {result.duration:.1f} s"


def peaks(name: str, found: Sequence[Peak]) -> list[str]:
    if not found:
        return [f"{name}: no peaks stand above the noise. To find a small pattern, use moire analyze."]
    return [f"{name}: {counted(len(found), 'peak')}."] + [
        f"  Lines {_spacing(peak.frequency)}, amplitude {peak.amplitude:.3f} ({1 / peak.period:.4f} cycles per pixel)."
        for peak in found
    ]


def _spacing(frequency: Pair, unit: str = "px") -> str:
    if math.hypot(*frequency) < 1e-4:
        return "one flat tone"
    return f"{words.period(frequency, 2, unit)} apart at {round(float(angle_of(frequency)), 1) % 180:g}°"


def notes_of(results: Sequence[Analysis]) -> list[str]:
    """Of one file at all its sizes, each note once. One that does not hold at every size names its own."""
    notes = []
    for note in dict.fromkeys(note for result in results for note in result.notes):
        widths = [str((result.target_size or result.size)[0]) for result in results if note in result.notes]
        notes.append(note if len(widths) == len(results) else f"At {listed(list(dict.fromkeys(widths)))} px: {note}")
    return notes
