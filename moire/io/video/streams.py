"""A video stream on a network."""

from time import monotonic

import cv2

from moire.arrays import Array, as_rgb
from moire.errors import ReadError
from moire.io.images import decode_bytes
from moire.io.opencv_log import quiet_opencv
from moire.io.video.capture import Capture
from moire.io.video.frames import Frame
from moire.names import without_secrets

OPEN_SECONDS, READ_SECONDS = 6.0, 4.0
MOST_MEGAPIXELS = 70.0


class Stream(Capture):
    def __init__(self, url: str) -> None:
        super().__init__()
        self._url, self.name = url, without_secrets(url)
        self.silence = f"The stream at {self.name} has stalled. Check the camera and the network."

    @quiet_opencv()
    def open(self) -> None:
        limits = [
            cv2.CAP_PROP_OPEN_TIMEOUT_MSEC,
            OPEN_SECONDS * 1000,
            cv2.CAP_PROP_READ_TIMEOUT_MSEC,
            READ_SECONDS * 1000,
        ]
        # Each further decoding thread would hold back one more frame.
        if not self._connect(self._url, cv2.CAP_FFMPEG, [*map(int, limits), cv2.CAP_PROP_N_THREADS, 1]):
            raise ReadError(f"No stream answers at {self.name}. Check its address and password, and that it is on.")
        # When a stream changes size, OpenCV rescales it to the first size and does not tell. JPEGs we can decode.
        is_jpeg = self._capture.get(cv2.CAP_PROP_FOURCC) == cv2.VideoWriter.fourcc(*"MJPG")
        self._undecoded = is_jpeg and self._capture.set(cv2.CAP_PROP_FORMAT, -1)

    def _decode(self) -> Array | None:
        if not self._undecoded:
            return super()._decode()
        try:
            return as_rgb(decode_bytes(self._capture.retrieve()[1].tobytes(), MOST_MEGAPIXELS).pixels)
        except ReadError:
            return None

    @quiet_opencv()
    def read(self) -> Frame:
        began = monotonic()
        while self._capture.grab() and monotonic() - began < READ_SECONDS:
            if (pixels := self._decode()) is not None:  # one damaged frame is passed over
                return Frame(pixels, monotonic())
        if monotonic() - began > 0.9 * READ_SECONDS:
            raise ReadError(self.silence)
        raise ReadError(f"The stream at {self.name} has ended. Check that the camera is on.")
