"""Large pictures with the detail of real ones."""

import os
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

from moire.arrays import Array, Size

SAMPLES = Path(__file__).resolve().parent.parent / "sample_images"
# Real photos that may not be shipped: see docs/contributing.md.
PUBLIC = Path(os.environ.get("MOIRE_PHOTOS") or SAMPLES.parent.parent / "shared" / "data")
TWELVE_MP, HUNDRED_TWENTY_MP = (4000, 3000), (12650, 9487)


def public(*folders: str) -> list[Path]:
    return [path for folder in folders for path in sorted((PUBLIC / folder).glob("*.*"))]


def mosaic(size: Size, fine: bool = True) -> Array:
    """RGB, tiled from scikit-image's photos. With `fine`, one tile in four is a sample picture with fine patterns."""
    photos = [data.astronaut(), data.coffee(), data.rocket(), data.grass(), data.gravel(), data.camera()]
    clean = [Image.fromarray(photo).convert("RGB").crop((0, 0, 400, 400)) for photo in photos]
    lined = [Image.open(SAMPLES / f"{n}.png").crop((250, 100, 650, 500)) for n in ("shirt", "brick_wall", "halftone")]
    canvas = Image.new("RGB", size)
    corners = [(x, y) for y in range(0, size[1], 400) for x in range(0, size[0], 400)]
    for index, corner in enumerate(corners):
        pool = lined if fine and not index % 4 else clean
        canvas.paste(pool[index * 7 // 4 % len(pool)], corner)
    return np.asarray(canvas)


def jpeg(path: Path, pixels: Array) -> Path:
    Image.fromarray(pixels).save(path, quality=92)
    return path
