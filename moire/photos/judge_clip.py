"""When in a clip does a pattern alias? Frames are sampled by time, and only the worst is kept."""

from collections.abc import Callable, Sequence
from itertools import groupby

from moire.arrays import Array, Pair
from moire.io.clips import USUAL_FPS, Clip
from moire.io.frames import read_ahead
from moire.photos import judge
from moire.photos.results import Analysis, ClipAnalysis, Stretch

USUAL_EVERY = 1.0


def over_time(clip: Clip, assess: Callable[[Array], Sequence[Analysis]]) -> list[tuple[ClipAnalysis, Array]]:
    """For each of the results that `assess` gives of a frame: the clip's record, and its worst frame."""
    scores: dict[int, list[Pair]] = {}
    worst: dict[int, tuple[Analysis, float, Array]] = {}
    for frame in read_ahead(iter(clip)):
        for index, result in enumerate(assess(frame.pixels)):
            scores.setdefault(index, []).append((frame.time, result.score or 0.0))
            if index not in worst or _badness(result) > _badness(worst[index][0]):
                worst[index] = (result, frame.time, frame.pixels)
    end = clip.time + 1 / (clip.fps or USUAL_FPS)
    return [
        (
            ClipAnalysis(
                **vars(result), time=time, duration=end, stretches=_stretches(line, end), timeline=tuple(line)
            ),
            pixels,
        )
        for (result, time, pixels), line in zip(worst.values(), scores.values(), strict=True)
    ]


def _badness(result: Analysis) -> tuple[float, int]:
    return result.score or 0.0, len(result.findings)


def _stretches(timeline: Sequence[Pair], end: float) -> tuple[Stretch, ...]:
    """Each sample stands for the time until the next."""
    spans = zip(timeline, [*(time for time, _ in timeline[1:]), end], strict=True)
    runs = (list(run) for aliases, run in groupby(spans, lambda span: span[0][1] >= judge.FAINT) if aliases)
    return tuple(
        Stretch(start=run[0][0][0], end=run[-1][1], verdict=judge.verdict(score), score=score)
        for run in runs
        for score in [max(sample[1] for sample, _ in run)]
    )
