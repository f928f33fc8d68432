"""protect, descreen and demoire, from JPEG to JPEG, beside cv2.imread alone."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np

import moire
from benchmarks.pictures import TWELVE_MP, jpeg, mosaic
from benchmarks.timing import best_times, peak_bytes
from moire.arrays import Array, Size
from moire.targets.scenes import suit

A4_AT_600_DPI = (4960, 7016)


def printed(size: Size) -> Array:
    """The mosaic of photos in three inks, screened all over."""
    photo = mosaic(size, fine=False).copy()
    x = np.arange(size[0], dtype=np.float32)
    for top in range(0, size[1], 256):
        strip = photo[top : top + 256]
        y = np.arange(top, top + len(strip), dtype=np.float32)[:, None]
        for channel, degrees in enumerate((15, 75, 45)):
            cos, sin = (2 * math.pi / 4.5 * each(math.radians(degrees)) for each in (math.cos, math.sin))
            spot = 128 + 63 * (np.cos(x * cos + y * sin) + np.cos(y * cos - x * sin))
            strip[..., channel] = np.clip(128 + 2 * (strip[..., channel] - spot), 20, 235)
    return np.asarray(cv2.GaussianBlur(photo, (0, 0), 0.7))


def suits(size: Size) -> Array:
    """With a sensor's noise, or the JPEG would decode much sooner than a photo's."""
    one = suit()
    one = np.clip(one + np.random.default_rng(0).normal(0, 3, (*one.shape[:2], 1)), 0, 255).astype(np.uint8)
    return np.tile(one, (-(-size[1] // one.shape[0]), -(-size[0] // one.shape[1]), 1))[: size[1], : size[0]]


def run(scratch: Path) -> Iterator[str]:
    jobs = (("protect", mosaic, {"down_to": 300}), ("descreen", printed, {}), ("demoire", suits, {}))
    output = str(scratch / "mended.jpg")
    for name, draw, settings in jobs:
        for size, rounds in ((TWELVE_MP, 4), (A4_AT_600_DPI, 1)):
            path = str(jpeg(scratch / "photo.jpg", draw(size)))
            mend = partial(_mend, name, path, output, settings)
            ours, theirs = best_times(mend, partial(cv2.imread, path), rounds=rounds)
            line = f"{name}, {math.prod(size) / 1e6:.0f} MP: {ours / theirs:.1f}x cv2.imread ({ours:.2f} s)"
            if size == A4_AT_600_DPI:
                used = peak_bytes(f"from moire import {name}", f"{name}({path!r}, **{settings}).save({output!r})")
                line += f", {used / math.prod(size):.0f} bytes a pixel"
            yield line


def _mend(name: str, path: str, output: str, settings: dict[str, int]) -> None:
    repair = getattr(moire, name)(path, **settings)
    if not repair.changed:
        raise RuntimeError(f"{name} found nothing to do, so its time would mean nothing.")
    repair.save(output)
