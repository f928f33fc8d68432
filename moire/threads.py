"""One thread pool for the whole package. NumPy, SciPy and OpenCV release the GIL in their inner loops."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# Beyond this the Python between the inner loops is the limit, and each thread holds its own blocks.
MOST_THREADS = 8

_local = threading.local()
_limiting = threading.Lock()


class kept(Generic[Result]):
    """A property that is worked out once.

    Python 3.11's `cached_property` holds one lock for all instances. A caller that has it and waits for the pool, whose
    threads wait for that lock, would wait for ever.
    """

    def __init__(self, work: Callable[[Any], Result]) -> None:
        self._work, self.__doc__ = work, work.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Result:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._work.__name__] = self._work(instance)
        return value


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def stay_on_this_thread(alone: bool = True) -> None:
    """Make the calling thread do its own work, for callers that already keep every core busy."""
    _local.alone = alone


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(cores(), MOST_THREADS), "moire", initializer=stay_on_this_thread)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a forked child has the pool but not its threads


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, with the results in order."""
    if len(items) < 2 or cores() < 2 or getattr(_local, "alone", False):
        return [work(item) for item in items]
    return list(_pool().map(work, items))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Our products are too small to gain from BLAS's threads, which then spin on the cores that others need.

    The limit is the whole process's, and only the thread that set it may lift it. So it has one owner at a time,
    who must hold it until the work that began `meanwhile` has ended: one product wakes them for a tenth of a second.
    """
    with ExitStack() as stack:
        if _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(_blas().limit(limits=1))
        yield


def meanwhile(work: Callable[[], Result]) -> Callable[[], Result]:
    """Begin `work` on another thread, if one may be used. Calling what comes back gives its result."""
    if cores() < 2 or getattr(_local, "alone", False):
        return cache(work)
    return _pool().submit(work).result
