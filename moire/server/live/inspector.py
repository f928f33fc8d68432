"""Takes the slower `Looks` beside the view, in a process of low priority.

They are many small steps of Python. On a thread, the view would wait for the interpreter's lock at each of its own.
`multiprocessing` would hold that lock too, while it copies the frames.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from moire.io.video.frames import Frame
from moire.server.live.looks import Looks, Outcome, Remark
from moire.server.live.watching import without_helper_threads

KEPT, SPACING = 10, 0.08  # frames for unfolding, and the seconds between them
NICENESS = 10
# While this share of so many frames is late, a search that found nothing rests so many times as long.
BEHIND, LATE_FRAMES, LONGER = 0.5, 20, 4
LEAST_REST, REST_AFTER_FAULT = 0.02, 10.0  # seconds
FAILED = "The look for charts and for the sensor's own aliasing failed ({}). It will be tried again."


@dataclass(eq=False)
class _Source:
    """What has come from one, and what was made of it."""

    newest: Frame | None = None
    recent: tuple[Frame, ...] = ()
    remarks: tuple[Remark, ...] = ()
    is_new: bool = True
    late_share: float = 0.0


class Inspector:
    def __init__(self) -> None:
        self._source, self._process = _Source(), _Process()
        self._wake, self._closed = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="moire-inspector", daemon=True)

    @property
    def remarks(self) -> tuple[Remark, ...]:
        return self._source.remarks

    def start(self) -> None:
        self._thread.start()

    def offer(self, frame: Frame, is_late: bool = False) -> None:
        """It `is_late` if the next had come by the time that it was shown."""
        source = self._source
        source.late_share += (is_late - source.late_share) / LATE_FRAMES
        source.newest = frame
        if not source.recent or frame.arrived - source.recent[-1].arrived >= SPACING:
            alike = tuple(each for each in source.recent if each.pixels.shape == frame.pixels.shape)
            source.recent = (*alike[1 - KEPT :], frame) if frame not in alike else alike

    def forget(self) -> None:
        """The next frames are of another source."""
        self._source = _Source()
        self._wake.set()

    def close(self) -> None:
        self._closed = True
        while self._thread.is_alive():
            self._wake.set()
            self._process.kill()
            self._thread.join(LEAST_REST)

    def _run(self) -> None:
        seen = None
        with suppress(OSError):  # the first look meets it again, and tells
            self._process.running()
        while not self._closed:
            source, rest = self._source, 0.0
            if source.newest and source.newest is not seen:
                rest = self._look(source, seen := source.newest)
            self._wake.wait(max(rest, LEAST_REST))
            self._wake.clear()
        self._process.end()

    def _look(self, source: _Source, frame: Frame) -> float:
        """Gives the seconds to rest."""
        is_new, source.is_new = source.is_new, False
        source.remarks, rest, wants_motion = self._process.outcome(Looks.at_frame, frame.pixels, is_new)
        if wants_motion and len(source.recent) == KEPT:
            source.remarks = self._process.outcome(Looks.at_motion, [each.pixels for each in source.recent]).remarks
        return rest * LONGER if source.late_share > BEHIND and not source.remarks else rest


class _Process:
    """After a fault, the next look starts it again."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None

    def running(self) -> "subprocess.Popen[bytes]":
        self._child = self._child or _started()
        return self._child

    def outcome(self, look: Callable[[Looks, Any], Outcome], given: object, afresh: bool = False) -> Outcome:
        try:
            child = self.running()
            assert child.stdin and child.stdout
            pickle.dump((look, given, afresh), child.stdin, protocol=5)  # which writes an array from where it lies
            child.stdin.flush()
            outcome: Outcome = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.end()
            return _failed("its process ended")
        return outcome

    def kill(self) -> None:
        """From any thread."""
        if child := self._child:
            child.kill()

    def end(self) -> None:
        child, self._child = self._child, None
        if child:
            child.kill()
            with suppress(OSError):  # what was left to write has nowhere to go
                child.communicate()


def _started() -> "subprocess.Popen[bytes]":
    """With this process's own packages. It is kept quiet, since Ctrl-C reaches it too."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0),
    )


def serve() -> None:
    """The process's side. It ends with its input, and so also when the view is killed."""
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    answers, looks = os.fdopen(os.dup(1), "wb"), Looks()
    os.dup2(2, 1)  # what a library prints must not mix with the answers
    with without_helper_threads(), suppress(EOFError):
        while True:
            look, given, afresh = pickle.load(sys.stdin.buffer)
            looks = Looks() if afresh else looks
            try:
                outcome = look(looks, given)
            except Exception as error:  # one frame must not end the looks in silence
                outcome = _failed(repr(error))
            pickle.dump(outcome, answers)
            answers.flush()


def _failed(cause: str) -> Outcome:
    return Outcome((Remark("fault", FAILED.format(cause)),), REST_AFTER_FAULT)
