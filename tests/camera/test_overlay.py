import numpy as np
import pytest
from PIL import Image
from support import amplitude_at, apart

from moire.theory.gratings import Grating, beats


def multiplied(cycles, duties):
    """Each grating has whole cycles across and down. The picture is large, since its own pixels fold the edges."""
    rows, columns = (2187, 3125) if any(down for _, down in cycles) else (1, 3**12)
    y, x = np.arange(rows)[:, None] / rows, np.arange(columns) / columns
    light = np.ones((rows, columns), np.float32)
    for (across, down), duty in zip(cycles, duties, strict=True):
        phase = across * x + down * y
        light *= 0.5 + 0.5 * np.cos(2 * np.pi * phase) if duty is None else abs(phase - np.rint(phase)) < duty / 2
    return light


@pytest.mark.parametrize(
    ("cycles", "duties"),
    [
        ([(20, 0), (41, 0)], [0.3, 0.3]),
        ([(20, 0), (20, 3)], [0.5, 0.5]),
        ([(20, 0), (39, 4)], [0.7, None]),
        ([(20, 0), (11, 17), (-10, 19)], [None, None, None]),
        ([(20, 0), (21, 1), (22, 2)], [0.3, 0.6, 0.4]),  # many sums share a frequency
        ([(20, 0), (1, 21), (19, 3), (-2, 41)], [0.6, 0.3, 0.5, 0.75]),
    ],
)
def test_the_ranked_beats_are_the_peaks_of_really_multiplied_gratings(cycles, duties):
    light = multiplied(cycles, duties)
    amplitudes = 2 * abs(np.fft.rfft2(light)) / light.size
    found = beats([Grating(*each) for each in zip(cycles, duties, strict=True)])
    assert [each.amplitude for each in found] == pytest.approx(sorted((e.amplitude for e in found), reverse=True))
    for beat in found:
        assert beat.frequency == pytest.approx(np.dot(beat.orders, cycles))
        across, down = map(round, beat.frequency)
        assert beat.amplitude == pytest.approx(amplitudes[down, across], abs=4e-4)
        amplitudes[down, across] = amplitudes[-down if across == 0 else down, across] = 0

    radius = np.hypot(np.fft.fftfreq(len(light), 1 / len(light))[:, None], np.arange(amplitudes.shape[1]))
    left_out = amplitudes[(radius > 0) & (radius <= np.hypot(*np.transpose(cycles)).min() / 2)]
    assert left_out.max() < 0.01 * np.prod([duty or 0.5 for duty in duties]) + 4e-4


@pytest.mark.parametrize("name", ["", "bars:"])
def test_the_beat_of_a_second_harmonic_is_told_even_where_it_is_absent(cli, name):
    call = ["predict", "overlay", "--grating", f"{name}0.2@0", "--grating", f"{name}0.41@0"]
    assert all(words in cli(*call).out for words in ("every 100 units", "2×0.2 - 0.41", "--duty 0.3"))
    [even], [uneven] = cli(*call, "--json").records, cli(*call, "--duty", 0.3, "--json").records
    assert (even["beats"], uneven["possible_beats"]) == ([], [])
    assert even["possible_beats"][0] == uneven["beats"][0]
    assert (uneven["period"], uneven["beats"][0]["orders"]) == (pytest.approx(100), [-2, 1])


def test_two_soft_gratings_give_their_difference_however_fine(cli):
    [record] = cli("predict", "overlay", "--grating", "0.2@0", "--grating", "0.41@0", "--json").records
    assert (record["frequency"], record["period"], record["angle"]) == ([0.21, 0], pytest.approx(1 / 0.21), 0)


def test_each_grating_can_have_its_own_shape(cli):
    call = ["predict", "overlay", "--json", "--grating", "lines:1", "--grating", "bars:1@3", "--grating", "1@7"]
    for duties, expected in (([], [None, 0.5, None]), ([0.2], [None, 0.2, 0.2]), ([0.5, 0.2, 0.7], [None, 0.2, 0.7])):
        [record] = cli(*call, *(f"--duty={duty}" for duty in duties)).records
        assert [each["duty"] for each in record["gratings"]] == expected


def test_the_picture_of_three_sets_holds_their_strongest_beat(cli):
    gratings = [f"--grating=bars:{each}" for each in ("0.2@0", "0.2@66", "0.2@120")]
    [record] = cli("predict", "overlay", *gratings, "--duty", 0.7, "--json", "-o", "a.png").records
    assert apart(record["beats"][0]["frequency"], record["frequency"]) == 0
    picture = np.asarray(Image.open("a.png").convert("L"))[95:650, 170:470] / 255
    in_picture = amplitude_at(picture, np.divide(record["frequency"], 8 * 0.2))
    assert in_picture == pytest.approx(0.9**3 * record["beats"][0]["amplitude"], rel=0.1)


def test_many_thin_gaps_are_ranked(cli):
    gratings = [f"--grating=0.2@{angle}" for angle in (0, 3, 45, 66, 90, 113, 135, 160)]
    [record] = cli("predict", "overlay", *gratings, "--duty", 0.05, "--json").records
    assert record["period"] == pytest.approx(1 / (0.4 * np.sin(np.radians(1.5))))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "two gratings or more"),
        ("--grating fine", "Cannot read the grating 'fine'"),
        ("--grating star:3", "Cannot read the grating"),
        ("--grating 0@5", "above zero"),
        ("--grating 1@nan", "Cannot read the grating"),
        ("--grating 1e308", "out of range"),
        ("--grating 2 --duty 1", "between 0 and 1"),
        ("--grating 2 --duty nan", "between 0 and 1"),
        ("--grating 2 --grating 3 --duty 0.2 --duty 0.3", "one for each of the 3"),
        ("--grating 2 " * 8, "from 2 to 8"),
    ],
)
def test_bad_gratings_are_explained(cli, flags, words):
    done = cli("predict", "overlay", "--grating", "1", *flags.split())
    assert (done.status, words in done.err) == (2, True)
