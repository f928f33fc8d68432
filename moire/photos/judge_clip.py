"""When in a clip does a pattern alias? Frames are sampled by time, and only the worst is kept."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

from moire.arrays import Array, Pair
from moire.io.video.clips import USUAL_FPS, Clip
from moire.io.video.frames import read_ahead
from moire.photos import judge
from moire.photos.assess import Assessed
from moire.photos.results import Analysis, ClipAnalysis, Stretch
from moire.records import Verdict

USUAL_EVERY = 1.0


def over_time(clip: Clip, examine: Callable[[Array], Sequence[Assessed]]) -> list[Assessed]:
    """For each of the results that `examine` gives of a frame: that of the worst frame, with the clip's record."""
    scores: dict[int, list[Pair]] = {}
    worst: dict[int, tuple[Assessed, float]] = {}
    most_colour: Verdict = "clean"
    for frame in read_ahead(iter(clip)):
        for index, assessed in enumerate(examine(frame.pixels)):
            result = assessed.analysis
            scores.setdefault(index, []).append((frame.time, result.score or 0.0))
            most_colour = judge.worse(most_colour, result.already)
            if index not in worst or badness(result) > badness(worst[index][0].analysis):
                worst[index] = (assessed, frame.time)
    end, results = clip.time + 1 / (clip.fps or USUAL_FPS), []
    for (assessed, time), line in zip(worst.values(), scores.values(), strict=True):
        of_frame = vars(replace(assessed.analysis, already=most_colour))
        record = ClipAnalysis(
            **of_frame, time=time, duration=end, stretches=_stretches(line, end), timeline=tuple(line)
        )
        results.append(replace(assessed, analysis=record))
    return results


def badness(result: Analysis) -> tuple[float, int]:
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
