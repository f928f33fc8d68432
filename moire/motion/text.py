"""Unfolded patterns and measured wheels, as plain sentences."""

from moire.analysis import advice
from moire.analysis.motion.unfolding import Unfolded, Unfolding
from moire.analysis.motion.wheel import WheelSpeed
from moire.report.text import counted, turning


def answer(finding: Unfolded) -> str:
    seen = f"{advice.direction(finding.alias).capitalize()} stripes {advice.period(finding.alias)} apart"
    if finding.frequency is None or finding.confidence is None:
        return f"{seen}: cannot tell. {finding.reason}"
    sure = f"{min(finding.confidence, 0.9999):.2%} sure, if the scene stood still"
    if not finding.aliased:
        return f"{seen} are real ({sure})."
    true = f"{advice.direction(finding.frequency)} lines {advice.period(finding.frequency, 2)} apart"
    return f"{seen} are false: the camera folded them from {true} ({sure})."


def unfolding(result: Unfolding) -> list[str]:
    lines = [f"  {n}. At ({f.at[0]}, {f.at[1]}): {answer(f)}" for n, f in enumerate(result.findings, 1)]
    return [f"{result.file or 'The burst'}: {counted(len(lines), 'pattern')} in {result.frames} frames.", *lines]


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
