"""What an analysis finds. JSON, CSV, text and HTML are all views of these objects."""

from dataclasses import dataclass, field, fields, is_dataclass
from importlib import import_module
from typing import Any, Literal

from moire.arrays import Box, Pair, Size

SCHEMA = 1

Verdict = Literal["clean", "faint", "moire"]
Evidence = Literal["pattern", "predicted", "confirmed", "motion", "colour"]


class Shown:
    """Prints as sentences, and shows its figure in Jupyter. The layer that knows how lies above, so it loads late."""

    def __str__(self) -> str:
        return str(import_module("moire.report.display").sentences(self))

    def _repr_mimebundle_(self, **_: object) -> object:
        return import_module("moire.report.display").for_jupyter(self)


class Record(Shown):
    def to_dict(self) -> dict[str, Any]:
        """The record that `--json` prints."""
        return {"schema": SCHEMA, **plain(self)}


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One pattern in one direction. `docs/json.md` describes each field."""

    evidence: Evidence
    box: Box
    at: tuple[int, int]
    frequency: Pair
    amplitude: float
    channel: str = "luma"
    folds_below_width: int
    safe_width: int
    alias: Pair | None = None
    alias_amplitude: float | None = None
    measured: Pair | None = None
    measured_amplitude: float | None = None
    score: float | None = None
    advice: str = ""


@dataclass(frozen=True, kw_only=True)
class Analysis(Record):
    """One picture at one target size with one resizer; or with no size, a survey. Findings come strongest first."""

    file: str | None
    size: Size
    target_size: Size | None = None
    resizer: str | None = None
    verdict: Verdict | None = None
    score: float | None = None
    safe_width: int | None = None
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Seconds of a clip during which a pattern aliases, and its worst score then."""

    start: float
    end: float
    verdict: Verdict
    score: float


@dataclass(frozen=True, kw_only=True)
class ClipAnalysis(Analysis):
    """The analysis of a clip's worst frame, at `time`. `timeline` pairs each sample's time with its score."""

    time: float
    duration: float
    stretches: tuple[Stretch, ...]
    timeline: tuple[Pair, ...] = field(repr=False)


@dataclass(frozen=True)
class Failure(Record):
    """An input that could not be analysed."""

    file: str
    error: str


def restore(record: dict[str, Any]) -> Analysis:
    """The inverse of `Analysis.to_dict`."""

    def arguments(entries: dict[str, Any]) -> dict[str, Any]:
        return {key: tuple(v) if isinstance(v, list) else v for key, v in entries.items() if key != "schema"}

    record = record | {"findings": [Finding(**arguments(each)) for each in record["findings"]]}
    if "timeline" not in record:
        return Analysis(**arguments(record))
    record["stretches"] = [Stretch(**each) for each in record["stretches"]]
    return ClipAnalysis(**arguments(record | {"timeline": list(map(tuple, record["timeline"]))}))


def plain(value: Any) -> Any:
    """Results as the dicts, lists and numbers of JSON."""
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value) if each.name[0] != "_"}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return round(value, 9) + 0.0 if isinstance(value, float) else value
