"""Writing frames to a video file."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import cv2

from moire.arrays import Array, Size
from moire.errors import ArgumentError, WriteError
from moire.io.opencv_log import quiet_ffmpeg
from moire.io.output import replacing
from moire.io.signature import is_signed, sign

CODECS = {".mp4": "mp4v", ".mov": "mp4v", ".mkv": "MJPG", ".avi": "MJPG"}  # those that OpenCV's wheels can encode


@contextmanager
def clip_writer(path: Path, size: Size, fps: float) -> Iterator[Callable[[Array], None]]:
    """A function that adds an RGB frame. However the block ends, the frames so far become a playable file."""
    if path.suffix.lower() not in CODECS:
        raise ArgumentError(f"Cannot tell a clip's format from {path.name}. End it in one of: {', '.join(CODECS)}.")
    written, ending = 0, None
    with quiet_ffmpeg(), replacing(path, is_signed) as scratch:
        scratch.touch()
        codec = cv2.VideoWriter.fourcc(*CODECS[path.suffix.lower()])
        writer = cv2.VideoWriter(os.fsencode(scratch), cv2.CAP_FFMPEG, codec, fps, size)
        if not writer.isOpened():
            raise WriteError(
                f"Cannot write {path}: OpenCV has no encoder for it here. Try another ending, such as .avi."
            )

        def add(pixels: Array) -> None:
            nonlocal written
            writer.write(cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR))
            written += 1

        try:
            yield add
        except BaseException as error:
            if not written:
                raise
            ending = error
        finally:
            writer.release()
        # OpenCV reports no failed write.
        if cv2.VideoCapture(os.fsencode(scratch), cv2.CAP_FFMPEG).get(cv2.CAP_PROP_FRAME_COUNT) < written - 1:
            raise WriteError(f"Cannot write {path}: the clip came out incomplete. Check that the disk has room.")
        with scratch.open("r+b") as file:
            sign(file)
    if ending:
        raise ending
