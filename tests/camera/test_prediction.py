import numpy as np
import pytest
from PIL import Image
from scipy.special import j1
from support import amplitude_at, apart

import moire
from moire import targets
from moire.theory.optics import lens_gain

WALL = {"pattern_pitch": "2.6mm", "distance": "15m", "focal_length": "50mm", "pixel_pitch": "6um", "f_number": 4}


def light_of(photo):
    value = photo[:-20] / 255
    return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)


def test_the_lens_meets_both_closed_forms():
    v = np.linspace(0, 1, 11)
    assert lens_gain(2 * v, 2) == pytest.approx(2 / np.pi * (np.arccos(v) - v * np.sqrt(1 - v**2)), abs=1e-4)
    x = np.pi * 6 * (v + 0.01)
    assert lens_gain(v + 0.01, 1e5, 6) == pytest.approx(abs(2 * j1(x) / x), abs=1e-3)


@pytest.mark.parametrize(
    ("metres", "f_number", "focus", "angle", "low_pass"),
    [(15, 4, 15, 0, 0), (13, 8, 13, 20, 0), (14, 2.8, 12.5, 0, 0), (17, 4, 17, 40, 0.4), (8, 5.6, 10, 10, 0)],
)
def test_the_prediction_agrees_with_the_simulated_camera(metres, f_number, focus, angle, low_pass):
    settings = {"distance": f"{metres}m", "f_number": f_number, "focus": f"{focus}m"}
    predicted = moire.predict_camera(**WALL | settings, angle=angle, low_pass=low_pass)
    sensor, sharp = (0.05 * u / (u - 0.05) for u in (focus, metres))
    aperture = 0.05 / f_number
    camera = targets.SimulatedCamera(
        blur=0,
        cutoff=6e-6 * aperture / (550e-9 * sensor),
        defocus=aperture * abs(sensor - sharp) / sharp / 6e-6,
        low_pass=low_pass,
    )
    seen = light_of(camera.shoot(targets.lines(6e-6 / (2.6e-3 * sensor / metres), angle), (160, 160)))[..., 1]
    peak = moire.find_peaks(seen)[0]
    assert apart(peak.frequency, predicted.alias) < 2e-4
    assert peak.amplitude / 0.39 == pytest.approx(predicted.strength, abs=0.003)


def test_false_colour_agrees_with_the_simulated_bayer_filter():
    predicted = moire.predict_camera(**WALL | {"distance": "9m"})
    camera = targets.SimulatedCamera(blur=0, cutoff=6 / 0.55 / 4, bayer=True)
    red = light_of(camera.shoot(targets.lines(predicted.frequency[0]), (200, 120)))[..., 0]
    assert amplitude_at(red, (0.5 - predicted.frequency[0], 0)) / 0.39 == pytest.approx(
        predicted.colour_strength, rel=0.02
    )
    assert (predicted.aliased, predicted.verdict) == (False, "moire")
    assert moire.predict_camera(**WALL | {"distance": "9m"}, bayer=False).verdict == "clean"


def test_harmonics_of_a_resolved_pattern_fold():
    near = WALL | {"distance": "4.2m"}
    assert [moire.predict_camera(**near, duty=duty).verdict for duty in (None, 0.3)] == ["clean", "moire"]


def test_what_is_called_safe_is_clean():
    result = moire.predict_camera(**WALL)
    for name, ranges in (
        ("distance", result.safe_distances),
        ("f_number", result.safe_f_numbers),
        ("focus", result.safe_focus),
    ):
        assert ranges
        for end in (end for each in ranges for end in each if end):
            verdicts = {
                moire.predict_camera(**WALL | {name: value if name == "f_number" else f"{value:.6f}m"}).verdict
                for value in (end * 0.985, end, end * 1.015)
            }
            assert "clean" in verdicts
            assert len(verdicts) > 1


def test_units_and_a_sensor_in_place_of_a_pitch():
    other = WALL | {"distance": "49.2126ft", "pixel_pitch": None, "sensor_width": "36 mm", "pixels": 6000}
    assert moire.predict_camera(**other).frequency == pytest.approx(moire.predict_camera(**WALL).frequency)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"distance": 5}, "no unit"),
        ({"distance": "-5m"}, "cannot be read"),
        ({"distance": "4cm"}, "inside the focal length"),
        ({"focus": "50mm"}, "inside the focal length"),
        ({"pixel_pitch": None}, "either"),
        ({"pattern_pitch": "0mm"}, "above zero"),
        ({"duty": 1}, "between 0 and 1"),
    ],
)
def test_bad_settings(change, words):
    with pytest.raises(moire.ArgumentError, match=words):
        moire.predict_camera(**WALL | change)


def test_the_command_says_what_is_safe_and_what_is_left_out(cli):
    flags = [part for name, value in WALL.items() for part in (f"--{name.replace('_', '-')}", value)]
    said = cli("predict", "camera", *flags, "--focus", "inf", "-o", "plot.png").out
    assert all(words in said for words in ("at a distance of", "f/", "Left out", "Wrote plot.png"))


def test_the_overlay_picture_shows_the_predicted_fringes(cli):
    [record] = cli("predict", "overlay", "--grating", "0.2@0", "--grating", "0.19@187", "--json", "-o", "a.png").records
    assert record["period"] == pytest.approx((0.2**2 + 0.19**2 - 2 * 0.2 * 0.19 * np.cos(np.radians(7))) ** -0.5)
    picture = np.asarray(Image.open("a.png").convert("L"))[100:330, 200:760] / 255
    assert amplitude_at(picture, np.divide(record["frequency"], 8 * 0.2)) == pytest.approx(0.45**2 / 2, abs=0.005)
    assert cli("predict", "overlay", "--grating", "1@0", "--grating", "1@180", "--json").records[0]["period"] is None
    assert cli("predict", "overlay", "--grating", "1@0").status == 2


def test_a_simulated_picture_is_labelled():
    photo = targets.SimulatedCamera(noise=0).shoot(targets.Target(lambda x, y: 0.5 + 0 * x), (100, 60))
    assert (np.ptp(photo[:40]), np.ptp(photo[-14:, :62]) > 100) == (0, True)


def test_lengths_and_apertures_are_read_as_people_type_them(cli):
    call = ["predict", "camera", "--distance", "15m", "--focal-length", "50MM", "--pixel-pitch", "6um", "--json"]
    plain = cli(*call, "--pattern-pitch", "2.6mm", "--f-number", 2.8, "--focus", "inf").records
    for pitch, aperture in (("2,6mm", "f/2.8"), ("P2.6", "F2,8"), ("2.6 MM", "2,8")):
        assert cli(*call, "--pattern-pitch", pitch, "--f-number", aperture, "--focus", "INF").records == plain != []
    assert "'1,200mm', cannot be read" in cli(*call, "--pattern-pitch", "1,200mm", "--f-number", 2).err
