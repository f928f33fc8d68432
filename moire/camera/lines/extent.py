"""Where a target's lines really end, and whether what was found looks printed."""

import numpy as np

from moire.arrays import Array
from moire.camera.lines.contrast import Readings

STEP = 0.02  # cycles per pixel
FINEST = 1.02
MOST_JUMP = 1.25  # in mean light from one step to the next: a hub, a border, or the wall behind
BOLD = 0.4  # of the full contrast: such lines have not ended
MOST_SCATTER = 0.7  # of the lines' own contrast: something else is printed there
STRAY, MOST_RISE = 0.12, 4.0  # the halo of a hub scatters less than that, but starts all at once
# Lines end where they are plain and level, and two steps on are gone. Noise reduction takes them more gently.
PLAIN, LEVEL, GONE = 0.04, 0.72, 0.15

LEAST_MODULATION = 0.1
LEAST_EXPLAINED = 0.65  # bars have 0.81 of their variance in the fundamental
MOST_UNEVENNESS = 0.25  # of the contrast among the coarse cells


def printed_part(readings: Readings, counted_to: float) -> Readings:
    """The readings from the coarse end to the last of the lines, which go on to `counted_to` at least."""
    readings = readings[readings.fineness < FINEST]
    step = (readings.fineness / STEP).astype(int)
    steps = np.unique(step)
    if len(steps) < 3:
        return readings
    groups = [readings[step == each] for each in steps]
    contrast = np.array([np.median(group.modulation) for group in groups])
    levels = np.log([np.percentile(group.level, [20, 80]) for group in groups])
    scatter = np.array([np.median(group.scatter) for group in groups])
    full = contrast.max()
    for index in range(max(3, int(np.searchsorted(steps, counted_to / STEP - 1))), len(steps)):
        jumps = abs(levels[index] - np.median(levels[max(index - 3, 0) : index], axis=0)).max() > np.log(MOST_JUMP)
        # Where bars alias, a harmonic folds to no frequency at all, and moves the mean light too.
        jumps &= np.median(contrast[index : index + 3]) < BOLD * full
        is_other = scatter[index] > min(MOST_SCATTER * full, max(STRAY * full, MOST_RISE * scatter[index - 3]))
        before = contrast[index - 2]
        was_plain = before > max(PLAIN * full, LEVEL * contrast[index - 3])
        stops = was_plain and contrast[index : index + 4].max() < GONE * before
        if jumps or is_other or (stops and steps[index] - steps[index - 2] <= 3):
            return readings[step < steps[index - 1]]
    return readings


def looks_printed(readings: Readings) -> bool:
    """A chart's coarse lines are bold, even and pure. Railings, domes and tiles seldom are all three."""
    if len(readings) < 10:
        return False
    coarse: Array = readings.fineness <= max(1.8 * np.percentile(readings.fineness, 2), 0.1)
    modulation, fineness = readings.modulation[coarse], readings.fineness[coarse]
    usual = np.median(modulation)
    trend = np.polyval(np.linalg.lstsq(np.vander(fineness, 2), modulation)[0], fineness)  # of blur, or of sharpening
    is_even = np.percentile(abs(modulation - trend), 75) < MOST_UNEVENNESS * usual
    return bool(
        usual > LEAST_MODULATION and is_even and np.percentile(readings.explained[coarse], 25) > LEAST_EXPLAINED
    )
