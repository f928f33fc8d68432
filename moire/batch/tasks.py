"""The work on one file. It is the same in this process, in a worker and on a cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeVar

import cv2

from moire.drawing.shown import Failure
from moire.errors import MoireError
from moire.threads import stay_on_this_thread

Done = TypeVar("Done", covariant=True)
Item = TypeVar("Item")

AHEAD = 8  # tasks begun per slot, so that one slow file does not idle the other workers


class Task(Protocol[Done]):
    """It must survive pickling."""

    @property
    def file(self) -> str: ...

    def run(self) -> Done: ...


class Workers(Protocol):
    @property
    def slots(self) -> int:
        """How many tasks run at once."""

    def start(self, task: Task[Item]) -> Callable[[], Item | Failure]:
        """Begin a task. Calling what comes back waits for its outcome."""

    def close(self) -> None:
        """Stop at once, dropping unfinished tasks."""


def work(task: Task[Item]) -> Item | Failure:
    try:
        return task.run()
    except MoireError as error:
        return Failure(task.file, str(error))
    except MemoryError:
        return Failure(task.file, f"There is not enough memory for {task.file}. Try again with --jobs 1.")
    except Exception as error:  # a fault of ours on one file must not cost the other files
        return Failure(task.file, f"The work on {task.file} failed inside moire ({error!r}). Please report this.")


def work_on_one_thread(task: Task[Item]) -> Item | Failure:
    """For workers that run side by side, each on its own core."""
    stay_on_this_thread()
    cv2.setNumThreads(1)
    return work(task)


def crashed(task: Task[object]) -> Failure:
    return Failure(
        task.file, f"Each worker that tried {task.file} died. The file may be damaged, or too large for the memory."
    )


def settled(outcome: Item) -> Callable[[], Item]:
    return lambda: outcome


def in_order(begun: Iterable[Callable[[], Item]], slots: int) -> Iterator[Item]:
    """The outcomes of a stream of tasks that begin as they are taken, with only a few in between."""
    waiting: deque[Callable[[], Item]] = deque()
    for pending in begun:
        waiting.append(pending)
        if len(waiting) >= AHEAD * slots:
            yield waiting.popleft()()
    while waiting:
        yield waiting.popleft()()
