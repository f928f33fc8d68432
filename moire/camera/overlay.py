"""What gratings make when they lie over each other: the result of `predict overlay`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from moire.arrays import Pair, pair
from moire.camera import overlay_text
from moire.drawing.shown import Record
from moire.records import SCHEMA, plain
from moire.theory import angle_of, fringes
from moire.theory.gratings import Grating, Wave, beats

if TYPE_CHECKING:
    from moire.drawing.sheet import Sheet

UNEVEN_DUTY = 0.3  # the first harmonic that such bars lack is the tenth
MOST_BEATS = 12


@dataclass(frozen=True)
class Overlay(Record):
    """`possible_beats` are those that these gratings lack, but would have as bars of the `UNEVEN_DUTY`."""

    gratings: tuple[Grating, ...]
    frequency: Pair
    beats: tuple[Wave, ...]
    possible_beats: tuple[Wave, ...]

    @property
    def period(self) -> float | None:
        per_unit = math.hypot(*self.frequency)
        return 1 / per_unit if per_unit > 1e-12 * math.hypot(*self.gratings[0].frequency) else None

    @property
    def angle(self) -> float | None:
        return float(angle_of(self.frequency)) if self.period else None

    def to_dict(self) -> dict[str, Any]:
        record = {
            "frequency": self.frequency,
            "period": self.period,
            "angle": self.angle,
            "gratings": self.gratings,
            "beats": _records(self.beats),
            "possible_beats": _records(self.possible_beats),
        }
        return {"schema": SCHEMA, **plain(record)}

    def _sentences(self) -> list[str]:
        return overlay_text.prediction(self, UNEVEN_DUTY)

    def _figure(self) -> "Sheet":
        from moire.camera.overlay_figure import overlay_figure

        return overlay_figure(self, overlay_text.possible(self, UNEVEN_DUTY))


def predict_overlay(gratings: Sequence[Grating]) -> Overlay:
    found = beats(gratings)
    if overlay_text.are_two_sinusoids(gratings):
        frequency = pair(fringes(gratings[0].frequency, gratings[1].frequency))  # however fine they are
    else:
        frequency = found[0].frequency if found else (0.0, 0.0)
    return Overlay(tuple(gratings), frequency, tuple(found[:MOST_BEATS]), tuple(_possible(gratings, found)))


def _possible(gratings: Sequence[Grating], found: Sequence[Wave]) -> list[Wave]:
    """No real grating is a pure sinusoid, or has bars exactly as wide as its gaps."""
    if not any(each.lacks_even_harmonics for each in gratings):
        return []
    uneven = [replace(each, duty=UNEVEN_DUTY) for each in gratings]
    new: list[Wave] = []
    for wave in beats(uneven)[:MOST_BEATS]:
        if not any(_is_harmonic(wave, other) for other in (*found, *new)):
            new.append(wave)
    return new


def _is_harmonic(wave: Wave, other: Wave) -> bool:
    """A whole multiple of a beat sharpens its bands, and makes no new ones."""
    times = round(other.period / wave.period)
    multiple = (times * other.frequency[0], times * other.frequency[1])
    return math.dist(wave.frequency, multiple) * wave.period < 1e-6


def _records(waves: Sequence[Wave]) -> list[dict[str, Any]]:
    return [plain(wave) | {"period": wave.period, "angle": float(angle_of(wave.frequency))} for wave in waves]
