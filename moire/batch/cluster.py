"""Where tasks run on a Dask cluster. Its workers need moire installed, and must see the files at the same paths."""

import logging
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from moire.batch.tasks import Item, Task, crashed, work_on_one_thread
from moire.batch.workers import TRIES
from moire.drawing.shown import Failure
from moire.errors import ArgumentError, MoireError

CONNECT_SECONDS, FIRST_WORKER_SECONDS = 10, 60


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise ArgumentError(
                '--scheduler needs the extra "cluster". In the moire folder run: pip install ".[cluster]"'
            ) from error
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # each fault gets one message, ours
        self._address, self._killed = address, distributed.KilledWorker
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ArgumentError(
                f"No Dask scheduler answers at {address}. Start one with 'dask scheduler', and give its address."
            ) from error
        self._need_a_worker()
        self.slots = sum(self._client.nthreads().values())

    def start(self, task: Task[Item]) -> Callable[[], Item | Failure]:
        first = self._submit(task)

        def wait() -> Item | Failure:
            # Dask also blames the tasks that only shared a worker with the guilty one, so those get another try.
            for attempt in range(TRIES):
                future = self._submit(task) if attempt else first
                try:
                    outcome: Item | Failure = self._result(future)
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
                        task.file, f"The cluster could not run {task.file} ({error!r}). Is moire on its workers?"
                    )
                return outcome
            return crashed(task)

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

    def _submit(self, task: Task[object]) -> object:
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(work_on_one_thread, task, pure=False)

    def _lost(self) -> MoireError:
        return MoireError(
            f"The scheduler at {self._address} went away. Start it again, and run this again (analyze with --resume)."
        )
