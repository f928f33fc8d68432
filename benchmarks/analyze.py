"""moire.analyze on a JPEG, decoding included, beside cv2.imread alone."""

import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np

import moire
from benchmarks.pictures import HUNDRED_TWENTY_MP, TWELVE_MP, jpeg, mosaic
from benchmarks.timing import best_times, peak_bytes


def run(scratch: Path) -> Iterator[str]:
    seconds = []
    for size, rounds in ((TWELVE_MP, 15), (HUNDRED_TWENTY_MP, 3)):
        path = str(jpeg(scratch / "photo.jpg", mosaic(size)))
        ours, theirs = best_times(partial(moire.analyze, path, scale=3.3), partial(cv2.imread, path), rounds=rounds)
        used = peak_bytes("from moire import analyze", f"analyze({path!r}, scale=3.3)") / math.prod(size)
        seconds.append(ours)
        yield (
            f"{math.prod(size) / 1e6:.0f} MP: {ours / theirs:.2f}x cv2.imread "
            f"({ours * 1e3:.0f} and {theirs * 1e3:.0f} ms), {used:.1f} bytes a pixel"
        )
    yield f"ten times the pixels take {seconds[1] / seconds[0]:.1f}x the time"

    path = str(jpeg(scratch / "photo.jpg", mosaic(TWELVE_MP)))
    for resizer in ("browser", "pillow:lanczos"):
        ours, theirs = best_times(partial(moire.analyze, path, scale=3.3, resizer=resizer), partial(cv2.imread, path))
        yield f"12 MP with {resizer}: {ours / theirs:.2f}x cv2.imread"
    command = ["-m", "moire", "analyze", path, "--scale", "3.3"]
    ours, theirs = best_times(_process(command), _process(["-c", f"import cv2; cv2.imread({path!r})"]))
    yield f"the whole command: {ours / theirs:.2f}x a process that only decodes ({ours:.2f} and {theirs:.2f} s)"

    # Here the filters pass, and so each of them is tried.
    photo = mosaic(TWELVE_MP, fine=False).copy()
    photo[1000:1600, 1000:1600] = (128 + 40 * np.cos(2 * np.pi * 0.27 * np.arange(600)))[:, None]
    for name, pixels in (("one shirt", photo), ("no pattern", mosaic(TWELVE_MP, fine=False))):
        path = str(jpeg(scratch / "photo.jpg", pixels))
        ours, theirs = best_times(partial(moire.analyze, path, scale=3.3), partial(cv2.imread, path))
        advised = moire.analyze(path, scale=3.3).clean_resizers
        yield f"12 MP with {name}: {ours / theirs:.2f}x cv2.imread; advised: {advised}"


def _process(arguments: list[str]) -> Callable[[], object]:
    return partial(subprocess.run, [sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True)
