"""The meter for rolling bands. It needs every frame, so the thread that reads the source feeds it."""

from collections import deque
from time import monotonic

import numpy as np

from moire.detect.flicker import WINDOW, FlickerWatch, profile_of
from moire.io.video.frames import Frame
from moire.photos.report.light import STANDING, rolling_bands
from moire.server.live.looks import TRACE_SECONDS, LastSeconds, Remark

READING_SECONDS = 0.4
SKIPPED = 1.7  # times the usual wait for a frame: one was lost, and the rows' phases no longer follow on
GONE = f"The rolling bands are gone. {STANDING}"


class FlickerMeter:
    def __init__(self) -> None:
        self.remark: Remark | None = None
        self._watch, self._depths = FlickerWatch(), LastSeconds()
        self._waits: deque[float] = deque(maxlen=WINDOW)
        self._last: float | None = None
        self._read_at, self._seen_at = 0.0, -np.inf

    def add(self, frame: Frame) -> None:
        if self._last is not None:
            wait = frame.time - self._last
            if wait <= 0 or (self._waits and wait > SKIPPED * np.median(self._waits)):
                self._watch = FlickerWatch()
            self._waits.extend([wait] * (wait > 0))
        self._last = frame.time
        self._watch.add(profile_of(frame.pixels[..., 1]), len(frame.pixels))

    def read(self) -> None:
        now, watch, waits = monotonic(), self._watch, list(self._waits)
        if now < self._read_at + READING_SECONDS or not watch.is_ready:
            return
        self._read_at = now
        if bands := watch.bands():
            self._seen_at = now
            usual = [each for each in waits if each <= SKIPPED * np.median(waits)]
            sentence = rolling_bands(bands, float(1 / np.mean(usual)))
            self.remark = Remark("flicker", sentence, trace=self._depths.add(bands.flicker.depth))
        else:
            self.remark = (
                Remark("flicker", GONE, trace=self._depths.add(0)) if now < self._seen_at + TRACE_SECONDS / 2 else None
            )
