"""moire.analyze on real photos: its time with advice, its verdicts, and whether the advice holds."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cv2
import numpy as np

import moire
from benchmarks.pictures import PUBLIC, public
from benchmarks.timing import best_times

SCALES = (2, 3.3, 5, 8)
TRIES = 6  # widths for each piece of advice


def run(scratch: Path) -> Iterator[str]:
    if not public("large"):
        yield f"skipped: there are no public photos in {PUBLIC}"
        return
    yield _speed(public("large"))
    for name, folders in (("patterned", ["stripes"]), ("other", ["natural", "clean"])):
        verdicts = Counter(moire.analyze(path, scale=scale).verdict for path in public(*folders) for scale in SCALES)
        yield f"{name} photos with no filter, at scales {SCALES}: {dict(verdicts)}"
    yield _advice(public("fabric", "buildings", "stripes", "large"))


def _speed(paths: list[Path]) -> str:
    ratios = []
    for path in map(str, paths):
        ours, theirs = best_times(partial(moire.analyze, path, width=800, resizer="browser"), partial(cv2.imread, path))
        ratios.append(ours / theirs)
    spread = f"least {min(ratios):.1f}x, median {np.median(ratios):.1f}x, worst {max(ratios):.1f}x"
    return f"{len(paths)} camera JPEGs at 800 px in a browser, with advice: {spread} cv2.imread"


def _advice(paths: list[Path]) -> str:
    rng, verdicts, banded = np.random.default_rng(0), Counter[str | None](), 0
    for path in paths:
        result = moire.analyze(path, scale=3.3, resizer="browser")
        least, full = result.clean_from_width, result.size[0]
        banded += least is not None
        if least and least < full:
            widths = rng.integers(least, full, TRIES).tolist()
            verdicts.update(moire.analyze(path, width=width, resizer="browser").verdict for width in widths)
    advised = f"{verdicts.total() // TRIES} of {banded} photos with bands in a browser get a width"
    return f"{advised}; at random widths from there up: {dict(verdicts)}"
