"""The verdict follows the pictures. An analysis takes longer than a frame lasts, so it has a thread of its own."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from moire.io.video.frames import Frame
from moire.photos.results import Analysis
from moire.threads import stay_on_this_thread

VERDICT_SECONDS = 0.09  # from one analysed frame to the next, at least


@dataclass(frozen=True, eq=False)
class Judged:
    frame: Frame
    analysis: Analysis


class LiveJudge:
    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(1, "moire-judge", initializer=stay_on_this_thread)
        self._judged: Judged | None = None
        self._coming: Future[Judged] | None = None

    def forget(self) -> None:
        """What is known, or under way, does not hold for the next frame."""
        self._judged = self._coming = None

    def offer(self, frame: Frame, analysed: Callable[[Frame], Analysis]) -> None:
        """It is analysed if one is due. That is waited for only where no earlier frame can stand for it."""
        self._take_what_came()
        if self._judged is None:
            self._judged = Judged(frame, analysed(frame))
        elif not self._coming and frame.arrived >= self._judged.frame.arrived + VERDICT_SECONDS:
            self._coming = self._worker.submit(lambda: Judged(frame, analysed(frame)))

    def newest(self) -> Judged:
        """After an `offer`."""
        self._take_what_came()
        assert self._judged
        return self._judged

    def _take_what_came(self) -> None:
        if (coming := self._coming) and coming.done():
            self.forget()  # so that a fault is met again by the next frame, and stays on the page
            self._judged = coming.result()

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)
