"""Keeping OpenCV quiet while we call it. Its log repeats our messages in jargon, and would print a stream's password.

The level belongs to the whole process, so the host program gets its own back when the last of our calls ends.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import cv2

_FFMPEG_LEVEL = "OPENCV_FFMPEG_LOGLEVEL"
_logging = getattr(cv2.utils, "logging", cv2)  # it moved in OpenCV 4.13
_changing = threading.Lock()
_host_levels: list[int] = []  # one entry for each call in progress


@contextmanager
def quiet_opencv() -> Iterator[None]:
    with _changing:
        _host_levels.append(_host_levels[0] if _host_levels else _logging.getLogLevel())
        _logging.setLogLevel(0)
    try:
        yield
    finally:
        with _changing:
            level = _host_levels.pop()
            if not _host_levels:
                _logging.setLogLevel(level)


@contextmanager
def quiet_ffmpeg() -> Iterator[None]:
    """For opening a stream, which is when OpenCV sets FFmpeg's level from the environment."""
    before = os.environ.get(_FFMPEG_LEVEL)
    os.environ[_FFMPEG_LEVEL] = "-8"
    try:
        with quiet_opencv():
            yield
    finally:
        if before is None:
            os.environ.pop(_FFMPEG_LEVEL, None)
        else:
            os.environ[_FFMPEG_LEVEL] = before
