"""Plain reference maths and helpers for the tests. Nothing here calls the product."""

import math
import os
import re
import sys
import time
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("MOIRE_PHOTOS") or ROOT.parent / "shared" / "data")
MOIRE = [sys.executable, "-m", "moire"]
PATCH_BOX, PATCH_FREQUENCY, PATCH_AMPLITUDE = (200, 40, 140, 130), (0.27, 0.06), 0.3

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the folder of public photos is not beside the checkout")


def grating(size, frequency, amplitude=0.39, phase=0.3):
    y, x = np.indices(size[::-1])
    return 0.5 + amplitude * np.cos(2 * np.pi * (frequency[0] * x + frequency[1] * y) + phase)


def patch_scene():
    """A grey picture of 360 by 240 with one patch of lines, placed so that every turn and flip shows."""
    image = np.full((240, 360), 0.5)
    x, y, width, height = PATCH_BOX
    image[y : y + height, x : x + width] = grating((width, height), PATCH_FREQUENCY, PATCH_AMPLITUDE)
    return image


def texture(size, seed=0, slope=1.0, contrast=0.15):
    """Noise whose spectrum falls as 1/f**slope, as a photo's does."""
    rng = np.random.default_rng(seed)
    radius = np.hypot(np.fft.fftfreq(size[1])[:, None], np.fft.fftfreq(size[0]))
    field = np.fft.ifft2(np.fft.fft2(rng.normal(size=size[::-1])) / (radius + 0.01) ** slope).real
    return 0.5 + contrast * (field - field.mean()) / field.std()


def quantized(image, dtype=np.uint8):
    return np.rint(np.clip(image, 0, 1) * np.iinfo(dtype).max).astype(dtype)


def save(path, image, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(quantized(image)).save(path, **options)
    return path


def apart(a, b):
    """The distance between two frequencies, where f and -f are one."""
    return min(np.hypot(*np.subtract(a, b)), np.hypot(*np.add(a, b)))


def wrapped(frequency):
    return np.asarray(frequency) - np.round(frequency)


def amplitude_at(image, frequency):
    """By a weighted least-squares fit of a constant, a cosine and a sine."""
    y, x = np.indices(image.shape)
    phase = 2 * np.pi * (frequency[0] * x + frequency[1] * y).ravel()
    root = np.sqrt(np.outer(np.hanning(len(image) + 2)[1:-1], np.hanning(image.shape[1] + 2)[1:-1])).ravel()
    design = np.stack([root, root * np.cos(phase), root * np.sin(phase)], axis=1)
    return float(np.hypot(*np.linalg.lstsq(design, root * image.ravel(), rcond=1e-6)[0][1:]))


def checked_spacing(said):
    """Redo a printed sum as a reader would, step by step and in one go. Gives the spacing as it is printed."""
    said, number = said.replace("−", "-").replace("√", "sqrt"), r"-?[\d.]+"
    given = re.search(rf"({number}) across and ({number}) down, in cycles", said).groups()
    printed, unrounded = [], []
    for axis, frequency in zip(("across", "down"), given, strict=True):
        step = rf"{axis}: \(?({number})(?: ([-+] [\d.]+)\))? × ({number}) ([-+] \d+)(?: = ({number}) \4)? = ({number})"
        start, shift, scale, whole, product, alias = re.search(step, said).groups()
        shift, whole = (Fraction((each or "0").replace(" ", "")) for each in (shift, whole))
        exact = (Fraction(start) + shift) * Fraction(scale) + whole
        assert start == frequency
        assert abs(Fraction(alias)) <= 0.5
        assert abs(exact - Fraction(alias)) <= Fraction(1, 2 * 10 ** max(len(alias.partition(".")[2]), 4))
        assert product is None or Fraction(product) + whole == Fraction(alias)
        printed.append(abs(float(alias)))
        unrounded.append(float(exact))
    *squared, spacing = re.search(r"1 / sqrt\(([\d.]+)² \+ ([\d.]+)²\) = ([\d.]+) new px", said).groups()
    assert list(map(float, squared)) == printed
    for alias in (printed, unrounded):
        assert f"{1 / math.hypot(*alias):.{len(spacing.partition('.')[2])}f}" == spacing
    return spacing


def inside(point, box):
    return box[0] <= point[0] <= box[0] + box[2] and box[1] <= point[1] <= box[1] + box[3]


def save_clip(path, frames, fps=30, codec="MJPG"):
    """Grey or RGB frames on a 0 to 1 scale."""
    writer = None
    for frame in map(quantized, frames):
        writer = writer or cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*codec), fps, frame.shape[1::-1])
        writer.write(np.dstack([frame] * 3) if frame.ndim == 2 else frame[..., ::-1].copy())
    writer.release()
    return path


def wait_for(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
    return result


def burst(frequency, moves=None, *, own_speed=0.0, scenery=0.15, exposure=0.0, tilt=0.0, size=(360, 280)):
    """Frames of point-sampled lines before a smooth scene. `moves` are dx, dy and roll for each."""
    rng = np.random.default_rng(1)
    moves = np.cumsum(rng.normal(0, 0.6, (12, 3)), axis=0) * (1, 1, 5e-4) if moves is None else moves
    scene = cv2.GaussianBlur(texture(size, slope=0.8, contrast=2 * scenery), (0, 0), 1.3).astype(np.float32)
    y, x = np.indices(size[::-1], np.float32) - np.array(size[::-1], np.float32)[:, None, None] / 2
    frames = []
    for index, (dx, dy, roll) in enumerate(moves):
        depth = 1 + tilt * np.sin(index) * x
        u, v = np.float32((x - dx - roll * y) / depth), np.float32((y - dy + roll * x) / depth)
        behind = cv2.remap(scene, u + size[0] / 2, v + size[1] / 2, cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)
        lines = 0.5 + 0.2 * np.cos(2 * np.pi * (frequency[0] * u + frequency[1] * v + own_speed * index))
        frame = np.where(np.maximum(abs(u - 60), abs(v + 20)) < 60, lines, behind)
        frames.append(frame * (1 + exposure * np.sin(2 * index)) + rng.normal(0, 0.006, x.shape))
    return frames


def screen_moire(size=(480, 360)):
    """Red, green and blue with the same curved beat, a third of a cycle apart, as a photographed screen has."""
    y, x = np.indices(size[::-1])
    cycles = 0.04 * x + 1e-4 * x**2 + 5e-5 * (y - 150) ** 2
    return np.dstack([0.6 + 0.025 * np.cos(2 * np.pi * (cycles + channel / 3)) for channel in range(3)])
