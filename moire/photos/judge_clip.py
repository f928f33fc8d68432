"""When in a clip does a pattern alias? Of the frames that are looked at, only the worst is kept."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import groupby

from moire.arrays import Pair, Size
from moire.detect import visibility
from moire.io.video.clips import USUAL_FPS, Clip
from moire.io.video.frames import Frame, read_ahead
from moire.photos.assess import Assessed
from moire.photos.explain_clip import photo_of_frame
from moire.photos.prepare import Photo
from moire.photos.report import sentences
from moire.photos.results import Analysis, ClipAnalysis, Stretch
from moire.photos.sampling import FIRST_SAMPLES, LONGEST_STEP, Sample, closer_look, first_step
from moire.records import Verdict

Examine = Callable[[Photo, Sequence[int]], Sequence[Assessed]]  # answers the questions with these indices


@dataclass
class _Seen:
    """For one question."""

    samples: list[Sample] = field(default_factory=list)
    sizes: set[Size] = field(default_factory=set)
    most_colour: Verdict = "clean"
    worst: tuple[Assessed, Photo, float] | None = None

    def add(self, frame: Frame, photo: Photo, assessed: Assessed) -> None:
        result = assessed.analysis
        self.samples.append(Sample(frame.number, frame.time, result.score or 0.0))
        self.sizes.add(photo.size)
        self.most_colour = visibility.worse(self.most_colour, result.already)
        if self.worst is None or badness(result) > badness(self.worst[0].analysis):
            self.worst = replace(assessed, frame=frame.number), photo, frame.time


def over_time(whole: Clip, every: float | None, questions: int, examine: Examine) -> list[tuple[Assessed, Photo]]:
    """For each question: the answer of the worst frame, with the clip's record; and that frame.

    With no `every`, a second pass looks more closely. Each question has its own, so that its answer does not depend
    on what else was asked.
    """
    step = every or first_step(whole.seconds(at_most=FIRST_SAMPLES * LONGEST_STEP))
    sampled, seen = Clip(whole.path, step, whole.name), [_Seen() for _ in range(questions)]

    def look(frames: Generator[Frame, None, None], asks: Callable[[int, Frame], bool]) -> None:
        with closing(frames), closing(read_ahead(frames)) as ahead:
            for frame in ahead:
                photo = photo_of_frame(frame, whole.name)
                asked = [index for index in range(questions) if asks(index, frame)]
                for index, assessed in zip(asked, examine(photo, asked), strict=True):
                    seen[index].add(frame, photo, assessed)

    look(sampled.frames(), lambda index, frame: True)
    wanted = [] if every else [closer_look(each.samples, sampled.count) for each in seen]
    if any(wanted):
        look(whole.only(set[int]().union(*wanted)), lambda index, frame: frame.number in wanted[index])
    return [_concluded(each, sampled) for each in seen]


def _concluded(seen: _Seen, clip: Clip) -> tuple[Assessed, Photo]:
    assert seen.worst
    assessed, photo, time = seen.worst
    end = clip.time + 1 / (clip.fps or USUAL_FPS)
    timeline = tuple((sample.time, sample.score) for sample in sorted(seen.samples))
    notes = [sentences.CHANGES_SIZE] * (len(seen.sizes) > 1) + [sentences.DAMAGED] * bool(clip.damaged)
    of_frame = replace(assessed.analysis, already=seen.most_colour, notes=(*assessed.analysis.notes, *notes))
    record = ClipAnalysis(
        **vars(of_frame),
        time=time,
        duration=end,
        stretches=_stretches(timeline, end),
        timeline=timeline,
        total_frames=clip.count,
        shown_size=photo.shown_size,
    )
    return replace(assessed, analysis=record), photo


def badness(result: Analysis) -> tuple[float, int]:
    return result.score or 0.0, len(result.findings)


def _stretches(timeline: Sequence[Pair], end: float) -> tuple[Stretch, ...]:
    """Each sample stands for the time until the next."""
    spans = zip(timeline, [*(time for time, _ in timeline[1:]), end], strict=True)
    runs = (list(run) for aliases, run in groupby(spans, lambda span: span[0][1] >= visibility.FAINT) if aliases)
    return tuple(
        Stretch(start=run[0][0][0], end=run[-1][1], verdict=visibility.verdict(score), score=score)
        for run in runs
        for score in [max(sample[1] for sample, _ in run)]
    )
