"""Results as plain sentences."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from moire.drawing import words
from moire.drawing.words import NOTHING_FOLDS, VERDICTS, counted, dimensions, listed
from moire.photos.report.sentences import ONLY_RAINBOWS, OWN_SIZE_ONLY, is_rough
from moire.photos.report.working import finding_lines
from moire.spectral.peaks import Peak

if TYPE_CHECKING:
    from moire.photos.results import Analysis, ClipAnalysis, Finding, Stretch

WORST_CASE = "'nearest' has no filter, so this is the worst case. For what a web page shows, use --resizer browser."
ROUGH = "no moiré, but jagged or grainy"
AGREEMENT = 0.1  # of a spacing: a reader wonders at a larger difference from the prediction
LISTED, LISTED_STRETCHES = 3, 12  # findings in full; JSON has them all
FLICKER_SECONDS = 0.4  # stretches with a shorter pause between them are told as one


def resizer_label(name: str | None) -> str:
    if str(name).startswith("copy:"):
        return "the copy's resizer"
    return {"nearest": "no filter (nearest)", "safe": "the anti-alias filter (safe)"}.get(str(name), str(name))


def has_colour(result: Analysis) -> bool:
    return result.already in ("faint", "moire")


def verdict_label(result: Analysis) -> str:
    return ROUGH if is_rough(result) else VERDICTS[str(result.verdict)]


def headline(result: Analysis) -> str:
    if result.target_size is None or result.verdict is None:
        patterns = counted(sum(finding.evidence == "pattern" for finding in result.findings), "pattern")
        return f"{dimensions(result.size)}, {patterns}, {'no ' * (result.verdict == 'clean')}colour moiré suspected"
    return (
        f"{dimensions(result.size)} to {dimensions(result.target_size)} with {resizer_label(result.resizer)}: "
        f"{verdict_label(result)}{'; colour moiré is suspected in the source' * has_colour(result)}"
    )


def nothing_found(result: Analysis) -> str:
    return "No false bands were found in the resized picture." if result.target_size else "No fine pattern was found."


def distinct(findings: Sequence[Finding]) -> list[Finding]:
    """Text breaks up in many places alike, and one of them says it all."""
    first_text = next((finding for finding in findings if finding.kind == "text"), None)
    return [finding for finding in findings if finding.kind != "text" or finding is first_text]


def listed_findings(result: Analysis) -> list[Finding]:
    """Those worth a line. A clean resize has only such as did not happen."""
    if result.target_size and result.verdict == "clean":
        return []
    # The two directions of a lattice can read alike.
    unlike = {(each.at, each.advice): each for each in reversed(distinct(result.findings))}
    return sorted(unlike.values(), key=result.findings.index)[:LISTED]


def analysis(result: Analysis, *, in_figures: bool = False) -> list[str]:
    """The lines for one record. `in_figures` sets each measured alias beside its prediction, and gives one sum."""
    lines, shown = [], listed_findings(result)
    for number, finding in enumerate(shown, 1):
        lines.append(f"{number}. At ({finding.at[0]}, {finding.at[1]}): {finding.advice}")
        if in_figures:
            working = finding_lines(finding, result) if number == 1 else []
            lines += [f"   {line}" for line in (*working, measurement(finding))]
    if shown and len(result.findings) > len(shown):
        lines.append(f"And {len(result.findings) - len(shown)} more; --json lists them.")
    if result.target_size and not shown and NOTHING_FOLDS not in result.notes and not is_rough(result):
        lines.append(nothing_found(result))
    lines += filter(None, [result.advice, *(note for note in result.notes if note != ONLY_RAINBOWS)])
    return [f"{result.file or 'The picture'}: {headline(result)}.", *(f"  {line}" for line in lines)]


def closing(resizers: Collection[str | None], advised: bool) -> list[str]:
    """What was assumed, and the limit of the advice. With no size there is no resizer."""
    holds = {ONLY_RAINBOWS: None in resizers, WORST_CASE: "nearest" in resizers, OWN_SIZE_ONLY: advised}
    return [sentence for sentence in holds if holds[sentence]]


def measurement(finding: Finding) -> str:
    assert finding.alias is not None
    if finding.evidence == "measured":
        return f"Measured: {words.spacing(finding.alias, 'new px')}, amplitude {finding.alias_amplitude:.3f}."
    predicted = f"Predicted: {words.spacing(finding.alias, 'new px')}."
    if finding.measured is None:
        return f"{predicted} So slow an alias shows as a change of tone, here by {finding.alias_amplitude:.3f}."
    measured = words.spacing(finding.measured, "new px")
    said = f"{predicted} Measured: {measured}, amplitude {finding.measured_amplitude:.3f}."
    if not math.isclose(math.hypot(*finding.alias), math.hypot(*finding.measured), rel_tol=AGREEMENT):
        return f"{said} They differ since the spacing changes within the few pixels that were read."
    return said


def stretches(result: ClipAnalysis) -> str:
    if not result.stretches:
        return f"No {'moiré' if result.target_size else 'rainbows'} in {_frames_seen(result)}."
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
        f"  Lines {words.spacing(peak.frequency)}, amplitude {peak.amplitude:.3f} "
        f"({1 / peak.period:.4f} cycles per pixel)."
        for peak in found
    ]


def notes_of(results: Sequence[Analysis]) -> list[str]:
    """Of one file at all its sizes, each note once. One that does not hold at every size names its own."""
    notes = []
    for note in dict.fromkeys(note for result in results for note in result.notes if note != ONLY_RAINBOWS):
        widths = [str((result.target_size or result.size)[0]) for result in results if note in result.notes]
        notes.append(note if len(widths) == len(results) else f"At {listed(list(dict.fromkeys(widths)))} px: {note}")
    return notes
