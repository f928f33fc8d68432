"""Records as CSV: one row each, with its strongest finding."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from moire.drawing.shown import Failure, Record
from moire.errors import ArgumentError
from moire.io.folders import PICTURE_SUFFIXES
from moire.io.output import free_name, refuse_to_overwrite, replacing, tell, writing
from moire.io.sniff import is_picture
from moire.io.video.clips import CLIP_SUFFIXES, is_clip
from moire.names import printable
from moire.photos.report import text
from moire.photos.results import Analysis, ClipAnalysis

COLUMNS = (
    "file verdict score width height target_width target_height resizer safe_width findings evidence at_x at_y "
    "box_x box_y box_width box_height frequency_x frequency_y amplitude folds_below_width alias_x alias_y "
    "alias_amplitude time stretches advice error already clean_resizers clean_from_width notes page aliasing harmonic "
).split()

# A spreadsheet runs a cell that starts like a formula, and turns one with no letter into a number or a date.
_NOT_TEXT = re.compile(r"\s*[=+\-@＝＋－＠].*|[\d\s.,:/eE%+-]+")  # noqa: RUF001


def check_table_path(path: Path, sources: Sequence[str]) -> None:
    """A wildcard after a forgotten name puts a picture or a clip in the table's place."""
    if path.suffix.lower() in (*PICTURE_SUFFIXES, *CLIP_SUFFIXES):
        kind = "picture" if path.suffix.lower() in PICTURE_SUFFIXES else "clip"
        raise ArgumentError(f"--csv takes the name of the table to write, but {path} is a {kind}'s name.")
    if is_clip(path) or is_picture(_head(path)):
        raise ArgumentError(f"--csv takes the name of the table to write, but {path} holds a picture or a clip.")
    refuse_to_overwrite(path, sources)


@dataclass
class Spreadsheet:
    """Where another program holds the file, as Excel does on Windows, `path` moves to a free name beside it."""

    path: Path
    columns: Sequence[str] = tuple(COLUMNS)
    rows: Callable[[Any], Iterable[dict[str, object]]] | None = None  # of a result that is no analysis

    @contextmanager
    def writer(self) -> Iterator[Callable[[Record], None]]:
        """A function that adds a result. The file appears when the block ends well."""
        self._move_if_held()
        with replacing(self.path, self._is_ours) as scratch:
            # Without the byte-order mark, Excel reads the file in a local code page.
            with scratch.open("w", encoding="utf-8-sig", newline="") as file:
                csv.writer(file).writerow(self.columns)
                rows = csv.DictWriter(file, self.columns, quoting=csv.QUOTE_NONNUMERIC)

                def add(result: Any) -> None:
                    with writing(self.path):
                        for row in self.rows(result) if self.rows else [_row(result)]:
                            rows.writerow({column: _cell(value) for column, value in row.items()})

                yield add
            if self._move_if_held():  # it was opened during the work
                scratch.rename(self.path)

    def _move_if_held(self) -> bool:
        try:
            if self.path.is_file():
                self.path.open("r+b").close()
        except PermissionError:
            held, self.path = self.path, free_name(self.path)
            tell(f"Cannot replace {held}: it is read-only, or open in another program. The table goes to {self.path}.")
            return True
        return False

    def _is_ours(self, path: Path) -> bool:
        """By the columns that every release begins with."""
        return _head(path).startswith(",".join(self.columns[:8]).encode("utf-8-sig"))


def _head(path: Path) -> bytes:
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(200)
    return b""


def _row(result: Analysis | Failure) -> dict[str, object]:
    if isinstance(result, Failure):
        return {"file": result.file, "error": result.error}
    row = {name: getattr(result, name) for name in ("file", "verdict", "score", "resizer", "safe_width", "aliasing")}
    row |= {"page": result.page, "already": result.already, "clean_from_width": result.clean_from_width}
    row["clean_resizers"] = " ".join(result.clean_resizers or ())
    row["notes"] = " ".join(dict.fromkeys([*result.notes, *text.closing({result.resizer}, advised=False)]))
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
        for name in ("evidence", "amplitude", "folds_below_width", "alias_amplitude", "harmonic"):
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
