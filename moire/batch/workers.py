"""Where the work on one file runs: in this process, in worker processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any, Protocol, TypeVar

import cv2
from threadpoolctl import threadpool_limits

from moire.drawing.shown import Failure
from moire.errors import ArgumentError, MoireError
from moire.threads import cores, serial_blas, stay_on_this_thread

Done = TypeVar("Done")
Done_co = TypeVar("Done_co", covariant=True)
Pending = Callable[[], Done | Failure]  # calling it waits for a job's outcome

TRIES = 2  # a worker may be killed through no fault of its file
WAKE_SECONDS = 0.2  # on Windows, Ctrl-C cannot end a wait that has no limit
CONNECT_SECONDS, FIRST_WORKER_SECONDS = 10, 60

_starting = threading.Lock()


class Job(Protocol[Done_co]):
    """The work on one file. It must survive pickling."""

    @property
    def file(self) -> str: ...

    def run(self) -> Done_co: ...


class Workers(Protocol):
    @property
    def slots(self) -> int:
        """How many jobs run at once."""

    def start(self, job: Job[Done]) -> Pending[Done]:
        """Begin a job."""

    def close(self) -> None:
        """Stop at once, dropping unfinished jobs."""


def workers_for(processes: int | None, scheduler: str | None, is_single: bool) -> Workers:
    """No count of `processes` means one for each core, or none for a single file. A count of 0 means none."""
    if processes and scheduler:
        raise ArgumentError("--jobs counts local workers, and --scheduler uses a cluster's. Leave one out.")
    if scheduler:
        return ClusterWorkers(scheduler)
    if processes is None:
        processes = 0 if is_single else cores()
    may_start = not multiprocessing.current_process().daemon  # a pool's worker may have no children
    return LocalWorkers(processes) if processes and may_start else ThisProcess()


class ThisProcess:
    """For a single file, which is done on all cores before a worker could start."""

    slots = 1

    def start(self, job: Job[Done]) -> Pending[Done]:
        return lambda: _work(job)

    def close(self) -> None:
        """Nothing runs in the background."""


class LocalWorkers:
    """Worker processes, each driven by a thread over a pipe of its own.

    A `ProcessPoolExecutor` fails all its jobs when one worker dies, and waits for ever if that was while it sent.
    """

    def __init__(self, count: int) -> None:
        self.slots = count
        self._drivers = ThreadPoolExecutor(count, initializer=_block_interrupts)
        self._idle: list[_Worker] = []
        self._all: list[_Worker] = []
        self._closing, self._closed = threading.Lock(), False

    def start(self, job: Job[Done]) -> Pending[Done]:
        future = self._drivers.submit(self._drive, job)
        return lambda: _result(future)

    def close(self) -> None:
        with self._closing:
            self._closed = True
            for worker in self._all:
                worker.process.kill()
        self._drivers.shutdown(cancel_futures=True)
        for worker in self._all:
            worker.release()

    def _drive(self, job: Job[Done]) -> Done | Failure:
        for _ in range(TRIES):
            with self._closing:
                if self._closed:
                    break
                if not self._idle:
                    try:
                        self._all.append(_Worker())
                    except BrokenPipeError:  # it died as it started, which newer Pythons raise here
                        continue
                    self._idle.append(self._all[-1])
                worker = self._idle.pop()
            try:
                worker.pipe.send(job)
                outcome: Done | Failure = worker.pipe.recv()
            except (EOFError, OSError):
                worker.release()
            else:
                self._idle.append(worker)
                return outcome
        return _crashed(job)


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


def _result(future: "Future[Done]") -> Done:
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
            pipe.send(_work_on_one_thread(pipe.recv()))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


class ClusterWorkers:
    """Those of a Dask cluster. They need moire installed, and must see the files at the same paths."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise ArgumentError(
                '--scheduler needs the extra "cluster". In the moire folder run: pip install ".[cluster]"'
            ) from error
        for name in ("distributed", "distributed.client"):  # each fault gets one message, ours
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._address, self._killed = address, distributed.KilledWorker
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ArgumentError(
                f"No Dask scheduler answers at {address}. Start one with 'dask scheduler', and give its address."
            ) from error
        self._need_a_worker()
        self.slots = sum(self._client.nthreads().values())

    def start(self, job: Job[Done]) -> Pending[Done]:
        first = self._submit(job)

        def wait() -> Done | Failure:
            # Dask also blames the jobs that only shared a worker with the guilty one, so those get another try.
            for attempt in range(TRIES):
                future = self._submit(job) if attempt else first
                try:
                    outcome: Done | Failure = self._result(future)
                except self._killed:
                    continue
                except (CancelledError, OSError) as error:
                    raise self._lost() from error
                except MoireError:
                    raise
                except Exception as error:
                    if self._client.status != "running":
                        raise self._lost() from error
                    return Failure(
                        job.file, f"The cluster could not run {job.file} ({error!r}). Is moire on its workers?"
                    )
                return outcome
            return _crashed(job)

        return wait

    def close(self) -> None:
        self._client.close()

    def _result(self, future: Any) -> Any:
        """Dask would wait for ever, and in silence, once all workers have left."""
        while True:
            try:
                outcome = future.result(timeout=CONNECT_SECONDS)
            except TimeoutError:
                self._need_a_worker()
            else:
                return outcome

    def _need_a_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            self.close()
            raise ArgumentError(f"The scheduler has no workers. Start one with: dask worker {self._address}") from error

    def _submit(self, job: Job[object]) -> object:
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(_work_on_one_thread, job, pure=False)

    def _lost(self) -> MoireError:
        return MoireError(
            f"The scheduler at {self._address} went away. Start it again, and run this again (analyze with --resume)."
        )


@serial_blas()
def _work(job: Job[Done]) -> Done | Failure:
    try:
        return job.run()
    except MoireError as error:
        return Failure(job.file, str(error))
    except MemoryError:
        return Failure(job.file, f"There is not enough memory for {job.file}. Try again with --jobs 1.")
    except Exception as error:  # a fault of ours on one file must not cost the other files
        return Failure(job.file, f"The work on {job.file} failed inside moire ({error!r}). Please report this.")


def _work_on_one_thread(job: Job[Done]) -> Done | Failure:
    """For workers that run side by side, each on its own core."""
    stay_on_this_thread()
    cv2.setNumThreads(1)
    return _work(job)


def _crashed(job: Job[object]) -> Failure:
    return Failure(
        job.file, f"Each worker that tried {job.file} died. The file may be damaged, or too large for the memory."
    )
