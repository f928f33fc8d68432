import numpy as np
import pytest
from scipy import ndimage

import moire


def zoom(order, sigma=0):
    """SciPy puts the first and last pixels of both pictures on each other."""

    def zoomed(image, size):
        grey = ndimage.gaussian_filter(image[..., 0] / 255, sigma)
        return ndimage.zoom(grey, np.divide(size[::-1], grey.shape), order=order, mode="nearest")

    return zoomed


def cubic_spline_gain(f):
    return np.sinc(f) ** 4 * 3 / (2 + np.cos(2 * np.pi * f))


@pytest.mark.parametrize("scale", [1.25, 2, 4.5, 12])
def test_aligned_corners_are_a_stretch_and_no_shift(scale):
    """From N pixels to n, N - 1 steps become n - 1: the picture loses scale - 1 source pixels, about its middle."""
    result = moire.audit(zoom(1), scale=scale)
    assert result.stretch == pytest.approx((1 - scale, 1 - scale), rel=0.03)
    assert result.shift == pytest.approx((0, 0), abs=0.02 * scale)


@pytest.mark.parametrize(("scale", "sigma"), [(4, 0), (3, 1), (7.5, 1)])
def test_gains_and_leak_hold_under_a_stretch(scale, sigma):
    def expected(f):
        return cubic_spline_gain(f / scale) * np.exp(-2 * (np.pi * sigma * f / scale) ** 2)

    result = moire.audit(zoom(3, sigma), scale=scale)
    for direction, power in (("across", 1), ("down", 1), ("diagonal", 2)):
        f, gain = np.transpose(result.gains[direction])
        plain = f / scale < 0.2  # on finer lines, the spline's own gain varies with the place by more than this
        assert gain[plain] == pytest.approx(expected(f[plain]) ** power, abs=0.01)
    assert result.leak_db == pytest.approx(20 * np.log10(expected(0.6)), abs=0.1)


def test_a_shift_and_a_stretch_of_one_axis_are_told_apart():
    def warped(image, size):
        """Drawn 12 source pixels too wide, and 2 too low."""
        width = image.shape[1]
        y, x = (np.indices(size[::-1]) + 0.5) * 3
        x = (x - width / 2) * width / (width + 12) + width / 2
        return ndimage.map_coordinates(image[..., 0] / 255, [y - 2.5, x - 0.5], mode="nearest")

    result = moire.audit(warped, scale=3)
    assert (*result.stretch, *result.shift) == pytest.approx((12, 0, 0, 2), abs=0.15)
    assert (result.sharpness, result.leak_db) == (pytest.approx(1, abs=0.005), pytest.approx(0, abs=0.1))
    said = " ".join(str(result).split())
    assert f"picture {result.stretch[0]:.1f} source px too wide, which" in said
    assert "corner" not in said


@pytest.mark.parametrize("scale", [1.05, 2.01, 2.99, 4.5, 10.01])
@pytest.mark.parametrize("name", ["opencv:nearest", "pillow:box", "safe"])
def test_rounded_places_are_no_stretch(name, scale):
    assert moire.audit(name, scale=scale).stretch == (0, 0)


def test_the_stretch_is_in_the_record_the_table_and_a_sentence():
    result = moire.audit(zoom(1), scale=4)
    assert result.to_dict()["stretch"] == pytest.approx([-3, -3], abs=0.05)
    headings, row = str(result).splitlines()[:2]
    assert (headings.split()[-2], row.split()[-2]) == ("Stretch", "-3,-3")
    said = " ".join(str(result).split())
    assert "3.0 source px too narrow and 3.0 source px too short" in said
    assert "aligns the corner pixels" in said


def test_the_table_fits_80_columns(cli):
    done = cli("audit", "pillow:thumbnail-jpeg", "opencv:nearest", "pillow:box", "--scale", 4.5)
    assert "pillow:thumbnail-jpeg" in done.out
    long_name = zoom(1)
    long_name.__name__ = "x" * 90
    assert max(map(len, f"{done.out}{moire.audit(long_name, scale=4.5)}".splitlines())) <= 80
