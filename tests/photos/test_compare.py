import numpy as np
import pytest
from support import ROOT, apart, grating, quantized, wrapped

import moire


@pytest.mark.parametrize(
    ("size", "frequency", "width"),
    [((600, 400), (0.22, 0), 150), ((641, 503), (0.32, -0.25), 173), ((500, 777), (-0.04, 0.37), 211)],
)
def test_the_alias_is_measured_where_the_formula_puts_it(size, frequency, width):
    compared = moire.compare(quantized(grating(size, frequency)), width=width)
    truth = wrapped(np.multiply(frequency, size) / compared["nearest"].target_size)
    [bare], [filtered] = (result.findings for result in compared)
    assert max(apart(bare.alias, truth), apart(bare.measured, truth)) < 2e-4
    assert bare.measured_amplitude == pytest.approx(bare.alias_amplitude, rel=0.02)
    assert (bare.evidence, filtered.evidence, filtered.measured) == ("confirmed", "predicted", None)
    assert [result.verdict for result in compared] == ["moire", "clean"]


@pytest.mark.parametrize(
    ("size", "frequency", "width"),
    [((675, 1247), (0.006, 0.317), 167), ((797, 626), (-0.349, 0.096), 269), ((926, 792), (-0.366, 0), 457)],
)
def test_near_a_whole_ratio_the_alias_is_that_of_the_picture_and_not_of_a_run_of_even_steps(size, frequency, width):
    [result] = moire.compare(quantized(grating(size, frequency)), width=width, resizers="nearest")
    assert apart(result.findings[0].measured, wrapped(np.multiply(frequency, size) / result.target_size)) < 5e-4


def test_real_stripes_at_the_aliass_frequency_are_not_taken_for_it():
    image = grating((600, 400), (0.03, 0), 0.2)
    image[:150] += grating((600, 150), (0.22, 0), 0.2) - 0.5
    assert moire.compare(image, width=150)["safe"].findings[0].measured is None


@pytest.mark.parametrize("name", ["shirt", "brick_wall", "halftone"])
def test_scenes_are_confirmed(name):
    top = moire.compare(ROOT / "sample_images" / f"{name}.png", width=300)["nearest"].findings[0]
    assert apart(top.alias, top.measured) < 0.015


def test_a_target_can_be_compared():
    [result] = moire.compare(moire.targets.lines(0.22), width=300, resizers="nearest")
    assert apart(result.findings[0].measured, (0.12, 0)) < 1e-5
