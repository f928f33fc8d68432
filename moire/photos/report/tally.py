"""What a batch adds up to, in memory that does not grow with it."""

import heapq
from collections import Counter
from dataclasses import dataclass, field

from moire.drawing.shown import Failure
from moire.drawing.words import VERDICTS, counted
from moire.photos.judge import FAINT
from moire.photos.results import Analysis

WORST_KEPT = 40


def severity(result: Analysis) -> float:
    """The key of "worst first". Clean surveys rank below any moiré, by their strongest pattern."""
    return result.findings[0].amplitude * FAINT if status(result) == "patterns" else result.score or 0.0


def status(result: Analysis | Failure) -> str:
    """The verdict, or what stands in for it."""
    if isinstance(result, Failure):
        return "error"
    if result.target_size is None and result.findings:
        return "patterns" if result.findings[0].evidence == "pattern" else "suspected"
    return str(result.verdict)


LABELS = VERDICTS | {"patterns": "patterns", "suspected": "suspected moiré", "error": "failed"}
_COUNTED_AS = {
    "moire": "with moiré",
    "faint": "with faint moiré",
    "suspected": "with suspected colour moiré",
    "patterns": "with patterns",
    "clean": "clean",
    "error": "failed",
}


@dataclass
class Tally:
    files: int = 0
    counts: Counter[str] = field(default_factory=Counter)
    verdicts: set[str | None] = field(default_factory=set)
    _worst: list[tuple[float, int, Analysis]] = field(default_factory=list)

    def add(self, result: Analysis | Failure) -> None:
        self.counts[status(result)] += 1
        if isinstance(result, Analysis):
            self.verdicts.add(result.verdict)
            heapq.heappush(self._worst, (severity(result), -self.counts.total(), result))
            if len(self._worst) > WORST_KEPT:
                heapq.heappop(self._worst)

    def worst(self) -> list[Analysis]:
        return [result for *_, result in sorted(self._worst, reverse=True)]

    def statuses(self) -> list[str]:
        """Those that occur, worst first."""
        return [name for name in _COUNTED_AS if self.counts[name]]

    def summary(self) -> str:
        results = "" if self.counts.total() == self.files else f", {counted(self.counts.total(), 'result')}"
        parts = ", ".join(f"{self.counts[name]} {_COUNTED_AS[name]}" for name in self.statuses())
        return f"{counted(self.files, 'file')}{results}: {parts}."
