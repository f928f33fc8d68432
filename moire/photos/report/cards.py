"""The pictures that the HTML report shows for one record."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from moire.arrays import Array, size_of
from moire.drawing import views
from moire.drawing.pages import Shot, name_of
from moire.io.encoders import encode
from moire.io.output import write_bytes
from moire.photos.report import text
from moire.photos.results import Analysis
from moire.resampling.resizers import NEAREST, SAFE, resizer_named
from moire.resampling.sizes import ratios

# Both fit a phone's width as they are, so that the browser never has to shrink them.
PREVIEW_ROOM, CROP_SIZE, CROP_ZOOM = (320, 300), (100, 66), 3
CROPPED_FINDINGS = 3


@dataclass(frozen=True)
class Card:
    """A preview, and a row of crops for each of the first findings. `files` holds what is not yet written."""

    preview: Shot
    crops: tuple[tuple[Shot, ...], ...]
    files: dict[str, bytes] = field(default_factory=dict, compare=False, repr=False)

    def write_to(self, folder: Path) -> None:
        for name, data in self.files.items():
            write_bytes(folder / name, data)

    def is_in(self, folder: Path) -> bool:
        return all((folder / shot.name).is_file() for row in ((self.preview,), *self.crops) for shot in row)

    def to_dict(self) -> dict[str, Any]:
        return {"preview": vars(self.preview), "crops": [[vars(shot) for shot in row] for row in self.crops]}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Card":
        def shot(entry: dict[str, Any]) -> Shot:
            return Shot(entry["name"], tuple(entry["size"]), entry["zoom"], entry["caption"])

        return cls(shot(stored["preview"]), tuple(tuple(map(shot, row)) for row in stored["crops"]))


def card_of(image: Array, result: Analysis) -> Card:
    files = {}

    def shot(pixels: Array, suffix: str, zoom: int, caption: str) -> Shot:
        data = encode(pixels, suffix, quality=88)
        name = name_of(data, suffix)
        files[name] = data
        return Shot(name, size_of(pixels), zoom, caption)

    versions = _versions(image, result) if result.findings else {}
    crops = tuple(
        tuple(
            shot(views.close_up(version, at, CROP_SIZE, 1).pixels, ".png", CROP_ZOOM, caption)
            for caption, version in versions.items()
            for at in [np.divide(finding.at, ratios(result.size, size_of(version)))]
        )
        for finding in result.findings[:CROPPED_FINDINGS]
    )
    return Card(shot(views.preview(image, PREVIEW_ROOM).pixels, ".jpg", 1, ""), crops, files)


def _versions(image: Array, result: Analysis) -> dict[str, Array]:
    """The real resizes to crop from, by caption."""
    if result.target_size is None:
        return {"The pattern in the source": image}
    tested = resizer_named(str(result.resizer))
    return {
        f"With {text.resizer_label(resizer.name)}": resizer(image, result.target_size)
        for resizer in (NEAREST if tested is SAFE else tested, SAFE)
    }
