"""Will this picture show moiré at that size, and where?"""

import math
from dataclasses import replace

import numpy as np

from moire.arrays import Array, Size, pair
from moire.drawing.words import NOTHING_FOLDS
from moire.photos import judge
from moire.photos.advise import UNEVEN, advise
from moire.photos.results import Analysis
from moire.photos.search import covered_area, finding_of, locate, safe_width_of
from moire.resampling.resizers import NEAREST, Resizer
from moire.resampling.sizes import ratios
from moire.spectral.patterns import Patterns
from moire.theory import alias, is_aliased

WINDOW_IN_TARGET = 24  # target pixels over which a frequency is taken, where the pattern is steady for that long


def predict(patterns: Patterns, target: Size, resizer: Resizer) -> Analysis:
    size, scale = patterns.size, ratios(patterns.size, target)
    clean = Analysis(file=None, size=size, target_size=target, resizer=resizer.name, verdict="clean", score=0.0)
    if max(scale) <= 1:
        return replace(clean, notes=(NOTHING_FOLDS,))
    every = patterns.samples(max(scale))
    folds = is_aliased(every["frequency"], scale)
    samples = every[folds]

    weight = judge.colour_weight(samples["channel"]) * judge.exposure(samples["share"])
    weight *= judge.largeness(covered_area(samples, samples["amplitude"] * weight) / math.prod(scale))
    seen = samples["amplitude"] * weight * judge.slowness(samples["frequency"] * scale)
    unfiltered, actual = (seen * each.gain(samples["frequency"], size, target) for each in (NEAREST, resizer))
    # What this resizer shows comes first; then what it removes, at the place where no filter would show it most.
    merit = np.where(actual >= judge.FAINT, actual / judge.FAINT, unfiltered * (unfiltered >= judge.FAINT))

    findings = []
    for lead, probe in locate(patterns, samples, merit, WINDOW_IN_TARGET * max(scale)):
        if is_aliased(probe.frequency, scale):
            folded = alias(probe.frequency, scale)
            amplitude = probe.amplitude * float(resizer.gain(np.array(probe.frequency), size, target))
            finding = replace(
                finding_of(samples, lead, probe, size),
                evidence="predicted",
                alias=pair(folded),
                alias_amplitude=amplitude,
                score=float(amplitude * weight[lead.sample] * judge.slowness(np.multiply(probe.frequency, scale))),
            )
            findings.append(replace(finding, advice=advise(finding, size, target)))
    findings.sort(key=lambda finding: -(score if (score := finding.score or 0) >= judge.FAINT else 0))
    score = max((finding.score or 0.0 for finding in findings), default=0.0)
    uneven = resizer is NEAREST and score < judge.FAINT and _is_uneven(every[~folds], size, target)
    return replace(
        clean,
        verdict=judge.verdict(score),
        score=score,
        safe_width=safe_width_of(samples, size),
        findings=tuple(findings),
        notes=(UNEVEN,) if uneven else (),
    )


def _is_uneven(samples: Array, size: Size, target: Size) -> bool:
    astray = np.sqrt(np.maximum(1 - NEAREST.gain(samples["frequency"], size, target) ** 2, 0))
    return bool((samples["amplitude"] * astray >= judge.MOIRE).any())
