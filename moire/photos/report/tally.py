"""What a batch adds up to, in memory that does not grow with it. Each file counts once, by its worst result."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from moire.detect.visibility import FAINT
from moire.drawing.words import VERDICTS, counted
from moire.photos.report import sentences, text
from moire.photos.results import Analysis

WORST_KEPT = 20

LABELS = VERDICTS | {
    "patterns": "patterns",
    "suspected": "suspected moiré",
    "rough": "jagged or grainy",
    "plain": "no rainbows",
    "error": "failed",
}
_COUNTED_AS = {  # worst first
    "moire": "with moiré",
    "faint": "with faint moiré",
    "suspected": "with suspected colour moiré",
    "patterns": "with patterns",
    "rough": "with no moiré but jagged or grainy",
    "clean": "clean",
    "plain": "with no rainbows or patterns",
    "error": "failed",
}


def status(results: Sequence[Analysis]) -> str:
    """The worst verdict of one file, or what stands in for it."""
    found = {str(result.verdict) for result in results if result.target_size}
    found |= {"suspected" for result in results if _is_suspected(result)}
    found |= {"patterns" for result in results if result.target_size is None and result.findings}
    found |= {"rough" for result in results if sentences.is_rough(result)}
    return next((name for name in _COUNTED_AS if name in found), "plain")


def severity(results: Sequence[Analysis]) -> float:
    """The key of "worst first": by status, and then by score, or else by the strongest pattern."""
    rank = list(reversed(_COUNTED_AS)).index(status(results))
    strengths = (r.score or (r.findings[0].amplitude * FAINT if r.findings else 0.0) for r in results)
    return rank + min(max(strengths), 0.99)


def _is_suspected(result: Analysis) -> bool:
    return text.has_colour(result) or any(finding.evidence == "colour" for finding in result.findings)


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)
    verdicts: set[str | None] = field(default_factory=set)
    resizers: set[str | None] = field(default_factory=set)
    _results_each: int = 1
    _also_suspected: int = 0
    _worst: list[tuple[float, int, Sequence[Analysis]]] = field(default_factory=list)

    @property
    def files(self) -> int:
        return self.counts.total()

    def add(self, results: Sequence[Analysis]) -> None:
        """All the results of one file; none if it failed."""
        self.counts[status(results) if results else "error"] += 1
        if not results:
            return
        self.verdicts |= {result.verdict for result in results}
        self.resizers |= {result.resizer for result in results}
        self._results_each = len(results)
        self._also_suspected += status(results) != "suspected" and any(map(_is_suspected, results))
        heapq.heappush(self._worst, (severity(results), -self.files, results))
        if len(self._worst) > WORST_KEPT:
            heapq.heappop(self._worst)

    def worst(self) -> list[Sequence[Analysis]]:
        return [results for *_, results in sorted(self._worst, reverse=True)]

    def revise(self, revised: Callable[[list[Sequence[Analysis]]], Iterable[Sequence[Analysis]]]) -> None:
        """Put other results in the place of the worst, which keep their ranks."""
        anew = revised([results for *_, results in self._worst])
        self._worst = [(rank, order, results) for (rank, order, _), results in zip(self._worst, anew, strict=True)]

    def statuses(self) -> list[str]:
        """Those that occur, worst first."""
        return [name for name in _COUNTED_AS if self.counts[name]]

    def summary(self) -> str:
        each = f", each by the worst of its {self._results_each} results" * (self._results_each > 1)
        parts = ", ".join(f"{self.counts[name]} {_COUNTED_AS[name]}" for name in self.statuses())
        also = f" Colour moiré is suspected in {self._also_suspected} of those with bands, too."
        return f"{counted(self.files, 'file')}{each}: {parts}.{also * bool(self._also_suspected)}"

    def closing(self) -> list[str]:
        return text.closing(self.resizers, bool(self.counts["moire"] or self.counts["faint"]))
