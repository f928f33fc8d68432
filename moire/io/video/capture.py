"""What cameras and streams share: OpenCV's `VideoCapture`."""

from collections.abc import Sequence

import cv2

from moire.arrays import Array
from moire.errors import ReadError
from moire.io.opencv_log import quiet_ffmpeg, quiet_opencv
from moire.io.video.frames import FrameSource


class Capture(FrameSource):
    def __init__(self) -> None:
        self._capture = cv2.VideoCapture()

    @quiet_opencv()
    def close(self) -> None:
        self._capture.release()

    @quiet_ffmpeg()
    def _connect(self, address: str | int, backend: int, settings: Sequence[int] = ()) -> bool:
        if backend == cv2.CAP_FFMPEG and not cv2.videoio_registry.hasBackend(backend):
            raise ReadError('This build of OpenCV cannot read streams. Run: pip install "opencv-python==4.12.*"')
        return bool(self._capture.open(address, backend, list(settings)))

    def _decode(self) -> Array | None:
        """The frame that was last grabbed."""
        decoded, pixels = self._capture.retrieve()
        if not decoded or pixels is None or not pixels.size:
            return None
        if pixels.ndim == 2:
            pixels = cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR)
        rgb: Array = cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB, pixels)
        return rgb
