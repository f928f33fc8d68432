"""A video file, read as a stream."""

import math
import os
from pathlib import Path

import cv2

from moire.errors import ArgumentError, ReadError
from moire.io import sniff
from moire.io.files import check_readable
from moire.io.opencv_log import quiet_opencv
from moire.io.video.capture import Capture
from moire.io.video.containers import is_cut
from moire.io.video.frames import Frame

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


class Clip(Capture):
    """With `every`, only the first frame of each such span of seconds is given."""

    is_live = False
    silence = "The clip is slow to read. Copy it to a local disk."

    def __init__(self, path: str | os.PathLike[str], every: float = 0.0, name: str | None = None) -> None:
        super().__init__()
        if not isinstance(path, str | os.PathLike):
            raise ArgumentError(f"A clip is given by its path, not as a {type(path).__name__}.")
        self.name, self._path, self._every = name or os.fspath(path), Path(path), every
        self.fps: float | None = None

    @quiet_opencv()
    def open(self) -> None:
        try:
            check_readable(self._path, "clip")
        except ReadError as error:
            raise self._fault(str(error)) from error.__cause__
        if is_cut(self._path):
            raise self._fault("it is cut short. Copy or export it again.")
        # FFmpeg reads a relative name with a colon as a protocol, and OpenCV crashes on one that is not UTF-8.
        if not self._connect(os.fsencode(self._path.absolute()), cv2.CAP_FFMPEG):  # type: ignore[arg-type]
            raise self._fault("it is not a clip in a known format, or it is damaged. Export it again as MP4.")
        self._capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
        fps = self._capture.get(cv2.CAP_PROP_FPS)
        self.fps = fps if 0 < fps < 1e5 else None
        self._grabbed, self._span = 0, -1
        self.time = -math.inf

    @quiet_opencv()
    def read(self) -> Frame | None:
        while self._capture.grab():
            stamp = self._capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            self.time = stamp if stamp > self.time else self.time + 1 / (self.fps or USUAL_FPS)
            self._grabbed += 1
            span = math.floor(self.time / self._every + 1e-6) if self._every else self._grabbed
            if span > self._span:
                self._span = span
                if (pixels := self._decode()) is not None:
                    return Frame(pixels, self.time)
        if not self._grabbed:
            raise self._fault("it holds no frame that can be decoded. Export it again as MP4.")
        return None

    def _fault(self, cause: str) -> ReadError:
        return ReadError(f"Cannot read {self.name}: {cause}")
