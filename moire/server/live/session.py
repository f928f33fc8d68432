"""The loop behind the page: it analyses the newest frame, and keeps the newest result for whoever asks."""

import json
import threading
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from moire.arrays import Box, Size, finite, positive, size_of
from moire.errors import ArgumentError, MoireError, ReadError
from moire.io.encoders import write_picture
from moire.io.output import write_bytes
from moire.io.video.cameras import Camera, list_cameras
from moire.io.video.frames import Frame
from moire.photos.results import Analysis
from moire.records import plain
from moire.resampling.draft import draft
from moire.resampling.resizers import SAFE, installed_resizers, resizer_named
from moire.resampling.sizes import SizeRequest
from moire.server.live.inspector import Inspector
from moire.server.live.judge import Judged, LiveJudge
from moire.server.live.light import FlickerMeter
from moire.server.live.looks import Remark
from moire.server.live.sources import DEMOS, Browser, Feed, Status, source_named
from moire.server.live.view import LiveView, Steady, view_of
from moire.server.live.watching import LiveFrame, analyse, at_spot, left_resizer, resized_frame
from moire.threads import stay_on_this_thread

LEAST_SCALE, MOST_SCALE = 1.0, 40.0
LEAST_REGION = 64  # pixels each way
SNAPSHOT_FORMAT = 1
SLOW_SECONDS = 0.15  # between frames: each then has time for its own analysis
OLD_SECONDS = 2.0
LARGEST_KEPT_BLOCK = 31 << 20  # bytes


@dataclass(frozen=True)
class Settings:
    """What the page may change. Its messages are not trusted: each value is checked here.

    `source` is a key of the server's own list, never a path. `region` is a box in shares of the frame, and `spot` the
    point whose pattern is told of during a pause.
    """

    source: str
    request: SizeRequest
    resizer: str
    region: tuple[float, ...] | None = None
    paused: bool = False
    locked: bool = False
    spot: tuple[float, ...] | None = None

    def changed(self, wishes: Mapping[str, Any], sources: Collection[str], resizers: Collection[str]) -> "Settings":
        changes: dict[str, Any] = {}
        for name, value in wishes.items():
            if name in ("source", "resizer"):
                if not isinstance(value, str) or value not in (sources if name == "source" else resizers):
                    raise ArgumentError(f"That {name} is not on offer.")
                changes[name] = value
            elif name == "scale":
                changes["request"] = SizeRequest(scale=min(max(positive(value, "scale"), LEAST_SCALE), MOST_SCALE))
            elif name == "region":
                changes[name] = None if value is None else _shares(value)
            elif name == "spot":
                changes[name] = None if value is None else _shares([*finite(value, "spot").ravel(), 0, 0])[:2]
            elif name in ("paused", "locked"):
                changes[name] = bool(value)
            else:
                raise ArgumentError("There is no such setting.")
        return replace(self, **changes)

    def box(self, size: Size) -> Box | None:
        if self.region is None:
            return None
        width, height = (min(max(round(self.region[2 + i] * size[i]), LEAST_REGION), size[i]) for i in (0, 1))
        x, y = (min(round(self.region[i] * size[i]), size[i] - extent) for i, extent in enumerate((width, height)))
        return x, y, width, height


def _shares(value: Any) -> tuple[float, ...]:
    box = finite(value, "region")
    if box.shape != (4,):
        raise ArgumentError("A region is four numbers.")
    return tuple(box.clip(0, 1).tolist())


@dataclass(frozen=True, eq=False)
class ShownFrame:
    """The analysis, the verdict and the words are those of the left panel."""

    frame: Frame
    live: LiveFrame
    view: LiveView
    region: Box | None
    verdict: str
    sentence: str
    readings: dict[str, str]
    working: list[str]
    settings: Settings
    judged: Judged

    def flows_into(self, frame: Frame, settings: Settings) -> bool:
        """Whether what was found in this one may stand for that one, until a newer analysis is ready."""
        is_alike = settings == self.settings and frame.pixels.shape == self.frame.pixels.shape
        return is_alike and frame.arrived < self.frame.arrived + SLOW_SECONDS


class Session:
    def __init__(
        self,
        source: str,
        request: SizeRequest,
        resizer: str,
        *,
        camera_size: Size | None = None,
        fps: float | None = None,
        snapshots: Path = Path("moire-snapshots"),
        tell: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.camera_size, self.fps, self._snapshots, self._tell = camera_size, fps, snapshots, tell
        self._given, self.feed = source, Feed(source_named(source, camera_size, fps))
        self._given_label, self._resizers = self.feed.source.name, installed_resizers()
        self.find_sources()
        self.settings = Settings(source if source in self.sources else "given", request, resizer)
        self.shown: ShownFrame | None = None
        self.watchers, self._judge = 0, LiveJudge()
        self._inspector = Inspector()
        self.on_change: Callable[[], None] = lambda: None
        self._status, self._trouble = Status(), ""
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="moire-live", daemon=True)

    def find_sources(self) -> None:
        """Labels by key. The key of a clip or a stream is "given", so that no path or URL reaches the page."""
        sources = {str(index): name for index, name in list_cameras(probe=False).items()}
        sources |= {"browser": "This browser's camera", **{name: label for name, (label, _) in DEMOS.items()}}
        self.sources = sources if self._given in sources else {"given": self._given_label, **sources}

    def start(self) -> None:
        _keep_freed_memory()
        try:
            self.feed.open_here()
        except ReadError:
            if not self.feed.source.is_live:
                raise
            self.feed.start()  # the page says what is wrong, and the source may yet come
        self._inspector.start()
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self.feed.stop()
        if self._thread.is_alive():
            self._thread.join()

    def change(self, wishes: Mapping[str, Any]) -> None:
        """Choosing a source opens it afresh, which is also how to try again."""
        if "source" in wishes:
            wishes = {"paused": False, "locked": False, **wishes}
        if "paused" in wishes and not (wishes["paused"] and self.settings.paused):
            wishes = {"spot": self._spot_told_of() if wishes["paused"] else None, **wishes}
        self.settings = settings = self.settings.changed(wishes, {*self.sources, self.settings.source}, self._resizers)
        if "source" in wishes:
            name = self._given if settings.source == "given" else settings.source
            source = source_named(name, self.camera_size, self.fps)
            if isinstance(source, Camera) and not isinstance(self.feed.source, Camera):
                source.ask_permission()
            self.feed.stop(wait=False)
            self.feed = Feed(source, after=self.feed)
            self.feed.start()
        if "locked" in wishes:
            self.feed.locked = settings.locked
        self.feed.paused = settings.paused
        self.on_change()

    def _spot_told_of(self) -> list[float] | None:
        found = self.shown.live.analysis if self.shown else None
        return np.divide(found.findings[0].at, found.size).tolist() if found and found.findings else None

    def snapshot(self) -> tuple[Path, str]:
        """The picture's file, and a remark on its age."""
        if not (shown := self.shown):
            raise ArgumentError("There is no frame to save yet.")
        settings, age = shown.settings, monotonic() - shown.frame.arrived
        name = str(shown.live.analysis.file)
        found = analyse(shown.frame, settings.request, resizer_named(settings.resizer), name, shown.region)
        is_old = age > OLD_SECONDS and not settings.paused
        note = f"The frame is {age:.0f} s old: no newer one has come." if is_old else ""
        analysis = replace(found.analysis, notes=(*found.analysis.notes, *filter(None, [note])))
        return _save_snapshot(self._snapshots, replace(shown.live, analysis=analysis), shown.region, age), note

    def state(self) -> dict[str, Any]:
        """All that the page shows apart from the frames."""
        settings, status = self.settings, self.feed.status
        # Only the page knows what came of locking its own camera, and it takes back a wish that failed.
        locked = self.feed.locked if isinstance(self.feed.source, Browser) else self.feed.holds_lock
        chosen = {name: getattr(settings, name) for name in ("source", "resizer", "region", "paused")}
        return {
            "settings": chosen | {"locked": locked},
            "can_lock": isinstance(self.feed.source, Camera | Browser),
            "sources": list(self.sources.items()),
            "resizers": self._resizers,
            "simulated": self.feed.source.simulated,
            "message": self._trouble or status.message,
            "is_fault": bool(self._trouble) or status.is_fault,
            "gave_up": status.gave_up,
            "remarks": plain(() if status.is_fault and not settings.paused else self._remarks()),
            "lock_note": self.feed.lock_note,
            "camera_size": self.camera_size,
            "fps": self.fps,
        }

    def _remarks(self) -> tuple[Remark, ...]:
        of_light = self.feed.meter.remark if self.feed.meter else None
        return (*filter(None, [of_light]), *self._inspector.remarks)

    def _run(self) -> None:
        stay_on_this_thread()  # the reader and the browser need the other cores
        feed, frame, used, state = self.feed, None, None, None
        newest, index, began = None, -1, 0.0
        while not self._closed.is_set():
            if feed is not self.feed:
                self._inspector.forget()
                feed, frame, newest, self.shown, index = self.feed, None, None, None, -1
            feed.meter = meter = feed.meter or FlickerMeter()
            newest, settings = feed.newer_than(newest, 0.03) or newest, self.settings
            is_new = newest is not frame and not (settings.paused and frame)
            if newest and self.watchers and (is_new or settings != used):
                if is_new:
                    frame, index, began = newest, index + 1, newest.time if index < 0 else began
                if settings != used or not self.shown:
                    self._steady, used = Steady(safe_is_chosen=settings.resizer == SAFE.name), settings
                assert frame
                self._show(feed, frame, settings, index, frame.time - began)
                self._inspector.offer(frame, is_late=feed.newer_than(newest, 0) is not None)
                if not settings.paused:
                    meter.read()
            self._report(feed.status)
            if state != (state := self.state()):
                self.on_change()
        self._inspector.close()
        self._judge.close()

    def _show(self, feed: Feed, frame: Frame, settings: Settings, index: int, seconds: float) -> None:
        region, last = settings.box(size_of(frame.pixels)), self.shown
        if not (last and last.flows_into(frame, settings)):
            self._judge.forget()
        try:
            resizer = left_resizer(resizer_named(settings.resizer))

            def analysed(frame: Frame) -> Analysis:
                found = analyse(frame, settings.request, resizer, feed.source.name, region)
                return at_spot(found, resizer, settings.spot)

            self._judge.offer(frame, analysed)
            resized = resized_frame(frame, settings.request, resizer)
            # A frame that flows gives way to the next, so a draft will do.
            filtered = resized.clean.pixels if settings.paused else draft(frame.pixels, resized.size)
            judged = self._judge.newest()
            before = last.view if last and last.region == region else None
            view = view_of(resized, judged.analysis, region, before, filtered)
        except Exception as error:  # one frame or setting must not end the view
            self._trouble = (
                str(error) if isinstance(error, MoireError) else f"This frame failed inside moire: {error!r}"
            )
            return
        self._trouble = ""
        steady, analysis = self._steady, judged.analysis
        if not (last and last.judged is judged):
            steady.update(analysis, judged.frame.arrived)
        live = LiveFrame(index, seconds, frame.pixels, analysis, feed.source.simulated)
        words = steady.verdict, steady.sentence, steady.readings, steady.working
        self.shown = ShownFrame(frame, live, view, region, *words, settings, judged)
        self.on_change()

    def _report(self, status: Status) -> None:
        if status != self._status and status.message:
            self._tell(
                status.message + (" No more tries are made until you ask on the page." if status.gave_up else "")
            )
        self._status = status


def _keep_freed_memory() -> None:
    """Else each frame's arrays get fresh pages, which can take longer than the work on them.

    glibc keeps twice as much as the largest block, of under 32 MiB, that was ever freed: see mallopt(3).
    """
    np.empty(LARGEST_KEPT_BLOCK, np.uint8)


def _save_snapshot(folder: Path, frame: LiveFrame, region: Box | None, age: float) -> Path:
    """Write NAME.png, the frame without loss, and NAME.json. Returns the first."""
    now = datetime.now().astimezone()
    names = (folder / f"{now:%Y-%m-%d_%H-%M-%S}{f'_{number}' if number > 1 else ''}.png" for number in count(1))
    picture = next(path for path in names if not path.exists())
    taken = now - timedelta(seconds=age)
    about = {"snapshot_format": SNAPSHOT_FORMAT, "picture": picture.name, "taken": taken.isoformat(), "region": region}
    write_picture(picture, frame.pixels)
    write_bytes(picture.with_suffix(".json"), json.dumps(frame.to_dict() | about).encode() + b"\n")
    return picture
