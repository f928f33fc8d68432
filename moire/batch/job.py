"""The work on one file. It is the same in this process, in a worker and on a cluster."""

from dataclasses import dataclass
from pathlib import Path

import cv2

from moire.drawing.shown import Failure
from moire.errors import MoireError
from moire.photos.analyze import answers
from moire.photos.judge_clip import USUAL_EVERY
from moire.photos.report.cards import Card, card_of
from moire.photos.results import Analysis
from moire.resampling.resizers import resizer_named
from moire.resampling.sizes import SizeRequest
from moire.threads import stay_on_this_thread

Question = tuple[SizeRequest, str]  # a size, and a resizer's name


@dataclass(frozen=True)
class Job:
    """`file` is the name as the user gave it, and `folder` is where a relative name starts."""

    file: str
    folder: str  # a Path does not unpickle on another kind of system
    questions: tuple[Question, ...]
    max_megapixels: float
    with_cards: bool
    every: float = USUAL_EVERY

    @property
    def path(self) -> Path:
        return Path(self.folder, self.file)


@dataclass(frozen=True)
class Result:
    analysis: Analysis
    card: Card | None = None


Outcome = list[Result] | Failure


def work(job: Job) -> Outcome:
    """A result for each question, from one decode."""
    try:
        questions = [(request, resizer_named(name)) for request, name in job.questions]
        found = answers(job.path, questions, job.every, job.max_megapixels, job.file)
        return [Result(each.analysis, card_of(each) if job.with_cards else None) for each in found]
    except MoireError as error:
        return Failure(job.file, str(error))
    except MemoryError:
        return Failure(job.file, f"There is not enough memory for {job.file}. Try again with --jobs 1.")
    except Exception as error:  # a fault of ours on one file must not cost the other files
        return Failure(job.file, f"Analysing {job.file} failed inside moire ({error!r}). Please report this.")


def work_on_one_thread(job: Job) -> Outcome:
    """For workers that run side by side, each on its own core."""
    stay_on_this_thread()
    cv2.setNumThreads(1)
    return work(job)


def crashed(job: Job) -> Failure:
    return Failure(
        job.file, f"Each worker that tried {job.file} died. The file may be damaged, or too large for the memory."
    )
