"""The task of writing one copy: read each page, resize it, and write them all."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from moire.arrays import Size, size_of
from moire.drawing.words import NOTHING_FOLDS, counted, dimensions
from moire.errors import WriteError
from moire.io.encoders import encode_pages
from moire.io.images import read_pages
from moire.io.output import listening, write_signed
from moire.io.picture import Picture
from moire.resampling.resizers import resizer_in
from moire.resampling.sizes import SizeRequest


@dataclass(frozen=True)
class Resizing:
    request: SizeRequest
    resizer: str = "safe"
    linear_light: bool = False
    may_enlarge: bool = True

    def __call__(self, page: Picture) -> Picture:
        """The print size stays, so the dpi changes."""
        size = size_of(page.pixels)
        target = self.request.of(size)
        if not self.may_enlarge and _is_larger(target, size):
            target = (min(size[0], target[0]), min(size[1], target[1]))
        dpi = page.dpi and (page.dpi[0] * target[0] / size[0], page.dpi[1] * target[1] / size[1])
        return replace(page, pixels=resizer_in(self.resizer, self.linear_light)(page.pixels, target), dpi=dpi)


@dataclass(frozen=True)
class Written:
    """`record` is what `--json` prints. `kept` tells of a file that was in the way."""

    record: dict[str, Any]
    sentences: list[str]
    kept: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class CopyJob:
    """`file` and `output` are as the user gave them, and `folder` is where relative names start."""

    file: str
    output: str
    folder: str
    max_megapixels: float
    resizing: Resizing
    quality: int | None = None
    keep_metadata: bool = False

    def run(self) -> Written:
        sizes, pages = [], []
        for page in read_pages(Path(self.folder, self.file), self.max_megapixels, self.file):
            sizes.append(size_of(page.pixels))
            pages.append(self.resizing(page))
        lost, kept = self._write(pages)

        size, target = sizes[0], size_of(pages[0].pixels)
        notes = [*dict.fromkeys(note for page in pages for note in page.notes), *lost]
        if any(_is_larger(size_of(page.pixels), before) for page, before in zip(pages, sizes, strict=True)):
            notes.append("It was enlarged, which adds no detail; --no-enlarge keeps a small picture's size.")
        if not _is_larger(size, target):
            notes.append(NOTHING_FOLDS)
        record = {"file": self.file, "output": self.output, "size": size, "target_size": target}
        of_pages = f"{counted(len(pages), 'page')}, " * (len(pages) > 1)
        headline = f"{self.file}: {of_pages}{dimensions(size)} to {dimensions(target)}, written to {self.output}."
        return Written(record | {"pages": len(pages), "notes": notes + kept}, [" ".join([headline, *notes])], kept)

    def _write(self, pages: list[Picture]) -> tuple[tuple[str, ...], list[str]]:
        output, kept = Path(self.folder, self.output), list[str]()
        try:
            encoded = encode_pages(pages, output.suffix.lower(), quality=self.quality, keep_metadata=self.keep_metadata)
        except WriteError as error:
            raise WriteError(f"Cannot write {self.output}: {error}") from error
        with listening(kept.append):
            write_signed(output, encoded.data)
        return encoded.notes, kept


def _is_larger(size: Size, than: Size) -> bool:
    return size[0] > than[0] or size[1] > than[1]
