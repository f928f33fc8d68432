"""Where tasks run on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from moire.batch.tasks import Item, Task, crashed, work, work_on_one_thread
from moire.drawing.shown import Failure

TRIES = 2  # a worker may be killed through no fault of its file
WAKE_SECONDS = 0.2  # on Windows, Ctrl-C cannot end a wait that has no limit

_starting = threading.Lock()


class ThisProcess:
    """For a single file, which is done on all cores before a worker could start."""

    slots = 1

    def start(self, task: Task[Item]) -> Callable[[], Item | Failure]:
        return lambda: work(task)

    def close(self) -> None:
        """Nothing runs in the background."""


class LocalWorkers:
    """Worker processes, each driven by a thread over a pipe of its own.

    A `ProcessPoolExecutor` fails all its tasks when one worker dies, and waits for ever if that was while it sent.
    """

    def __init__(self, count: int) -> None:
        self.slots = count
        self._drivers = ThreadPoolExecutor(count, initializer=_block_interrupts)
        self._idle: list[_Worker] = []
        self._all: list[_Worker] = []
        self._closing, self._closed = threading.Lock(), False

    def start(self, task: Task[Item]) -> Callable[[], Item | Failure]:
        future = self._drivers.submit(self._drive, task)
        return lambda: _result(future)

    def close(self) -> None:
        with self._closing:
            self._closed = True
            for worker in self._all:
                worker.process.kill()
        self._drivers.shutdown(cancel_futures=True)
        for worker in self._all:
            worker.release()

    def _drive(self, task: Task[Item]) -> Item | Failure:
        for _ in range(TRIES):
            with self._closing:
                if self._closed:
                    break
                if not self._idle:
                    self._all.append(_Worker())
                    self._idle.append(self._all[-1])
                worker = self._idle.pop()
            try:
                worker.pipe.send(task)
                outcome: Item | Failure = worker.pipe.recv()
            except (EOFError, OSError):
                worker.release()
            else:
                self._idle.append(worker)
                return outcome
        return crashed(task)


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=[theirs], daemon=True)
        with _main_left_out():
            self.process.start()
        theirs.close()  # so that the pipe ends when the worker does

    def release(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


@contextmanager
def _main_left_out() -> Iterator[None]:
    """A new process first runs its parent's script again, which then needs a `__main__` guard. Ours need none of it.

    `multiprocessing` has no switch for that, but it leaves out a script whose spec is named "__main__".
    """
    with _starting:
        main = sys.modules["__main__"]
        spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
        try:
            yield
        finally:
            main.__spec__ = spec


def _result(future: "Future[Item]") -> Item:
    while not wait([future], WAKE_SECONDS).done:
        pass
    return future.result()


def _block_interrupts() -> None:
    """Workers inherit this from the thread that starts them, so Ctrl-C cannot catch one while it starts."""
    if hasattr(signal, "pthread_sigmask"):
        resource_tracker.ensure_running()  # starting it would lift the block again
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _serve(pipe: "Connection[Any, Any]") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threadpool_limits(1)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(work_on_one_thread(pipe.recv()))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
