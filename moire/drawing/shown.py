"""What every result can do: print itself, draw itself, and give its record."""

import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from moire.errors import ArgumentError
from moire.io.output import check_figure_path
from moire.names import printable
from moire.records import SCHEMA, plain

if TYPE_CHECKING:
    from moire.drawing.sheet import Sheet


class Shown:
    """Prints as sentences, and shows its figure in Jupyter. Each kind of result supplies its own."""

    def _sentences(self) -> list[str]:
        return [repr(self)]

    def _figure(self) -> "Sheet | None":
        """Import the drawing code in here, since Matplotlib is slow to load."""
        return None

    def _sources(self) -> list[str | None]:
        """The files that its figure must not replace."""
        return [getattr(self, "file", None)]

    def __str__(self) -> str:
        return "\n".join(map(printable, self._sentences()))

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        bundle: dict[str, Any] = {"text/plain": str(self)}
        if sheet := self._figure():
            bundle["image/png"] = _with_palette(sheet.png())
        return bundle


class Record(Shown):
    def to_dict(self) -> dict[str, Any]:
        """The record that `--json` prints."""
        return {"schema": SCHEMA, **plain(self)}


@dataclass(frozen=True)
class Failure(Record):
    """An input that could not be analysed."""

    file: str
    error: str


def save_figure(result: Shown, path: str | os.PathLike[str]) -> None:
    """Write the figure of a result, such as that of `compare`, `measure` or `descreen`, as PNG."""
    is_result = isinstance(result, Shown)
    check_figure_path(Path(path), filter(None, result._sources() if is_result else ()))
    if not is_result or (sheet := result._figure()) is None:
        raise ArgumentError(f"A {type(result).__name__} has no figure. For a picture's aliases, use moire.compare.")
    sheet.save(Path(path))


def _with_palette(png: bytes) -> bytes:
    """A palette makes a notebook a third of the size. Dithering would add patterns of its own."""
    from PIL import Image

    picture, small = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(small, "PNG")
    return small.getvalue()
