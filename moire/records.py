"""The words and the form that every JSON record shares."""

from dataclasses import fields, is_dataclass
from typing import Any, Literal

SCHEMA = 1

Verdict = Literal["clean", "faint", "moire"]
Evidence = Literal["pattern", "predicted", "confirmed", "measured", "motion", "colour"]


class Part:
    """A finding, or any other dataclass inside a result."""

    def to_dict(self) -> dict[str, Any]:
        """Its part of the record that `--json` prints."""
        part: dict[str, Any] = plain(self)
        return part


def plain(value: Any) -> Any:
    """Results as the dicts, lists and numbers of JSON."""
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value) if each.name[0] != "_"}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return round(value, 9) + 0.0 if isinstance(value, float) else value
