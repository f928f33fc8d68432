"""Fitting a target's law to counted lines, and following it on into lines that are too fine to count."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from moire.arrays import Array
from moire.camera.light import Photo
from moire.camera.lines.contrast import Means, light_of, read, turns_of
from moire.camera.lines.counting import Spans
from moire.camera.lines.geometry import Cells
from moire.theory import fold

USUAL_MISFIT, MOST_MISFIT = 0.03, 0.12  # cycles over one span
MOST_SPANS = 900
STAGES = (0.2, 0.35, 0.5, 0.65, 0.8, 1.0)  # cycles per pixel: each stage's fit finds the next stage's lines
CLEAR = 25.0  # times the power of noise: lines whose phase can be followed
BASE = 12.0  # pixels: a cell's frequency counts as a span of this length


@dataclass(frozen=True, eq=False)
class Law:
    """The count of lines at any point, from a formula and its terms.

    `usual` is the size of a likely change in each term. Where `held` is true, a term stays near zero unless the lines
    say otherwise, as distortion should.
    """

    formula: Callable[[Array, Array, Array], Array]
    terms: Array
    usual: Array
    held: Array

    def __call__(self, x: Array, y: Array) -> Array:
        return self.formula(self.terms, x, y)

    def misfit(self, spans: Spans) -> Array:
        misfits: Array = self(*spans.second.T) - self(*spans.first.T) - spans.cycles
        return misfits

    def fits(self, spans: Spans) -> Array:
        close: Array = abs(self.misfit(spans)) < MOST_MISFIT
        return close

    def fitted(self, spans: Spans) -> "Law":
        spans = spans[:: len(spans) // MOST_SPANS + 1]

        def residuals(terms: Array) -> Array:
            misfit = replace(self, terms=terms).misfit(spans)
            return np.concatenate([misfit / USUAL_MISFIT, (terms / self.usual)[self.held]])

        best = least_squares(residuals, self.terms, x_scale=self.usual, loss="cauchy", max_nfev=25, ftol=1e-5)
        return replace(self, terms=best.x)


def followed(photo: Photo, law: Law, counted: Spans, cells: Cells) -> Law:
    """`law`, corrected by the frequency that each cell really shows, from the coarse cells to the fine."""
    means = Means(cells)
    light = means.centred(light_of(photo, cells))
    offsets = means.centred(cells.x), means.centred(cells.y)
    spreads = np.stack([means(offset**2) for offset in offsets], axis=1) + 1e-6
    for finest in STAGES:
        readings = read(photo, law, cells)
        side = np.sqrt(12 * spreads[readings.number].min(axis=1))
        # Near the Nyquist limit and near no frequency, lines cannot be told from their mirror image.
        is_distinct = abs(fold(2 * readings.frequency)).max(axis=1) * side > 1.5
        is_clear = (abs(readings.wave) ** 2 > CLEAR * readings.noise) & (readings.explained > 0.4)
        chosen = readings[is_distinct & is_clear & (readings.fineness < finest)]
        if not (chosen.fineness > finest - 0.2).any():
            break
        beat = light * turns_of(law(cells.x, cells.y)).conj()
        whole = means(beat)[chosen.number]
        spans = counted[:: len(counted) * 3 // MOST_SPANS + 1]
        for axis, offset in enumerate(offsets):
            drift = (means(beat * offset)[chosen.number] / whole).imag / (2 * np.pi * spreads[chosen.number, axis])
            half = np.eye(2)[axis] * BASE / 2
            spans += Spans(chosen.place - half, chosen.place + half, (chosen.frequency[:, axis] + drift) * BASE)
        law = law.fitted(spans)
    return law
