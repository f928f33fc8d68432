"""moire resize on a folder of 12 MP JPEGs, from file to file, beside a Pillow loop and vipsthumbnail."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.pictures import TWELVE_MP, jpeg, mosaic
from benchmarks.timing import best_times

FILES, WIDTH = 24, 1200
PILLOW = f"""
import pathlib
from PIL import Image
for path in pathlib.Path("in").iterdir():
    small = Image.open(path).resize(({WIDTH}, {WIDTH * 3 // 4}), Image.LANCZOS)
    small.save(f"pillow/{{path.name}}", quality=95, subsampling=0)
"""


def run(scratch: Path) -> Iterator[str]:
    for folder in ("in", "pillow", "vips"):
        (scratch / folder).mkdir()
    first = jpeg(scratch / "in" / "0.jpg", mosaic(TWELVE_MP))
    names = [str(first), *(str(shutil.copy(first, first.with_stem(str(index)))) for index in range(1, FILES))]
    ours = [sys.executable, "-m", "moire", "resize", "in", "--width", str(WIDTH), "-o", "ours"]
    calls = {
        "a Pillow loop": [sys.executable, "-c", PILLOW],
        "moire resize": ours,
        "with --jobs 1": [*ours, "--jobs", "1"],
    }
    if shutil.which("vipsthumbnail"):
        calls["vipsthumbnail"] = ["vipsthumbnail", *names, "--size", str(WIDTH), "-o", f"{scratch}/vips/%s.jpg[Q=95]"]
    works = (partial(subprocess.run, call, cwd=scratch, capture_output=True, check=True) for call in calls.values())
    times = best_times(*works, rounds=2)
    for name, seconds in zip(calls, times, strict=True):
        yield f"{name}: {seconds / times[0]:.2f}x Pillow's time ({seconds:.1f} s for {FILES} files)"
