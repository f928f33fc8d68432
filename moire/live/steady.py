"""A verdict and a sentence that hold still long enough to be read."""

from collections import Counter, deque
from dataclasses import dataclass, field

from moire.photos.report import sentences
from moire.photos.results import Analysis

WINDOW_SECONDS = 0.7
OUTVOTED = 0.25  # the verdict changes when no more than this share of the window's frames still agrees with it
READING_SECONDS = 2.0


@dataclass
class Steady:
    verdict: str = ""
    sentence: str = ""
    _votes: deque[tuple[float, str]] = field(default_factory=deque)
    _said_at: float = 0.0

    def update(self, result: Analysis, now: float) -> None:
        self._votes.append((now, str(result.verdict)))
        while self._votes[0][0] < now - WINDOW_SECONDS:
            self._votes.popleft()
        votes = Counter(verdict for _, verdict in self._votes)
        changed = votes[self.verdict] <= OUTVOTED * len(self._votes) and votes.most_common(1)[0][0] == result.verdict
        if changed or (result.verdict == self.verdict and now - self._said_at >= READING_SECONDS):
            self.verdict, self.sentence, self._said_at = str(result.verdict), sentence(result), now


def sentence(result: Analysis) -> str:
    if not result.findings or result.target_size is None:
        return (
            " ".join(result.notes[:1]) or "Nothing in view would show as moiré at this size. Show it some fine stripes."
        )
    top = result.findings[0]
    if top.kind != "fold":
        return top.advice
    if result.verdict == "clean":
        return f"{sentences.lines(top)} are too fine for this size, but this resizer removes them first."
    return (
        f"{sentences.lines(top)} turn into {sentences.bands(top, result.size, result.target_size)}. "
        "Filter first, or come closer until they fit."
    )
