"""moire.unfold on seeded bursts from the simulated camera, with varied shake, noise, blur, sampling and compression."""

import io
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from skimage import data

import moire
from moire.arrays import Array
from moire.targets import SimulatedCamera, Target
from moire.threads import cores

BURSTS, FRAMES, SIZE, HALF_PATCH = 200, 12, (320, 240), 55
WALKING_BURSTS = 100
FIRST_SEED = 5000  # the thresholds were set on seeds 0 to 199
ORDERS = [(0, 0), (0, 0), (1, 0), (1, 0), (0, 1), (0, 1), (1, 1), (1, -1)]


def burst(seed: int, walking: bool = False) -> tuple[list[Array], Array]:
    """The frames, and the true frequency of the lines in them. `walking` adds parallax and a rolling shutter."""
    rng = np.random.default_rng(seed)
    true = ORDERS[rng.integers(len(ORDERS))] + rng.uniform(0.08, 0.4, 2) * rng.choice([-1, 1], 2)
    photo = (data.camera, data.gravel, data.grass, data.coins)[rng.integers(4)]()
    scene = cv2.resize((photo / 255).astype(np.float32) ** 2.2, (1440, 1120), interpolation=cv2.INTER_CUBIC)
    camera = SimulatedCamera(
        blur=rng.uniform(0, 0.2),
        pixel_area=rng.uniform(0.3, 0.7),
        bayer=bool(rng.random() < 0.5),
        noise=np.exp(rng.uniform(np.log(0.002), np.log(0.03))),
    )
    shake, quality = np.exp(rng.uniform(np.log(0.1), np.log(3))), int(rng.integers(50, 96))
    frames = []
    poses = np.cumsum(rng.normal(0, shake, (FRAMES, 3)), axis=0) * (1, 1, 4e-4)
    # The lines stand nearer or further than what is around them, and the top of the scene is further than its foot.
    nearer, slope, readout = np.random.default_rng(seed + 1).uniform((-0.1, 0, 0.3), (0.1, 0.6, 0.9)) * walking
    for index, (pose, speed) in enumerate(zip(poses, np.gradient(poses, axis=0), strict=True)):

        def light(
            x: Array, y: Array, pose: Array = pose, speed: Array = speed, gain: float = rng.uniform(0.9, 1.1)
        ) -> Array:
            dx, dy, roll = (at + rate * readout * y / SIZE[1] for at, rate in zip(pose, speed, strict=True))

            def on_scene(parallax: Array) -> tuple[Array, Array]:
                u, v = x - parallax * dx - roll * y, y - parallax * dy + roll * x
                return u.astype(np.float32), v.astype(np.float32)

            u, v = on_scene(ground := 1 + slope * y / SIZE[1])
            behind = cv2.remap(scene, 4 * u + 720, 4 * v + 560, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
            u, v = on_scene(ground + nearer)
            lines = 0.4 + 0.35 * np.cos(2 * np.pi * (float(true[0]) * u + float(true[1]) * v))
            return gain * np.where(np.maximum(abs(u - 40), abs(v + 10)) < HALF_PATCH, lines, behind)

        file = io.BytesIO()
        Image.fromarray(camera.shoot(Target(light), SIZE, seed=seed * FRAMES + index)).save(
            file, "JPEG", quality=quality
        )
        frames.append(np.asarray(Image.open(file)))
    return frames, true


def outcomes(seed: int, walking: bool = False) -> list[str]:
    """For each finding on the lines, the strongest first."""
    frames, true = burst(seed, walking)
    on_lines = [
        f for f in moire.unfold(frames).findings if max(abs(f.at[0] - 200), abs(f.at[1] - 110)) < HALF_PATCH + 15
    ]

    def is_true(frequency: tuple[float, float]) -> bool:
        """The tone curve and the compression add harmonics, and they are as real as the lines."""
        return any(np.hypot(*(frequency - order * true)) < 0.02 for order in (1, -1, 2, -2, 3, -3))

    return [("right" if is_true(f.frequency) else "wrong") if f.frequency else "cannot tell" for f in on_lines]


def run(scratch: Path) -> Iterator[str]:
    for name, walking in (("standing", False), ("with parallax and a rolling shutter", True)):
        yield from (f"{name}: {line}" for line in _tally(walking))


def _tally(walking: bool) -> Iterator[str]:
    bursts = WALKING_BURSTS if walking else BURSTS
    with ProcessPoolExecutor(cores(), get_context("spawn")) as pool:
        found = list(pool.map(partial(outcomes, walking=walking), range(FIRST_SEED, FIRST_SEED + bursts)))
    strongest = Counter(each[0] if each else "no pattern seen" for each in found)
    every = Counter(outcome for each in found for outcome in each)
    yield f"the strongest pattern of {bursts} bursts: {', '.join(f'{n} {name}' for name, n in strongest.most_common())}"
    yield f"all patterns: {every['wrong']} of {every['right'] + every['wrong']} confident answers are wrong"
    yield f"seeds with a wrong answer: {[seed for seed, each in enumerate(found, FIRST_SEED) if 'wrong' in each]}"
