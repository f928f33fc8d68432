"""The server of the live page, and the messages between them. Those are private, and change with the page."""

import asyncio
import json
import math
import struct
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import Any

import cv2
import numpy as np
from aiohttp import WSCloseCode, WSMsgType, web

from moire.arrays import Array, size_of
from moire.drawing import words
from moire.errors import ArgumentError, MoireError, ReadError
from moire.io.video.frames import Frame
from moire.names import printable
from moire.photos.report import sentences
from moire.records import plain
from moire.server.live.session import Session, ShownFrame
from moire.server.live.sources import BROWSER_FAULTS, Browser
from moire.server.live.view import FILTERED_VERDICT
from moire.server.site import Site

MOST_TEXT = 2000
MOST_UPLOADED_PIXELS = 4096 * 2304
_UPLOAD = struct.Struct("<IId4s?3x")  # width, height, the page's clock in seconds, layout, full range; then pixels
MOST_UPLOADED_BYTES = _UPLOAD.size + 4 * MOST_UPLOADED_PIXELS
# A frame comes in pieces, of which the last is shorter. One message of megabytes is copied over and over at both ends.
PIECE_BYTES = 60_000


@asynccontextmanager
async def serving(session: Session, port: int | None) -> AsyncIterator[str]:
    """Run the session and its server, and give the page's address."""
    site, tabs, loop = Site("moire live", "index.html"), _Tabs(session), asyncio.get_running_loop()
    site.app.add_routes([web.get("/socket", tabs.connect)])
    async with site.listening(port) as address:
        try:
            session.on_change = lambda: loop.call_soon_threadsafe(tabs.wake) and None  # type: ignore[assignment]
            session.start()
            yield address
        finally:
            session.close()


class _Tabs:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.tabs: list[_Tab] = []

    def wake(self) -> None:
        for tab in self.tabs:
            tab.wake.set()

    async def connect(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(compress=False, max_msg_size=PIECE_BYTES + 1, timeout=1)
        await socket.prepare(request)
        self.session.find_sources()
        self.tabs.append(tab := _Tab(socket, self.session, self.tabs))
        self.session.watchers += 1
        try:
            with suppress(ConnectionError):
                await tab.serve()
        finally:
            self.tabs.remove(tab)
            self.session.watchers -= 1
            self.wake()
        return socket


class _Tab:
    """One open page. It gets a new view only when it has drawn the last, so a slow one holds up nobody."""

    def __init__(self, socket: web.WebSocketResponse, session: Session, tabs: list["_Tab"]) -> None:
        self.socket, self.wake, self._session, self._tabs = socket, asyncio.Event(), session, tabs
        self._drawing: ShownFrame | None = None
        self._delay: float | None = None
        self._upload, self._uploaded = np.empty(MOST_UPLOADED_BYTES, np.uint8).data, 0

    async def serve(self) -> None:
        sender = asyncio.create_task(self._send_changes())
        try:
            async for message in self.socket:
                try:
                    if message.type is WSMsgType.BINARY:
                        await self._take_piece(message.data)
                    elif message.type is WSMsgType.TEXT and len(message.data) <= MOST_TEXT:
                        await self._obey(json.loads(message.data))
                except MoireError as error:
                    await self.socket.send_json({"note": str(error)})
                except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
                    await self.socket.send_json({"note": "That request was not understood."})
        finally:
            sender.cancel()

    async def _obey(self, request: dict[str, Any]) -> None:
        source = self._session.feed.source
        if request.get("drawn") and self._drawing:
            self._delay, self._drawing = monotonic() - self._drawing.frame.arrived, None
            self.wake.set()
        if "set" in request:
            if "source" in request["set"]:  # the tab that chose the browser's camera is the one to send it
                self._tabs.sort(key=lambda tab: tab is not self)
            self._session.change(request["set"])
        if "camera_fault" in request and isinstance(source, Browser):
            unknown = "The browser could not open its camera. Try again, or choose another source."
            source.push(ReadError(BROWSER_FAULTS.get(request["camera_fault"], unknown)))
        if request.get("snapshot"):
            path, remark = await asyncio.to_thread(self._session.snapshot)
            await self.socket.send_json({"note": f"Saved {printable(str(path))} and its record. {remark}".rstrip()})

    async def _take_piece(self, piece: bytes) -> None:
        start, end = self._uploaded, self._uploaded + len(piece)
        if end > MOST_UPLOADED_BYTES:
            await self.socket.close(code=WSCloseCode.MESSAGE_TOO_BIG)
            return
        self._upload[start:end] = piece
        self._uploaded = end if len(piece) == PIECE_BYTES else 0
        if not self._uploaded:
            await self._take_frame(self._upload[:end])

    async def _take_frame(self, message: memoryview) -> None:
        source = self._session.feed.source
        await self.socket.send_json({"received": True})
        if isinstance(source, Browser) and self._tabs[0] is self:
            source.push(uploaded_frame(message))

    async def _send_changes(self) -> None:
        sent_state, sent_view = None, None
        with suppress(ConnectionError):
            while True:
                self.wake.clear()
                sends = isinstance(self._session.feed.source, Browser) and self._tabs[0] is self
                camera = {"send_camera": sends, "most_pixels": MOST_UPLOADED_PIXELS, "piece_bytes": PIECE_BYTES}
                state = self._session.state() | camera
                if state != sent_state:
                    await self.socket.send_json({"state": (sent_state := state)})
                if (shown := self._session.shown) and shown is not sent_view and not self._drawing:
                    message = _view_message(shown, sent_view, {"delay": self._delay})
                    sent_view = self._drawing = shown
                    await self.socket.send_bytes(message)
                await self.wake.wait()


def _view_message(shown: ShownFrame, before: ShownFrame | None, extra: dict[str, Any]) -> bytes:
    """The length of a JSON header, the header, and each picture as RGBA: lossless, and nothing to decode."""
    view = shown.view
    pictures = {name: getattr(view, name) for name in ("preview", "unfiltered", "filtered", "spectrum", "close_up")}
    if before and before.view.spectrum is view.spectrum:
        del pictures["spectrum"]
    header = {
        "verdict": shown.verdict,
        "verdict_label": words.VERDICTS[shown.verdict],
        "filtered_verdict": FILTERED_VERDICT,
        "filtered_verdict_label": words.VERDICTS[FILTERED_VERDICT],
        "sentence": shown.sentence,
        "readings": shown.readings,
        "working": shown.working,
        "close_up_box": view.close_up_box,
        "label": sentences.resizer_label(view.label),
        "marks": view.marks(),
        "focus": view.focus_in_panel,
        "region": shown.region,
        "taken": shown.frame.time,
        "verdict_lag": shown.frame.arrived - shown.judged.frame.arrived,
        "pictures": {name: size_of(pixels) for name, pixels in pictures.items()},
    }
    head = json.dumps(plain(header | extra) | {"record": shown.live.to_dict()}).encode()  # the record is plain already
    rgba = (cv2.cvtColor(p, cv2.COLOR_RGB2RGBA if p.ndim == 3 else cv2.COLOR_GRAY2RGBA).data for p in pictures.values())
    return b"".join([struct.pack("<I", len(head)), head, *rgba])


def uploaded_frame(message: bytes | memoryview) -> Frame:
    width, height, seconds, layout, full_range = _UPLOAD.unpack(bytes(message[: _UPLOAD.size]).ljust(_UPLOAD.size))
    data, pixels = np.frombuffer(memoryview(message)[_UPLOAD.size :], np.uint8), width * height
    if 0 < pixels <= MOST_UPLOADED_PIXELS and math.isfinite(seconds):
        if layout == b"RGBA" and len(data) == 4 * pixels:
            return Frame(cv2.cvtColor(data.reshape(height, width, 4), cv2.COLOR_RGBA2RGB), seconds)
        if layout in (b"I420", b"NV12") and len(data) == 1.5 * pixels and not width % 2 and not height % 2:
            return Frame(_from_yuv(data.reshape(-1, width), layout == b"I420", full_range), seconds)
    raise ArgumentError("A frame from the page was malformed.")


def _from_yuv(planes: Array, planar: bool, full_range: bool) -> Array:
    if not full_range:
        return np.asarray(cv2.cvtColor(planes, cv2.COLOR_YUV2RGB_I420 if planar else cv2.COLOR_YUV2RGB_NV12))
    luma, chroma = np.split(planes, [len(planes) * 2 // 3])
    blue, red = chroma.reshape(2, -1) if planar else chroma.reshape(-1, 2).T
    halves = (np.ascontiguousarray(half).reshape(len(luma) // 2, -1) for half in (red, blue))
    whole = cv2.merge([luma, *(cv2.resize(half, size_of(luma)) for half in halves)])
    return np.asarray(cv2.cvtColor(whole, cv2.COLOR_YCrCb2RGB))
