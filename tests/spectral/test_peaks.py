import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.special import ndtr
from support import PATCH_FREQUENCY, apart, grating, patch_scene, quantized, texture

from moire import find_peaks

sides = st.integers(48, 131)
parts = st.floats(0.08, 0.45)


@given(sides, sides, parts, parts, st.sampled_from([1, -1]))
def test_a_grating_is_one_exact_peak(width, height, fx, fy, sign):
    [peak] = find_peaks(grating((width, height), (fx, sign * fy), 0.25))
    assert apart(peak.frequency, (fx, sign * fy)) < 1e-5
    assert peak.amplitude == pytest.approx(0.25, rel=0.002)
    assert peak.frequency[0] > 0


@given(sides, sides, parts, parts, st.integers(0, 99))
def test_a_transposed_image_gives_transposed_peaks(width, height, fx, fy, seed):
    image = grating((width, height), (fx, fy), 0.2) + grating((width, height), (0.31, -0.17), 0.1) - 0.5
    image += np.random.default_rng(seed).normal(0, 0.01, image.shape)
    straight, turned = find_peaks(image), find_peaks(image.T)
    assert len(straight) == len(turned) == 2
    for a, b in zip(straight, turned, strict=True):
        assert apart(a.frequency, b.frequency[::-1]) < 1e-5
        assert a.amplitude == pytest.approx(b.amplitude, rel=1e-3)


def test_the_error_is_near_the_cramer_rao_bound():
    rng, side, amplitude, noise, errors = np.random.default_rng(5), 96, 0.2, 0.03, []
    for truth in rng.uniform(0.06, 0.44, (80, 2)):
        image = grating((side, side), truth, amplitude, rng.uniform(0, 6)) + rng.normal(0, noise, (side, side))
        errors.append(apart(find_peaks(image)[0].frequency, truth))
    bound = np.sqrt(24) * noise / (amplitude * side * np.sqrt(side**2 - 1)) / (2 * np.pi)
    assert np.sqrt(np.mean(np.square(errors)) / 2) < 1.25 * bound


@pytest.mark.parametrize("frequency", [(0.5, 0), (0, 0.5), (0.5, 0.5), (0.494, 0), (0.5, 0.2), (0, 0.2)])
@pytest.mark.parametrize("size", [(100, 80), (101, 81)])
def test_peaks_on_the_axes_and_at_nyquist(frequency, size):
    [peak] = find_peaks(grating(size, frequency, 0.3, phase=0))
    assert apart(np.abs(peak.frequency), frequency) < 2e-4
    assert peak.amplitude == pytest.approx(0.3, rel=0.02)


def test_a_weak_peak_near_a_strong_one_is_kept():
    image = grating((200, 200), (0.2, 0.1), 0.3) + grating((200, 200), (0.24, 0.1), 0.01)
    assert [round(peak.amplitude, 3) for peak in find_peaks(image)] == [0.3, 0.01]


def test_the_side_lobes_of_a_patch_are_no_peaks():
    [peak] = find_peaks(quantized(patch_scene()))
    assert apart(peak.frequency, PATCH_FREQUENCY) < 1e-3


def _no_pattern():
    y, x = np.indices((190, 257))
    yield from (np.full((50, 60), 0.4), np.zeros((1, 1)), np.eye(3), x / 257, (x + y) / 447)
    yield from (0.2 + 0.6 * (x + slope * y > 120) for slope in (0, 0.13, 1))
    yield 0.2 + 0.6 * ndtr(x + 0.4 * y - 150)
    yield 0.2 + 0.6 * ((abs(x - 120) < 50) & (abs(y - 90) < 30))
    yield 0.2 + 0.6 * (np.hypot(x - 120, y - 90) < 50)
    yield from (texture((257, 190), seed, slope) for seed in range(3) for slope in (0, 1, 2))


@pytest.mark.parametrize("image", list(_no_pattern()))
def test_noise_borders_and_edges_are_no_peaks(image):
    assert find_peaks(image) == []
    assert find_peaks(quantized(image + np.random.default_rng(0).normal(0, 0.004, image.shape))) == []
