"""`analyze`: a picture or a clip, at any number of sizes or at none."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from moire.arrays import Array, positive
from moire.io.clips import Clip, is_clip
from moire.io.images import MAX_MEGAPIXELS, Source, load
from moire.photos.judge_clip import USUAL_EVERY, over_time
from moire.photos.predict import predict
from moire.photos.results import Analysis
from moire.photos.search_unsized import survey
from moire.resampling.resizers import Resizer, resizer_named
from moire.resampling.sizes import SizeRequest
from moire.spectral.patterns import Patterns
from moire.threads import serial_blas


def analyze(
    source: Source,
    *,
    width: int | None = None,
    height: int | None = None,
    fit: int | None = None,
    scale: float | None = None,
    resizer: str = "nearest",
    every: float = USUAL_EVERY,
    max_megapixels: float = MAX_MEGAPIXELS,
) -> Analysis:
    """Predict the moiré that a file or an array gets when `resizer` shrinks it.

    With no size, look for colour moiré that it has already, and list its patterns. A clip is sampled `every` so many
    seconds, and gives a `ClipAnalysis`.
    """
    request, method = SizeRequest(width, height, fit, scale), resizer_named(resizer)
    return analyze_sizes(source, [request], method, positive(every, "time between samples"), max_megapixels)[0][0]


def analyze_sizes(
    source: Source,
    requests: Sequence[SizeRequest],
    resizer: Resizer,
    every: float,
    limit: float,
    name: str | None = None,
) -> Sequence[tuple[Analysis, Array]]:
    """A result for each size, from one decode and one search, with the picture that it is about."""
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    name = name or path

    def judge(image: Array) -> list[Analysis]:
        patterns = Patterns(image)
        return [assess(patterns, request, resizer, name) for request in requests]

    if path and is_clip(Path(path)):
        return over_time(Clip(path, every, name), judge)
    image = load(source, limit, name)[0]
    return [(result, image) for result in judge(image)]


@serial_blas()
def assess(patterns: Patterns, request: SizeRequest, resizer: Resizer, file: str | None = None) -> Analysis:
    if not request:
        return replace(survey(patterns), file=file)
    return replace(predict(patterns, request.of(patterns.size), resizer), file=file)
