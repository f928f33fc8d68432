import numpy as np
import pytest
from hypothesis import given, strategies as st
from PIL import Image
from support import amplitude_at, grating, quantized, wrapped

import moire
from moire.resampling import safe
from moire.resampling.draft import draft
from moire.resampling.sizes import SizeRequest

sides = st.integers(1, 70)


@pytest.mark.parametrize(
    ("request_", "source", "target"),
    [
        ({"width": 300}, (1200, 802), (300, 201)),
        ({"height": 100}, (1200, 800), (150, 100)),
        ({"width": 30, "height": 70}, (1200, 800), (30, 70)),
        ({"fit": 100}, (500, 1000), (50, 100)),
        ({"scale": 2}, (5, 7), (3, 4)),
        ({"scale": 4.4}, (11, 33), (3, 8)),
        ({"width": 10}, (1000, 3), (10, 1)),
    ],
)
def test_sizes_round_half_up(request_, source, target):
    assert SizeRequest(**request_).of(source) == target


@pytest.mark.parametrize(
    "size",
    [{}, {"width": 0}, {"width": 2.5}, {"scale": -1}, {"scale": np.nan}, {"width": 5, "scale": 2}, {"scale": 1e-6}],
)
def test_bad_sizes_are_refused(size):
    with pytest.raises(moire.ArgumentError):
        moire.resize(np.zeros((9, 9)), **size)


@pytest.mark.parametrize("size", [(31, 17), (100, 25), (33, 75)])
def test_nearest_takes_the_pixels_that_pillow_takes(size):
    image = np.random.default_rng(0).integers(0, 256, (75, 101, 3), np.uint8)
    ours = moire.resize(image, width=size[0], height=size[1], resizer="nearest")
    assert np.array_equal(ours, Image.fromarray(image).resize(size, Image.NEAREST))


@pytest.mark.parametrize("scale", [1.5, 2, 3.3, 7])
def test_safe_is_sharp_and_leaks_under_minus_50_db(scale):
    def gain(output_frequency):
        source = grating((round(200 * scale), 4), (output_frequency / scale, 0))
        small = moire.resize(source, width=200, height=4)[:, 10:-10]
        return amplitude_at(small, (wrapped(output_frequency), 0)) / 0.39

    assert gain(0.4) >= 0.85
    assert max(gain(f) for f in np.arange(0.6, scale / 2, 0.037) if abs(wrapped(f)) > 0.02) < 10 ** (-50 / 20)


@given(
    sides, sides, sides, sides, st.sampled_from(["uint8", "uint16", "float32", "float64"]), st.sampled_from([0, 1, 3])
)
def test_flat_stays_exactly_flat_with_its_dtype_and_channels(w, h, new_w, new_h, dtype, channels):
    value = np.array({"uint8": 201, "uint16": 65001}.get(dtype, 0.7), dtype)
    depth = (channels,) * bool(channels)
    result = moire.resize(np.full((h, w, *depth), value), width=new_w, height=new_h)
    assert (result.shape, result.dtype) == ((new_h, new_w, *depth), value.dtype)
    assert (result == value).all()


@pytest.mark.parametrize("width", [37, 100, 450])
def test_nothing_shifts(width):
    def waves(count):
        return 0.5 + 0.4 * np.cos(3 * np.pi * (np.arange(count) + 0.5) / count)

    result = moire.resize(np.outer(waves(91), waves(300)), width=width, height=40)
    assert abs(result - np.outer(waves(40), waves(width))).max() < 0.003


def test_colour_under_zero_alpha_does_not_bleed():
    image = np.zeros((40, 80, 4), np.uint8)
    image[:, :41], image[:, 41:] = (200, 10, 10, 255), (0, 255, 0, 0)
    result = moire.resize(image, scale=3)
    assert abs(result[result[..., 3] > 0][:, :3].astype(int) - (200, 10, 10)).max() <= 1


@pytest.mark.parametrize(
    "image", [np.zeros(5), np.zeros((0, 4)), np.zeros((6, 6, 5)), np.full((4, 4), np.nan), np.zeros((4, 4), int), None]
)
@pytest.mark.parametrize("call", [moire.resize, moire.analyze, moire.compare, lambda i, **_: moire.find_peaks(i)])
def test_bad_arrays_are_refused_by_every_call(image, call):
    with pytest.raises(moire.ArgumentError):
        call(image, width=2)


@pytest.mark.parametrize(("dtype", "white"), [(np.uint8, 255), (np.uint16, 65535), (np.float32, 1)])
def test_linear_light_keeps_the_tone_of_fine_detail_and_of_flat_areas(dtype, white):
    board = (np.indices((64, 64)).sum(axis=0) % 2 * white).astype(dtype)
    halves = [moire.resize(board, scale=2, linear_light=light)[16, 16] / white for light in (False, True)]
    assert halves == pytest.approx([0.5, 1.055 * 0.5 ** (1 / 2.4) - 0.055], abs=0.003)
    for level in (0.004, 0.3, 1):
        flat = np.full((30, 41, 4), (level * white, 0, white, 0.4 * white)).astype(dtype)
        assert np.allclose(moire.resize(flat, scale=2.7, linear_light=True), flat[0, 0], rtol=1e-5, atol=0)


def test_a_part_of_the_safe_resize_is_that_of_the_whole():
    image = np.random.default_rng(0).random((211, 305, 3), np.float32)
    assert safe.resize(image, (90, 70), part=(17, 9, 41, 33)) == pytest.approx(
        safe.resize(image, (90, 70))[9:42, 17:58], abs=1e-5
    )


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize(("period", "scale"), [(12, 2), (9, 3.3), (20, 4)])
def test_black_dots_on_white_keep_their_tone(period, scale, alpha):
    y, x = np.indices((600, 600)) % period - (period - 1) / 2
    dots = np.where(np.hypot(x, y) < 0.27 * period, 0, 255).astype(np.uint8)
    for image in (dots, ~dots):
        small = moire.resize(np.dstack([image, np.full_like(image, 255)]) if alpha else image, scale=scale)
        assert np.atleast_3d(small)[..., 0].mean() == pytest.approx(image.mean(), abs=0.5)


@pytest.mark.parametrize(("dtype", "level"), [(np.uint8, 1), (np.uint16, 257), (np.float32, 1 / 255)])
@pytest.mark.parametrize("channels", [(), (1,), (2,), (3,), (4,)])
def test_a_function_resizes_as_its_library_does_by_name(dtype, level, channels):
    def by_pillow(pixels, size):
        assert (pixels.dtype, pixels.shape) == (np.uint8, (31, 44, 3))
        return Image.fromarray(pixels).resize(size, Image.Resampling.NEAREST)

    image = (np.random.default_rng(0).integers(0, 256, (31, 44, *channels)) * level).astype(dtype)
    result, named = (moire.resize(image, width=13, resizer=each) for each in (by_pillow, "pillow:nearest"))
    assert (result.dtype, result.shape) == (named.dtype, named.shape)
    assert result == pytest.approx(named, abs=1e-6)


def test_a_function_must_give_the_size_and_cannot_work_in_linear_light():
    image = np.zeros((30, 40), np.uint8)
    with pytest.raises(moire.ArgumentError, match="rows first"):
        moire.resize(image, width=20, resizer=lambda pixels, size: np.zeros(size))
    with pytest.raises(moire.ArgumentError, match="linear light"):
        moire.resize(image, width=20, resizer=lambda pixels, size: pixels[::2, ::2], linear_light=True)


@pytest.mark.parametrize("size", [(800, 400), (781, 391), (601, 301)])
@pytest.mark.parametrize("is_across", [True, False])
def test_a_draft_keeps_the_lines_that_fit_and_drops_the_others(size, is_across):
    target = np.array([200, 100])
    for landing in (0.05, 0.2, 0.3, *np.arange(0.6, size[0] / 400, 0.1)):
        frequency = landing * np.array([is_across, not is_across])
        lines = quantized(grating(size, frequency * target / size))
        made = draft(np.dstack([lines] * 3), (200, 100))[10:-10, 10:-10] / 255
        shift = np.pi * frequency @ (1 - target / size)  # of the first pixel's centre
        wanted = grating((200, 100), frequency, 0.39 * (landing < 0.5), phase=0.3 + shift)[10:-10, 10:-10, None]
        assert abs(made - wanted).max() < 0.39 * 0.02 + 1 / 255


@pytest.mark.parametrize("size", [(1280, 720), (1279, 721), (197, 377), (475, 7)])
@pytest.mark.parametrize("scale", [1, 1.3, 4, 6.1, 8, 15.9, 30])
def test_a_draft_keeps_a_flat_colour_at_any_scale(size, scale):
    target = tuple(max(round(side / scale), 1) for side in size)
    made = draft(np.full((*size[::-1], 3), (0, 77, 254), np.uint8), target)
    assert np.array_equal(made, np.full((*target[::-1], 3), (0, 77, 254)))


@pytest.mark.parametrize(("landing", "least", "most"), [(0.4, 0.8, 0.9), (0.49, 0, 0.27), (0.55, 0, 0.09)])
def test_a_draft_fades_out_lines_about_the_nyquist_limit(landing, least, most):
    made = draft(quantized(grating((1600, 400), (landing / 4, 0))), (400, 100))[:, 10:-10] / 255
    assert least <= np.sqrt(2) * made.std() / 0.39 <= most
