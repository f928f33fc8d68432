import numpy as np
import pytest
from hypothesis import given, strategies as st
from support import apart

import moire
from moire import theory

frequencies = st.floats(-20, 20)
scales = st.floats(1, 8)


@given(frequencies)
def test_folding_twice_changes_nothing(f):
    once = moire.fold(f)
    assert moire.fold(once) == pytest.approx(once, abs=1e-15)
    assert abs(once) <= 0.5


@given(frequencies, st.floats(0, 6))
def test_a_frequency_and_its_fold_give_the_same_samples(f, phase):
    n = np.arange(30)
    assert np.allclose(np.cos(2 * np.pi * f * n + phase), np.cos(2 * np.pi * moire.fold(f) * n + phase))


def test_fold_keeps_the_shape_and_sends_nyquist_down():
    assert moire.fold([[0.5, -0.5], [0.88, 3]]) == pytest.approx(np.array([[-0.5, -0.5], [-0.12, 0]]))
    assert isinstance(moire.fold(0.88), float)


def test_each_axis_folds_with_its_own_scale():
    assert theory.alias([0.22, 0.1], [4, 3]) == pytest.approx([0.12, -0.3])
    assert theory.is_aliased([[0.1, 0.2], [0.125, 0], [0.1, 0.1]], [4, 3]).tolist() == [True, False, False]


@given(st.floats(-0.49, 0.49), st.floats(-0.49, 0.49), scales, scales)
def test_the_inverse_holds_the_truth_and_nothing_false(fx, fy, sx, sy):
    seen = theory.alias([fx, fy], [sx, sy])
    candidates = theory.true_frequencies(seen, [sx, sy], limit=0.5)
    assert min(apart(each, (fx, fy)) for each in candidates) < 1e-9
    for each in candidates * [sx, sy]:
        assert min(abs(np.sin(np.pi * (each + sign * seen))).max() for sign in (1, -1)) < 1e-8


@pytest.mark.parametrize("angle", [0, 30, 90, 135, 179])
def test_angles_turn_counter_clockwise_with_y_down(angle):
    vector = theory.frequency_vector(0.2, angle)
    assert vector[1] <= 0
    assert theory.angle_of(vector) == theory.angle_of(-vector) == pytest.approx(angle)
    assert theory.canonical(vector).tolist() == theory.canonical(-vector).tolist()


@pytest.mark.parametrize(("speed", "fps", "spokes", "seen"), [(-4, 5, 1, 1), (-4, 9, 1, -4), (1.9, 24, 12, -0.1)])
def test_wagon_wheel(speed, fps, spokes, seen):
    assert theory.apparent_speed(speed, fps, spokes) == pytest.approx(seen)
    assert abs(theory.true_speeds(seen, fps, spokes) - speed).min() < 1e-9


@pytest.mark.parametrize(
    "call",
    [
        lambda: moire.fold(np.nan),
        lambda: moire.fold("fine"),
        lambda: theory.alias([1, 2, 3], 2),
        lambda: theory.alias([0.1, 0.2], 0),
        lambda: theory.apparent_speed(1, 0),
        lambda: theory.apparent_speed(1, 24, 2.5),
    ],
)
def test_bad_numbers_are_refused(call):
    with pytest.raises(moire.ArgumentError):
        call()
