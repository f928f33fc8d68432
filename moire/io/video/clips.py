"""A video file, read as a stream."""

import math
import os
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from moire.errors import ArgumentError, ReadError
from moire.io import sniff
from moire.io.files import check_readable
from moire.io.video.containers import is_cut
from moire.io.video.frames import Frame, FrameSource

if TYPE_CHECKING:
    from av import VideoFrame

    from moire.io.video.decoding import Decoder

CLIP_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".mts", ".m2ts", ".mpg", ".wmv")
USUAL_FPS = 30.0  # only to pace or order the frames of a file that states no rate


def is_clip(path: Path) -> bool:
    """By content; or by name if it is no picture either, so that a damaged clip gets a clip's error."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(200)
    except (OSError, ValueError):
        head = b""
    return sniff.is_clip(head) or (path.suffix.lower() in CLIP_SUFFIXES and not sniff.is_picture(head))


class Clip(FrameSource):
    """With `every`, only the first frame of each such span of seconds is given. Times count from the first frame.

    `time` is that of the last frame decoded so far, `count` their number, and `damaged` that of those passed over.
    """

    is_live = False
    silence = "The clip is slow to read. Copy it to a local disk."

    def __init__(self, path: str | os.PathLike[str], every: float = 0.0, name: str | None = None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ArgumentError(f"A clip is given by its path, not as a {type(path).__name__}.")
        self.name, self.path, self._every = name or os.fspath(path), Path(path), every
        self.fps: float | None = None
        self.time, self.count, self.damaged = -math.inf, 0, 0
        self._held = ExitStack()
        self._frames: Iterator[VideoFrame] = iter(())

    def open(self) -> None:
        self.close()
        with self._named():
            self._decoder = self._held.enter_context(self._opened())
        self._frames = self._decoder.frames()
        self.fps = self._decoder.fps
        self.time, self.count, self.damaged = -math.inf, 0, 0
        self._span = -1
        self._origin: float | None = None

    def close(self) -> None:
        self._frames = iter(())
        self._held.close()

    def read(self) -> Frame | None:
        with self._named():
            while (decoded := self._next()) is not None:
                span = math.floor(self.time / self._every + 1e-6) if self._every else self.count
                if span > self._span:
                    self._span = span
                    return self._frame(decoded)
        return None

    def only(self, numbers: Iterable[int]) -> Generator[Frame, None, None]:
        """The frames with these numbers. It decodes from the start, since seeking is not exact in every format."""
        wanted = set(numbers)
        try:
            self.open()
            with self._named():
                while wanted and (decoded := self._next()) is not None:
                    if self.count - 1 in wanted:
                        wanted.remove(self.count - 1)
                        yield self._frame(decoded)
        finally:
            self.close()

    def seconds(self, at_most: float) -> float:
        """About how long it plays, without decoding it. A header may state no length, or that of the sound."""
        first, length = None, 0.0
        with self._named(), self._opened() as decoder:
            for number, stamp in enumerate(decoder.stamps()):
                if stamp is None:
                    stamp = number / (decoder.fps or USUAL_FPS)
                first = stamp if first is None else first
                length = max(length, stamp - first)
                if length >= at_most:
                    return at_most
        return length

    @contextmanager
    def _opened(self) -> Iterator["Decoder"]:
        from moire.io.video.decoding import decoder_of

        check_readable(self.path, "clip")
        if is_cut(self.path):
            raise ReadError("it is cut short. Copy or export it again.")
        with decoder_of(self.path) as decoder:
            yield decoder

    def _next(self) -> "VideoFrame | None":
        decoded = next(self._frames, None)
        self.damaged = self._decoder.damaged
        if decoded is not None:
            self.time = self._time_of(decoded)
            self.count += 1
        elif not self.count:
            raise ReadError("it holds no frame that can be decoded. Export it again as MP4.")
        return decoded

    def _time_of(self, decoded: "VideoFrame") -> float:
        """By its stamp; but one frame after the last where that is missing or runs backward."""
        following = self.time + 1 / (self.fps or USUAL_FPS) if self.count else 0.0
        if (stamp := self._decoder.stamp(decoded)) is None:
            return following
        if self._origin is None or stamp - self._origin <= self.time:
            self._origin = stamp - following
        return stamp - self._origin

    def _frame(self, decoded: "VideoFrame") -> Frame:
        return Frame(
            self._decoder.pixels(decoded),
            self.time,
            number=self.count - 1,
            aspect=self._decoder.aspect,
            interlaced=bool(decoded.interlaced_frame),
        )

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except ReadError as error:
            raise ReadError(f"Cannot read {self.name}: {error}") from error.__cause__
