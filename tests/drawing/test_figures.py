import io

import matplotlib
import numpy as np
import pytest
from PIL import Image
from support import grating, patch_scene, quantized

import moire
from moire.drawing import views
from moire.drawing.sheet import Sheet
from moire.photos.report.compare_figure import compare_figure


def pixels_of(sheet):
    return np.asarray(Image.open(io.BytesIO(sheet.png())).convert("RGB"))


@pytest.mark.parametrize("size", [(303, 207), (457, 1129), (1471, 113)])
def test_pictures_reach_the_png_pixel_for_pixel_whatever_the_users_style(size):
    noise = np.random.default_rng(0).integers(0, 256, (33, 47, 3), np.uint8)
    with matplotlib.rc_context({"savefig.bbox": "tight", "savefig.dpi": 72}):
        sheet = Sheet(*size)
        sheet.view(13, 7, views.close_up(noise, (0, 0), (200, 200), 3))
        drawn = pixels_of(sheet)
    assert drawn.shape == (size[1], size[0], 3)
    assert np.array_equal(drawn[7:106, 13:154], np.kron(noise, np.ones((3, 3, 1))))


def test_a_preview_adds_no_moire():
    preview = views.preview(quantized(grating((1200, 800), (0.35, 0.02))), (450, 400))
    assert np.ptp(preview.pixels[10:-10, 10:-10]) <= 1


def test_the_arrow_runs_from_the_peak_to_its_alias():
    figure = compare_figure(moire.compare(grating((600, 400), (0.22, 0.03)), width=150)).figure
    [source] = [axes for axes in figure.axes if "source pixel" in axes.get_xlabel()]
    [arrow] = [note for note in source.texts if getattr(note, "arrow_patch", None)]
    assert arrow.xyann == pytest.approx((0.22, 0.03), abs=1e-5)
    assert arrow.xy == pytest.approx((-0.03, 0.03), abs=1e-5)
    assert source.patches[0].get_bbox().bounds == pytest.approx((-0.125, -0.125, 0.25, 0.25))


@pytest.mark.parametrize(
    ("image", "size"),
    [
        (np.zeros((1, 1)), {"scale": 2}),
        (patch_scene(), {"width": 1}),
        (patch_scene(), {"width": 100, "height": 300}),
        (grating((2000, 70), (0.4, 0)), {"width": 900}),
    ],
)
def test_odd_shapes_are_drawn(image, size):
    assert pixels_of(compare_figure(moire.compare(image, **size))).std() > 10
