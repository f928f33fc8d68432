"""The live analysis beside a plain NumPy FFT loop, and the page in a real Chromium."""

import asyncio
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import aiohttp
import cv2
import numpy as np
import psutil
from playwright.sync_api import sync_playwright
from skimage import data

from moire.arrays import Size

LIVE = [sys.executable, "-m", "moire", "live"]
FRAMES, WARM_UP_SECONDS, WATCHED_SECONDS, LONG_SECONDS = 90, 7, 6, 20


def run(scratch: Path) -> Iterator[str]:
    for size in ((1280, 720), (1920, 1080)):
        clip, camera = _film(scratch, size)
        ours, plain = np.max([(_rate(clip), _plain_rate(clip)) for _ in range(3)], axis=0)
        yield f"{size[1]}p, no page: {ours / plain:.2f}x a plain FFT loop ({ours:.0f} and {plain:.0f} fps)"
        for name, source in (("a 30 fps MJPEG clip", clip), ("the browser's camera", "browser")):
            yield f"{size[1]}p, page, {name}: {_page(str(source), camera, WATCHED_SECONDS)}"
        yield f"{size[1]}p, a page that only shows the camera: {_plain_page(camera):.1f} fps"
    yield f"720p, page, demo for {LONG_SECONDS} s: {_page('demo', camera, LONG_SECONDS)}"


def _film(folder: Path, size: Size) -> tuple[Path, Path]:
    """Stripes that get finer in front of a photo, as an MJPEG clip and as Chromium's fake camera."""
    clip, camera = folder / "clip.avi", folder / "camera.y4m"
    frame = cv2.resize(data.coffee()[..., ::-1], size, interpolation=cv2.INTER_CUBIC)
    y, x = np.mgrid[:320, :480]
    writer = cv2.VideoWriter(str(clip), cv2.VideoWriter.fourcc(*"MJPG"), 30, size)
    with camera.open("wb") as raw:
        raw.write(f"YUV4MPEG2 W{size[0]} H{size[1]} F30:1 Ip A1:1 C420jpeg\n".encode())
        for frequency in np.linspace(0.19, 0.23, FRAMES):
            frame[200:520, 400:880] = (128 + 76 * np.cos(2 * np.pi * (frequency * x + 0.03 * y)))[..., None]
            writer.write(frame)
            raw.write(b"FRAME\n" + cv2.cvtColor(frame, cv2.COLOR_BGR2YUV_I420).tobytes())
    writer.release()
    return clip, camera


def _rate(clip: Path) -> float:
    with subprocess.Popen([*LIVE, str(clip), "--json"], stdout=subprocess.PIPE) as process:
        times = [time.perf_counter() for _ in process.stdout or ()]
    return (FRAMES - 1) / (times[FRAMES - 1] - times[0])


def _plain_rate(clip: Path) -> float:
    capture, start = cv2.VideoCapture(str(clip)), time.perf_counter()
    while (frame := capture.read()[1]) is not None:
        np.log1p(abs(np.fft.fftshift(np.fft.fft2(cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)))))
    return FRAMES / (time.perf_counter() - start)


def _plain_page(camera: Path) -> float:
    script = f"""async () => {{
        const video = document.body.appendChild(document.createElement("video"));
        video.srcObject = await navigator.mediaDevices.getUserMedia({{video: {{resizeMode: "none", width: 4096}}}});
        await video.play();
        let frames = 0;
        const count = () => video.requestVideoFrameCallback(() => count(frames++));
        count();
        await new Promise((done) => setTimeout(done, {WATCHED_SECONDS * 1000}));
        return frames;
    }}"""
    (page := camera.with_suffix(".html")).write_text("<body>", encoding="ascii")
    flags = ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"]
    with sync_playwright() as playwright:
        flags.append(f"--use-file-for-fake-video-capture={camera}")
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page()
        tab.goto(page.as_uri())
        return tab.evaluate(script) / WATCHED_SECONDS


def _page(source: str, camera: Path, seconds: float) -> str:
    call = [*LIVE, source, "--port", "0", "--no-browser"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.findall(r"http\S+", server.stdout.readline() if server.stdout else "")[0]
            return asyncio.run(_watch(address, camera, seconds, psutil.Process(server.pid)))
        finally:
            server.terminate()


async def _watch(address: str, camera: Path, seconds: float, server: psutil.Process) -> str:
    """Over the bare DevTools protocol: Playwright copies every WebSocket message, which halves the frame rate."""
    flags = ["--headless", "--disable-background-networking", "--disable-component-update"]
    if os.geteuid() == 0:  # Chromium's sandbox refuses to start as root
        flags.append("--no-sandbox")
    flags += ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream", "--window-size=1366,768"]
    flags += [f"--use-file-for-fake-video-capture={camera}", "--remote-debugging-port=0", "--no-first-run"]
    profile = Path(tempfile.mkdtemp(dir=camera.parent))
    call = ["chromium", *flags, f"--user-data-dir={profile}", address]
    with subprocess.Popen(call, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as browser:
        try:
            await asyncio.sleep(WARM_UP_SECONDS)
            port = (profile / "DevToolsActivePort").read_text(encoding="ascii").split()[0]
            async with aiohttp.ClientSession() as client:
                tabs = await (await client.get(f"http://127.0.0.1:{port}/json")).json()
                tab = await client.ws_connect(next(t["webSocketDebuggerUrl"] for t in tabs if t["url"] == address))
                script = f"""new Promise((done) => {{
                    const delays = [];
                    addEventListener("moire-view", ({{detail}}) =>
                        delays.push([detail.delay_ms, 1000 * detail.verdict_lag]));
                    setTimeout(() => done(delays), {seconds * 1000});
                }})"""
                before = _megabytes(server)
                settings = {"expression": script, "awaitPromise": True, "returnByValue": True}
                await tab.send_json({"id": 1, "method": "Runtime.evaluate", "params": settings})
                delays = (await tab.receive_json())["result"]["result"]["value"]
                memory = f"memory {before:.0f} to {_megabytes(server):.0f} MB"
        finally:
            browser.terminate()
    median, slow = np.percentile([delay for delay, _ in delays], [50, 95])
    verdict = f"verdict {np.percentile(np.sum(delays, axis=1), 95):.0f} ms old (95%)"
    return f"{len(delays) / seconds:.1f} fps, delay {median:.0f} ms (95%: {slow:.0f}), {verdict}, {memory}"


def _megabytes(server: psutil.Process) -> float:
    return sum(each.memory_info().rss for each in (server, *server.children())) / 1e6
