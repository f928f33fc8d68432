"""Records as CSV: one row each, with its strongest finding."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from moire.drawing.shown import Failure
from moire.io.output import replacing, writing
from moire.names import printable
from moire.photos.report import text
from moire.photos.results import Analysis, ClipAnalysis

COLUMNS = (
    "file verdict score width height target_width target_height resizer safe_width findings evidence at_x at_y "
    "box_x box_y box_width box_height frequency_x frequency_y amplitude folds_below_width alias_x alias_y "
    "alias_amplitude time stretches advice error already clean_resizers clean_from_width notes "
).split()

# A spreadsheet runs a cell that starts like a formula, and turns one with no letter into a number or a date.
_NOT_TEXT = re.compile(r"\s*[=+\-@＝＋－＠].*|[\d\s.,:/eE%+-]+")  # noqa: RUF001


@contextmanager
def csv_writer(path: Path) -> Iterator[Callable[[Analysis | Failure], None]]:
    """A function that adds a row. The file appears at `path` when the block ends well."""
    # Without the byte-order mark, Excel reads the file in a local code page.
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerow(COLUMNS)
        rows = csv.DictWriter(file, COLUMNS, quoting=csv.QUOTE_NONNUMERIC)

        def add(result: Analysis | Failure) -> None:
            with writing(path):
                rows.writerow({column: _cell(value) for column, value in _row(result).items()})

        yield add


def _row(result: Analysis | Failure) -> dict[str, object]:
    if isinstance(result, Failure):
        return {"file": result.file, "error": result.error}
    row = {name: getattr(result, name) for name in ("file", "verdict", "score", "resizer", "safe_width")}
    row |= {"already": result.already, "clean_from_width": result.clean_from_width}
    row["clean_resizers"] = " ".join(result.clean_resizers or ())
    row["notes"] = " ".join([*result.notes, *text.closing({result.resizer}, advised=False)])
    if isinstance(result, ClipAnalysis):
        row |= {
            "time": result.time,
            "stretches": "; ".join(f"{s.start:.2f} to {s.end:.2f} s" for s in result.stretches),
        }
    row["findings"] = len(result.findings)
    row |= zip(
        ("width", "height", "target_width", "target_height"), result.size + (result.target_size or ()), strict=False
    )
    for top in result.findings[:1]:
        for name in ("evidence", "amplitude", "folds_below_width", "alias_amplitude"):
            row[name] = getattr(top, name)
        row["advice"] = f"{top.advice} {result.advice}".strip()
        for name in ("at", "box", "frequency", "alias"):
            parts = (f"{name}_{part}" for part in ("x", "y", "width", "height"))
            row |= zip(parts, getattr(top, name) or (), strict=False)
    return row


def _cell(value: object) -> object:
    if isinstance(value, str):
        return "'" + printable(value) if _NOT_TEXT.fullmatch(printable(value)) else printable(value)
    return round(value, 5) + 0.0 if isinstance(value, float) else value
