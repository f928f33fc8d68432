"""False signal that comes from lines is moiré, whatever their shape; all other false signal is counted and named."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy import fft
from support import DATA, amplitude_at, apart, grating, inside, needs_data, quantized, save, save_clip, texture

import moire
from moire.photos.results import restore

Y, X = np.indices((480, 720)) - np.array([230, 350])[:, None, None]
RADIUS = np.hypot(X, Y)
FOLDS, ZONES = 0.25 * X + 6 * np.sin(X / 45) * np.cos(Y / 60), 0.35 * RADIUS**2 / 720
GROUND = texture((720, 480), slope=1.5, contrast=0.06)
RED_AND_GREEN = np.array([1, -0.299 / 0.587, 0])  # of one brightness


def wave(cycles):
    return np.cos(2 * np.pi * cycles)


def thin_lines(cycles, duty=0.15):
    """With those of their harmonics that the pixels can hold."""
    fineness = np.hypot(*np.gradient(cycles))
    return 0.2 + 1.4 * duty * sum(np.sinc(n * duty) * wave(n * cycles) * (n * fineness < 0.48) for n in range(1, 9))


BENT = {
    "draped pinstripes": (thin_lines(0.4 * FOLDS), "moire"),
    "thin rings": (thin_lines(0.5 * ZONES), "moire"),
    "rings in noise": (0.5 + 0.15 * wave(ZONES) + np.random.default_rng(0).normal(0, 0.1, X.shape), "moire"),
    "a small patch": (GROUND + 0.25 * wave(0.25 * RADIUS) * (RADIUS < 45), "moire"),
    "colour alone": (GROUND[..., None] + 0.15 * wave(FOLDS)[..., None] * RED_AND_GREEN, "moire"),
    "faint rings": (0.5 + 0.02 * wave(ZONES), "faint"),
}


@pytest.mark.parametrize("scale", [4, 5.3])
@pytest.mark.parametrize("name", BENT)
def test_lines_count_however_they_bend(name, scale):
    image, verdict = BENT[name]
    assert moire.analyze(quantized(image), scale=scale).verdict == verdict


def _grains():
    rng = np.random.default_rng(0)
    yield from (rng.random(X.shape), rng.random(X.shape) > 0.5, rng.random((*X.shape, 3)))
    yield from (cv2.GaussianBlur(rng.normal(size=X.shape), (0, 0), sigma) > 0 for sigma in (1.5, 3))


@pytest.mark.parametrize("image", list(_grains()))
def test_grain_is_no_moire_though_its_kurtosis_is_low(image):
    for scale in (1.5, 2, 3, 5.3, 8):
        result = moire.analyze(quantized(1.0 * image), scale=scale)
        assert (result.verdict, "no moiré, but jagged or grainy" in str(result)) == ("clean", True)


@pytest.mark.parametrize("scale", [3, 5, 7])
def test_the_aliasing_is_the_rms_of_all_that_is_too_fine(scale):
    image = quantized(texture((840, 630), slope=0.5))
    spectrum = fft.dctn(image / 255)
    spectrum[: 630 // scale, : 840 // scale] = 0
    truth = fft.idctn(spectrum)[scale // 2 :: scale, scale // 2 :: scale].std()
    assert moire.analyze(image, scale=scale).aliasing == pytest.approx(truth, rel=0.08)
    assert (moire.analyze(image, scale=scale, resizer="safe").aliasing, moire.analyze(image).aliasing) == (0, None)


def test_the_aliasing_counts_colour():
    image = 0.5 + (grating((600, 400), (0.29, 0), 0.2) - 0.5)[..., None] * RED_AND_GREEN
    assert moire.analyze(image, scale=3).aliasing == pytest.approx(0.2 / np.sqrt(2), rel=0.05)


def test_harmonics_that_fold_onto_each_other_hide_no_bands():
    bars = quantized(grating((1200, 400), (0.22, 0)) > 0.5)
    top = moire.analyze(bars, scale=5, resizer="opencv:linear").findings[0]
    false = cv2.resize(bars, (240, 80)) / 255 - moire.resize(bars / 255, scale=5)
    assert (apart(top.alias, (0.1, 0)) < 1e-3, top.score > 0.4) == (True, True)
    assert top.alias_amplitude == pytest.approx(amplitude_at(false, (0.1, 0)), rel=0.1)


@pytest.mark.parametrize("period", [8.8, 9.5, 12])
def test_lines_that_fit_at_even_steps_are_just_clean(period):
    result = moire.analyze(quantized(grating((1200, 400), (1 / period, 0))), scale=4)
    assert (result.verdict, result.findings, result.notes) == ("clean", (), ())


@pytest.mark.parametrize(("period", "duty", "angle"), [(15.6, 0.2, 0), (23.3, 0.5, 90), (31.7, 0.1, 20)])
def test_hard_stripes_are_named_by_their_own_spacing(period, duty, angle):
    across = (X * np.cos(np.radians(angle)) + Y * np.sin(np.radians(angle))) / period
    stripes = 0.4 + duty * sum(np.sinc(n * duty) * wave(n * across) for n in range(1, int(period / 2)))
    top = moire.analyze(stripes, scale=period / 5.3).findings[0]
    assert (top.harmonic > 1, top.harmonic / np.hypot(*top.frequency)) == (True, pytest.approx(period, abs=0.05))
    assert top.advice.startswith("The sharp edges of") and f"{period:.{period < 20:d}f} px apart" in top.advice


def test_unrelated_stripes_are_no_harmonics():
    image = grating((600, 400), (0.22, 0), 0.2) + grating((600, 400), (0.047, 0), 0.25) - 0.5
    assert moire.analyze(image, scale=4).findings[0].harmonic == 1


@pytest.mark.parametrize("resizer", ["nearest", "opencv:linear"])
def test_enlarging_beats_too(resizer):
    rows = quantized(np.tile(0.2 + 0.6 * (np.arange(462) % 2)[:, None], 200))
    result = moire.analyze(rows, height=1080, resizer=resizer)
    top, alias = result.findings[0], (0, 2.5 * 462 / 1080 - 1)
    assert (top.kind, apart(top.alias, alias) < 1e-4, apart(top.measured, alias) < 3e-3) == ("beat", True, True)
    real = moire.resize(rows, height=1080, resizer=resizer) / 255
    assert top.alias_amplitude == pytest.approx(amplitude_at(real, alias), rel=0.2, abs=0.005)  # a second is close
    assert ("14.4 new px apart" in top.advice, inside(top.at, (0, 0, 200, 462))) == (True, True)


@pytest.mark.parametrize("height", [700, 960, 2400])
def test_the_blocks_of_an_enlarged_photo_are_no_bands(height):
    assert moire.analyze(quantized(GROUND), height=height).verdict == "clean"


def test_bands_with_no_cause_are_reported():
    def adds_bands(image, size):
        return moire.resize(image, width=size[0]) / 255 + (grating(size, (0.08, 0.03), 0.1) - 0.5)[..., None]

    result = moire.compare(quantized(GROUND), scale=3, resizers=adds_bands)
    top = result[0].findings[0]
    assert (result[0].verdict, top.evidence, top.kind) == ("moire", "measured", "unexplained")
    assert (apart(top.measured, (0.08, 0.03)) < 1e-3, top.alias_amplitude) == (True, pytest.approx(0.1, rel=0.05))
    assert "none of its lines accounts for them" in str(result)
    assert restore(result[0].to_dict()).to_dict() == result[0].to_dict()
    assert result._figure().png()


def test_a_clean_result_lists_nothing_that_did_not_happen():
    result = moire.analyze(grating((600, 400), (0.22, 0)), scale=4, resizer="safe")
    assert (result.findings[0].evidence, str(result).count("\n"), "1. At" in str(result)) == ("predicted", 1, False)
    assert "1. At" in str(replace(result, verdict="faint"))


def test_with_no_size_it_says_what_was_looked_for(cli, tmp_path):
    grey_moire = 0.5 + 0.3 * wave(ZONES / 4)
    save(tmp_path / "a.png", grey_moire), save_clip(tmp_path / "b.avi", [grey_moire] * 3)
    said = cli("analyze", tmp_path / "a.png", tmp_path / "b.avi").out
    assert (said.count("only rainbows were looked for"), "No moiré" in said, "clean" in said) == (1, False, False)
    assert "only rainbows were looked for" in moire.analyze(tmp_path / "b.avi").notes[0]


def test_one_pixel_can_change_a_browsers_verdict():
    """Chromium does the same: see the tests of the resizer."""
    lines = quantized(grating((801, 400), (0.495, 0), 0.1))
    even, odd = (moire.analyze(each, width=330, resizer="browser") for each in (lines[:, :800], lines))
    assert (even.verdict, "to 799 × 400, it gives 'moiré'" in even.notes[-1]) == ("clean", True)
    assert (odd.verdict, "to 800 × 400, it gives 'clean'" in odd.notes[-1]) == ("moire", True)
    assert "at 400 px, it gives 'clean'" in moire.analyze(lines[:, :800], width=401, resizer="browser").notes[-1]
    assert moire.analyze(lines, width=600, resizer="browser").notes == ()


@needs_data
@pytest.mark.parametrize(
    ("name", "width"),
    [
        ("charts/star_lx5_iso100.jpg", 400),
        ("fabric/magento_wj11-blue-main.jpg", 159),
        ("fabric/ootdiff_02015-00.jpg", 96),
        ("stripes/kodim19.png", 85),
    ],
)
def test_real_swirls(name, width):
    assert moire.analyze(DATA / name, width=width).verdict == "moire"


@needs_data
def test_the_advice_for_a_real_shirt_holds_between_the_widths_that_were_tried():
    shirt = np.asarray(Image.open(DATA / "fabric" / "fitdit_model-0303.jpg"))
    result = moire.analyze(shirt, width=400, resizer="browser")
    top = result.findings[0]
    assert top.harmonic / np.hypot(*top.frequency) == pytest.approx(15.6, abs=0.5)
    widths = range(result.clean_from_width, 929, 9)
    assert {moire.analyze(shirt, width=width, resizer="browser").verdict for width in widths} == {"clean"}
