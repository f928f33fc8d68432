"""The page of `moire open` in a real Chromium, with a 12 MP JPEG, beside cv2.imread alone."""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import cv2
from playwright.sync_api import Page, sync_playwright

from benchmarks.pictures import TWELVE_MP, jpeg, mosaic
from benchmarks.timing import best_times

ROUNDS = 5
WIDTHS = (300, 500, 800, 1200, 1920)
# Milliseconds from `act` until the element shows `words`, on the page's own clock.
TIMED = """async ([act, id, words]) => {
  const began = performance.now();
  const shown = new Promise((done) => new MutationObserver(() => {
    const element = document.getElementById(id);
    if (element.checkVisibility() && element.textContent.includes(words)) done(performance.now() - began);
  }).observe(document.body, { subtree: true, childList: true, attributes: true }));
  if (act.file) {
    const data = new DataTransfer();
    data.items.add(document.getElementById("held").files[0]);
    dispatchEvent(new DragEvent("drop", { dataTransfer: data }));
  } else {
    document.getElementById("width").value = act.width;
    document.getElementById("width").dispatchEvent(new Event("change"));
  }
  return shown;
}"""


def run(scratch: Path) -> Iterator[str]:
    path = jpeg(scratch / "photo.jpg", mosaic(TWELVE_MP))
    call = [sys.executable, "-m", "moire", "open", "--port", "0", "--no-browser"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(re.findall(r"http\S+", server.stdout.readline() if server.stdout else "")[0])
            page.evaluate(
                "document.body.append(Object.assign(document.createElement('input'), {id: 'held', type: 'file'}))"
            )
            page.set_input_files("#held", path)
            drops, moves, reads = zip(*(_round(page, path) for _ in range(ROUNDS)), strict=True)
        finally:
            server.terminate()
    read, by_width = min(reads), [min(each) for each in zip(*moves, strict=True)]
    yield f"from the drop to the verdict: {min(drops) / read:.1f}x cv2.imread ({min(drops):.0f} and {read:.0f} ms)"
    each = ", ".join(f"{time / read:.1f}x at {width} px" for width, time in zip(WIDTHS, by_width, strict=True))
    yield f"a move of the slider: {median(by_width) / read:.1f}x in the median; {each}"


def _round(page: Page, path: Path) -> tuple[float, list[float], float]:
    drop = page.evaluate(TIMED, [{"file": True}, "verdict", ""])
    page.wait_for_selector("#strip b:last-child:not([data-verdict=''])", timeout=120_000)
    page.wait_for_selector("#busy", state="hidden", timeout=120_000)
    moves = [page.evaluate(TIMED, [{"width": width}, "drawn-caption", f"at {width} px"]) for width in WIDTHS]
    page.click("#remove")
    return drop, moves, 1000 * best_times(partial(cv2.imread, str(path)), rounds=2)[0]
