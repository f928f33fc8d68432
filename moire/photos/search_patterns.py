"""From a pattern's tile samples to a finding that is measured on the source."""

import math

import numpy as np

from moire.arrays import Array, Pair, Size, pair
from moire.photos import judge
from moire.photos.results import Finding
from moire.photos.search_boxes import Lead, leads
from moire.spectral import local
from moire.spectral.channels import CHANNELS
from moire.spectral.patterns import STEP, Patterns
from moire.spectral.tiles import TILE

LARGEST_WINDOW = 512
REAL = 0.4  # a peak that the source shows at under this share of its strength was made by halving the picture
SAFETY = 1.02  # on the safe width, for finer spots between the tiles


def covered_area(samples: Array, strength: Array) -> Array:
    """For each sample, the source pixels that its pattern covers. Weak tiles count in proportion."""
    pattern = samples["pattern"]
    strongest = np.zeros(pattern.max(initial=0) + 1)
    np.maximum.at(strongest, pattern, strength)
    covered = np.bincount(pattern, samples["area"] * np.minimum(2 * strength / strongest[pattern], 1))
    area: Array = np.maximum(covered[pattern], (STEP << samples["level"].astype(int)) ** 2)
    return area


def locate(patterns: Patterns, samples: Array, merit: Array, window: float) -> list[tuple[Lead, local.Probe]]:
    """The leading patterns, each measured afresh on the source at its best sample."""
    found = leads(samples, merit, patterns.size)
    best = samples[[lead.sample for lead in found]]
    starts = [
        local.Probe(pair(s["centre"]), TILE << int(s["level"]), CHANNELS[s["channel"]], pair(s["frequency"]))
        for s in best
    ]
    probes = local.widen(patterns.image, local.measure(patterns.image, starts), min(window, LARGEST_WINDOW))
    return [
        (lead, probe)
        for lead, probe, expected in zip(found, probes, best["amplitude"], strict=True)
        if probe.amplitude >= REAL * expected
    ]


def finding_of(samples: Array, lead: Lead, probe: local.Probe, size: Size) -> Finding:
    folds_below = width_to_hold(probe.frequency, size)
    members = samples[np.isin(samples["pattern"], lead.patterns)]
    return Finding(
        evidence="pattern",
        box=lead.box,
        at=(min(int(probe.centre[0]), size[0] - 1), min(int(probe.centre[1]), size[1] - 1)),
        frequency=probe.frequency,
        amplitude=probe.amplitude,
        channel=probe.channel,
        folds_below_width=folds_below,
        safe_width=max(folds_below, safe_width_of(members, size) or 0),
    )


def width_to_hold(frequency: Pair, size: Size) -> int:
    """The least width at which both axes have two pixels to a cycle, with the shape kept."""
    columns, rows = (math.ceil(2 * abs(f) * side - 0.05) for f, side in zip(frequency, size, strict=True))
    return min(max(columns, math.ceil((rows - 0.5) * size[0] / size[1]), 1), size[0])


def safe_width_of(samples: Array, size: Size) -> int | None:
    """The width from which no part of these patterns folds, their harmonics included."""
    strong = samples["frequency"][samples["amplitude"] >= 0.8 * judge.FAINT]
    return width_to_hold(pair(abs(strong).max(axis=0) * SAFETY), size) if len(strong) else None
