import numpy as np
import pytest
from hypothesis import given, strategies as st

import moire
from moire import theory

seeds = st.integers(0, 10**6)


def coefficients(seed, *bandwidths):
    rng, shape = np.random.default_rng(seed), [2 * n + 1 for n in bandwidths]
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def signal(series, t):
    return sum(c * np.exp(1j * (n - len(series) // 2) * t) for n, c in enumerate(series))


def times(count):
    return 2 * np.pi * np.arange(count) / count


def test_five_samples_of_cos_t_plus_sin_2t():
    assert np.allclose(moire.fourier_series(np.cos(times(5)) + np.sin(2 * times(5))), [0.5j, 0.5, 0, 0.5, -0.5j])


@given(seeds, st.integers(0, 9), st.integers(0, 5))
def test_a_band_limited_signal_is_rebuilt_exactly(seed, bandwidth, spare):
    series, between = coefficients(seed, bandwidth), np.linspace(-1, 7, 23)
    found = moire.fourier_series(signal(series, times(len(series) + spare)))
    assert np.allclose(theory.reconstruct(found, between), signal(series, between))


@given(seeds, st.integers(0, 4), st.integers(0, 4), st.integers(0, 1), st.integers(0, 1))
def test_a_band_limited_picture_is_rebuilt_exactly(seed, down, across, spare_rows, spare_columns):
    series = coefficients(seed, down, across)

    def picture(x, y):
        return signal([signal(row, x) for row in series], y).real

    rows, columns = len(series) + spare_rows, series.shape[1] + spare_columns
    found = moire.fourier_series(picture(times(columns), times(rows)[:, None]))
    x, y = np.random.default_rng(seed).uniform(0, 9, (2, 11))
    rebuilt = theory.reconstruct_2d(found, x, y, period=(columns, rows))
    assert np.isrealobj(rebuilt)
    assert np.allclose(rebuilt, picture(2 * np.pi * x / columns, 2 * np.pi * y / rows))


@given(seeds, st.integers(0, 12), st.integers(1, 14))
def test_too_few_samples_give_the_aliasing_sum(seed, bandwidth, count):
    series = coefficients(seed, bandwidth)
    assert np.allclose(moire.fourier_series(signal(series, times(count))), theory.aliasing_sum(series, count))


def test_an_even_count_shares_the_nyquist_term():
    assert np.allclose(moire.fourier_series(np.cos(2 * times(4))), [0.5, 0, 0, 0, 0.5])


@pytest.mark.parametrize("samples", [[], [1, np.nan, 2], np.ones((3, 3, 3)), 4])
def test_bad_samples_are_refused(samples):
    with pytest.raises(moire.ArgumentError):
        moire.fourier_series(samples)
