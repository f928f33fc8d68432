"""The contract of every source of frames."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from time import monotonic
from typing import TypeVar

from moire.arrays import Array

Item = TypeVar("Item")


@dataclass(frozen=True, eq=False)
class Frame:
    """Upright 8-bit RGB. `time` is in seconds on the source's own clock, and `arrived` on `time.monotonic`.

    A clip also tells the frame's `number` from 0, and `aspect`: a pixel's width over its height, as it is shown. The
    pixels are the stored ones, neither stretched nor deinterlaced, since resampling would change what aliases.
    """

    pixels: Array = field(repr=False)
    time: float
    arrived: float = field(default_factory=monotonic)
    number: int = 0
    aspect: float = 1.0
    interlaced: bool = False


class FrameSource(ABC):
    """Open, read, close; and it may be opened again. A fault is a `ReadError` that names the way out."""

    name: str  # safe to print and to store
    is_live = True  # frames come at their own pace, and do not wait
    simulated = False
    silence = "The source sends no frames."  # what to say when `read` keeps waiting

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def read(self) -> Frame | None:
        """The next frame, whose pixels the caller may keep. None at the end."""

    @abstractmethod
    def close(self) -> None:
        """Release the device. Harmless if it is not open."""

    def interrupt(self) -> None:  # noqa: B027 - most reads end by themselves
        """From another thread: make a waiting `read` end."""

    def lock(self, locked: bool) -> str:
        """Hold or free focus and exposure, and say what came of it."""
        return "This source has no focus or exposure to lock." if locked else ""

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()

    def frames(self) -> Generator[Frame, None, None]:
        try:
            self.open()
            while frame := self.read():
                yield frame
        finally:
            self.close()


def read_ahead(items: Iterator[Item]) -> Generator[Item, None, None]:
    """The same items, with the next one made on another thread while the caller works."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = reader.submit(next, items, None)
            yield item
