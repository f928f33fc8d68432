"""What unfolding a burst finds. `docs/json.md` describes each field."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from moire.arrays import Array, Box, Pair, Size
from moire.drawing.shown import Record
from moire.motion import text
from moire.motion.phases import Phases
from moire.records import Evidence, Part, Verdict

if TYPE_CHECKING:
    from moire.drawing.sheet import Sheet


@dataclass(frozen=True, kw_only=True)
class Unfolded(Part):
    """One pattern. `alias` is its frequency as seen; `frequency` is the true one, or None with a `reason`."""

    evidence: Evidence
    box: Box
    at: tuple[int, int]
    alias: Pair
    amplitude: float
    frequency: Pair | None = None
    aliased: bool | None = None
    confidence: float | None = None
    reason: str | None = None
    frequency_along: Pair | None = None
    frames: int = 0
    _phases: Phases | None = field(default=None, repr=False, compare=False)
    _rivals: tuple[Pair, ...] = field(default=(), repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Unfolding(Record):
    """Places are in the frame `reference`, counted from the first that was read. `frames` were used."""

    file: str | None
    size: Size
    frames: int
    reference: int
    roi: Box | None = None
    verdict: Verdict | None
    findings: tuple[Unfolded, ...]
    _frames: tuple[Array, ...] = field(repr=False, compare=False)
    _index: int = field(repr=False, compare=False)  # of the reference, among those frames

    def _sentences(self) -> list[str]:
        return text.unfolding(self)

    def _figure(self) -> "Sheet":
        from moire.motion.figures import unfold_figure

        return unfold_figure(self)
