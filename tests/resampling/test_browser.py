"""The resizer `browser` against real Chromium, on noise: no other picture shows a misplaced sample as plainly."""

import numpy as np
import pytest
from PIL import Image

import moire
from moire.resampling.browser import halvings

MOST_LEVELS = 3  # rms


def noise(size):
    return np.random.default_rng(0).integers(32, 224, (size[1], size[0], 3), np.uint8)


def drawn(browser, path, sizes):
    """The last of these sizes, which one page shows side by side."""
    html, lefts = path.with_suffix(".html"), np.cumsum([0, *(width for width, _ in sizes)]).tolist()
    places = zip(lefts, sizes, strict=False)
    styles = (f"position:absolute;top:0;left:{x}px;width:{w}px;height:{h}px" for x, (w, h) in places)
    html.write_text("".join(f'<img src="{path.name}" style="{style}">' for style in styles), encoding="utf-8")
    with browser.new_page(viewport={"width": lefts[-1], "height": max(height for _, height in sizes)}) as page:
        page.goto(html.as_uri())
        page.screenshot(path=path.with_name("drawn.png"))
    with Image.open(path.with_name("drawn.png")) as picture:
        return np.asarray(picture.convert("RGB"), float)[: sizes[-1][1], lefts[-2] :]


def error(browser, path, size, resizer="browser:mipmaps", after=()):
    with Image.open(path) as picture:
        modelled = moire.resize(np.asarray(picture), width=size[0], height=size[1], resizer=resizer)
    return modelled - drawn(browser, path, [*after, size])


def rms(levels):
    return np.sqrt(np.mean(levels**2))


@pytest.mark.parametrize(
    ("source", "target"),
    [
        pytest.param((300, 200), (450, 300), id="enlarged"),
        pytest.param((800, 600), (600, 450), id="no halving"),
        pytest.param((800, 600), (400, 300), id="a half"),
        pytest.param((1600, 1200), (150, 112), id="even, three halvings"),
        pytest.param((801, 603), (401, 302), id="odd, a half rounded up"),
        pytest.param((801, 603), (267, 201), id="odd, one halving"),
        pytest.param((1001, 777), (190, 147), id="odd, two halvings"),
        pytest.param((1603, 1201), (150, 112), id="odd, three halvings"),
        pytest.param((1002, 778), (190, 147), id="odd after a halving"),
        pytest.param((1000, 777), (400, 300), id="odd height, one halving"),
        pytest.param((1024, 683), (100, 67), id="odd height, three halvings"),
        pytest.param((1001, 776), (190, 147), id="odd width"),
        pytest.param((900, 700), (100, 500), id="unequal, no halving"),
        pytest.param((901, 700), (200, 40), id="unequal, two halvings"),
        pytest.param((900, 700), (1000, 80), id="wider and lower"),
        pytest.param((1000, 1), (100, 1), id="one row"),
    ],
)
@pytest.mark.slow
def test_a_picture_drawn_at_one_size(browser, tmp_path, source, target):
    Image.fromarray(noise(source)).save(tmp_path / "a.png", compress_level=1)
    assert rms(error(browser, tmp_path / "a.png", target)) < MOST_LEVELS


@pytest.mark.parametrize(
    ("source", "larger", "target"),
    [
        ((1600, 1200), [], (150, 112)),
        ((801, 603), [], (267, 201)),
        ((1001, 777), [(400, 310)], (190, 147)),
        ((1603, 1201), [(500, 375), (300, 225)], (150, 112)),
    ],
)
def test_step_by_step_where_sides_are_even_or_the_page_shows_larger_sizes(browser, tmp_path, source, larger, target):
    Image.fromarray(noise(source)).save(tmp_path / "a.png", compress_level=1)
    assert rms(error(browser, tmp_path / "a.png", target, "browser", larger)) < MOST_LEVELS


@pytest.mark.parametrize(
    ("source", "target", "subsampling"),
    [
        ((1001, 777), (190, 147), "4:2:0"),
        ((1600, 1200), (150, 112), "4:2:0"),  # whole blocks, so that the decoder does the halving
        ((1600, 1200), (700, 525), "4:4:4"),
    ],
)
def test_a_jpeg_too(browser, tmp_path, source, target, subsampling):
    Image.fromarray(noise(source)).save(tmp_path / "a.jpg", quality=90, subsampling=subsampling)
    assert rms(error(browser, tmp_path / "a.jpg", target)) < MOST_LEVELS


def test_brightness_holds_where_the_decoder_keeps_more_colour(browser, tmp_path):
    """At half size, a JPEG's halved colour needs no resampling at all. That is not modelled."""
    Image.fromarray(noise((1600, 1200))).save(tmp_path / "a.jpg", quality=90, subsampling="4:2:0")
    assert rms(error(browser, tmp_path / "a.jpg", (700, 525)) @ (0.299, 0.587, 0.114)) < MOST_LEVELS


def test_halving_rounds_up_and_stops_at_the_first_side_that_would_fall_short():
    assert halvings((1001, 777), (190, 147)) == [(501, 389), (251, 195)]
    assert halvings((800, 600), (400, 300)) == [(400, 300)]
    assert halvings((900, 700), (100, 500)) == halvings((1, 1), (1, 1)) == []


@pytest.mark.parametrize(("dtype", "level"), [(np.uint8, 77), (np.uint16, 60001), (np.float16, 0.25), (float, 0.25)])
@pytest.mark.parametrize("shape", [(67, 91), (67, 91, 1), (67, 91, 2), (67, 91, 4), (1, 91, 3), (67, 1, 3)])
def test_a_flat_picture_stays_flat_and_of_its_kind(dtype, level, shape):
    small = moire.resize(np.full(shape, level, dtype), width=min(shape[1], 5), height=1, resizer="browser")
    assert (small.dtype, small.shape[2:]) == (dtype, shape[2:])
    assert small == pytest.approx(level)
