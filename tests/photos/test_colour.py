from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import hsv_to_rgb
from support import DATA, inside, needs_data, quantized, save, screen_moire, texture

import moire
from moire import targets

Y, X = np.indices((300, 400))


def test_a_screens_colour_bands_are_suspected_in_their_place(cli):
    photo = np.dstack([texture((900, 600), slope=1.5, contrast=0.08)] * 3)
    photo[200:560, 380:860] += screen_moire() - 0.6
    result = moire.analyze(path := save(Path("a.jpg"), photo, quality=92))
    top = result.findings[0]
    assert (top.evidence, result.verdict != "clean", "suspected" in top.advice) == ("colour", True, True)
    assert (inside(top.at, (380, 200, 480, 360)), inside((150, 100), top.box)) == (True, False)
    assert cli("analyze", path, "--fail-on", "faint", "--report", "out").status == 1
    assert "suspected moiré" in Path("out/index.html").read_text(encoding="utf-8")
    assert "colour" not in {finding.evidence for finding in moire.analyze(path, width=850).findings}


def test_grey_lines_through_a_bayer_filter():
    photos = [targets.SimulatedCamera(bayer=bayer).shoot(targets.lines(0.45, 4), (300, 220)) for bayer in (True, False)]
    assert [moire.analyze(photo).verdict for photo in photos] == ["moire", "clean"]


def _real_colours():
    yield np.where((X // 12 % 2)[..., None], (0.8, 0.1, 0.1), (0.1, 0.45, 0.1))
    yield np.where(((Y + 6 * np.sin(X / 30)) // 23 % 2)[..., None], (0.7, 0.1, 0.15), (0.95, 0.95, 0.95))
    yield np.array([(0.9, 0.8, 0.8), (0.8, 0.9, 0.8), (0.8, 0.8, 0.9)])[(X + Y // 3) // 9 % 3]
    yield np.array([(0, 0.2, 0.6), (1, 1, 1), (0.9, 0.1, 0.2)])[X * 3 // 400]
    yield hsv_to_rgb(np.dstack([X / 40 % 1, 0.7 + 0 * X, 0.9 + 0 * X]))
    arc = (np.hypot(X - 200, Y - 400) - 250) / 40
    yield hsv_to_rgb(np.dstack([np.clip(0.8 * arc, 0, 0.8), 0.3 * np.exp(-((2 * arc - 1) ** 4)), 0.8 + 0 * X]))
    for slope in (0, 1, 2):
        yield np.dstack([texture((400, 300), seed, slope, 0.04) for seed in range(3)])


@pytest.mark.parametrize("picture", list(_real_colours()))
def test_stripes_flags_rainbows_and_colour_noise_are_not_accused(picture):
    assert moire.analyze(quantized(picture)).verdict == "clean"


@needs_data
def test_real_photos():
    def suspected(folder):
        return [moire.analyze(path).verdict != "clean" for path in (DATA / folder).glob("*.*")]

    assert np.mean(suspected("camera_moire")) >= 0.9
    assert not any(suspected("camera_moire/partners"))
