"""Every built-in target, at any scale and angle, against the closed form."""

import numpy as np
import pytest
from support import wrapped

import moire
from moire import targets

SIZE = (720, 540)
AMPLITUDE = 0.39


def along(angle):
    return np.array([np.cos(np.radians(angle)), -np.sin(np.radians(angle))])


def drawn(kind, rng):
    """A target; and its waves at a point `(x, y)` from the centre, as frequencies with their amplitudes."""
    f, angle = rng.uniform(0.03, 0.45), rng.uniform(0, 180)
    u, v, odd = along(angle), along(angle + 90), range(1, 16, 2)
    if kind == "lines":
        return targets.lines(f, angle), lambda p: [(f * u, AMPLITUDE)]
    if kind == "crossed":
        return targets.crossed(f, angle), lambda p: [(f * u, AMPLITUDE / 2), (f * v, AMPLITUDE / 2)]
    if kind == "bars":
        return targets.bars(0.8 * f, angle), lambda p: [(0.8 * f * n * u, AMPLITUDE * 4 / np.pi / n) for n in odd]
    if kind == "checkerboard":
        orders = [(m, sign * n) for m in odd for n in odd for sign in (1, -1)]
        waves = [(0.6 * f * (m * u + n * v), AMPLITUDE * 8 / np.pi**2 / abs(m * n)) for m, n in orders]
        return targets.checkerboard(0.6 * f, angle), lambda p: waves
    if kind == "sweep":
        rate = (f - 0.01) / 900
        return targets.sweep(0.01, f, angle, length=900), lambda p: [((0.01 + rate * (450 + p @ u)) * u, AMPLITUDE)]
    if kind == "zone_plate":
        return targets.zone_plate(f, radius=360), lambda p: [(f / 360 * p, AMPLITUDE)]
    spokes = int(rng.integers(100, 300))

    def of_star(p):
        fundamental = spokes / (2 * np.pi * max(p @ p, 1)) * np.array([p[1], -p[0]])
        return [(n * fundamental, AMPLITUDE * 4 / np.pi / n) for n in odd]

    return targets.siemens_star(spokes), of_star


def strongest_slow_alias(waves_at, scale):
    """The amplitude that slow aliases reach in a tenth of the picture or more."""
    points = np.stack(np.meshgrid(*(np.linspace(-0.45, 0.45, 15) * side for side in SIZE)), axis=-1).reshape(-1, 2)

    def at(point):
        held = [(f * scale, a) for f, a in waves_at(point) if abs(f).max() < 0.45]
        return max((a for f, a in held if abs(f).max() > 0.6 and np.hypot(*wrapped(f)) < 0.35), default=0)

    return np.quantile([at(point) for point in points], 0.9)


KINDS = ["lines", "crossed", "bars", "checkerboard", "sweep", "zone_plate", "siemens_star"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_what_folds_is_called_moire_and_read_rightly(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    for _ in range(100):
        (target, waves_at), scale = drawn(kind, rng), np.exp(rng.uniform(np.log(1.5), np.log(9)))
        if strongest_slow_alias(waves_at, scale) >= 0.1:
            break
    result = moire.analyze(targets.render(target, SIZE), scale=scale)
    top, scales = result.findings[0], np.divide(SIZE, result.target_size)
    assert (result.verdict, top.evidence) == ("moire", "confirmed")

    waves = waves_at(np.subtract(top.at, np.floor_divide(SIZE, 2)) - 0.5)
    errors = [off(top.frequency, frequency) * scale for frequency, _ in waves]
    # In cycles per new pixel. Bent lines are read in a window of 12 or fewer, which resolves a twelfth.
    assert min(errors) < (0.003 if kind in KINDS[:4] else 1 / 12)
    assert off(top.alias, np.subtract(top.frequency, top._replica) * scales) < 1e-9
    if top.measured:  # near a whole scale, uneven steps move the real peak within a window of 32
        assert off(top.alias, top.measured) < (1 / 32 if kind in KINDS[:2] else 1 / 12)
    if kind == "bars":
        assert top.harmonic == 2 * np.argmin(errors) + 1


@pytest.mark.parametrize("scale", [2, 4, 6, 8])
def test_predicted_and_measured_agree_on_a_zone_plate(scale):
    top = moire.compare("zoneplate:0.5", scale=scale)["nearest"].findings[0]
    truth = wrapped(0.5 / 600 * (np.subtract(top.at, (600, 400)) - 0.5) * scale)
    assert (top.score > 0.1, off(top.alias, truth) < 0.02, off(top.measured, truth) < 0.03) == (True, True, True)


def off(one, other):
    """The distance between two frequencies that were sampled, where f and -f are one."""
    return min(np.hypot(*wrapped(np.add(one, sign * np.array(other)))) for sign in (1, -1))


@pytest.mark.parametrize("kind", ["lines", "crossed", "sweep", "zone_plate"])
@pytest.mark.parametrize("scale", [2, 3, 4, 6, 9])
def test_what_fits_at_a_whole_scale_is_clean(kind, scale):
    rng = np.random.default_rng([scale, KINDS.index(kind)])
    finest, angle = rng.uniform(0.4, 0.49) / scale, rng.choice([0, rng.uniform(0, 180)])
    target = {
        "lines": targets.lines(finest, angle),
        "crossed": targets.crossed(finest, angle),
        "sweep": targets.sweep(0.01, finest, angle, length=900),
        "zone_plate": targets.zone_plate(finest, radius=360),
    }[kind]
    result = moire.analyze(targets.render(target, SIZE), scale=scale)
    assert result.verdict == "clean"
