"""Findings in plain words: what will appear, from which width on, and what avoids it."""

import math

from moire.arrays import Size
from moire.drawing.words import direction, period
from moire.photos.judge import verdict
from moire.photos.results import Finding

UNEVEN = (
    "Some patterns fit this size, but at a fractional scale 'nearest' spaces their lines unevenly, "
    "which can show as bands too. A filter avoids that."
)


def lines(finding: Finding) -> str:
    kind = "lines" if finding.channel == "luma" else "colour stripes"
    return f"{direction(finding.frequency).capitalize()} {kind} {period(finding.frequency)} apart"


def bands(finding: Finding, size: Size, target: Size) -> str:
    """What the alias looks like."""
    assert finding.alias is not None
    extent = max(finding.box[2] * target[0] / size[0], finding.box[3] * target[1] / size[1])
    if math.hypot(*finding.alias) * extent < 1:
        return "a flat patch of the wrong tone"
    return f"false {direction(finding.alias)} bands {period(finding.alias, unit='new px')} apart"


def advise(finding: Finding, size: Size, target: Size | None) -> str:
    if finding.evidence == "colour":
        return (
            f"Colour bands {period(finding.frequency)} apart are suspected to be moiré that the camera made. "
            "That is no proof; shoot again from another distance, or give a burst to moire unfold."
        )
    folds = f"below a width of {finding.folds_below_width} px"
    width = "its full size" if finding.safe_width >= size[0] else f"a width of {finding.safe_width} px or more"
    squashed = target is not None and abs(target[1] - target[0] * size[1] / size[0]) > 1 + size[1] / size[0]
    mend = f"shrink with a good filter (moire resize), or {'keep the shape and ' * squashed}stay at {width}."
    if target is None or finding.score is None:
        return f"{lines(finding)} fold {folds}; {mend}"
    if squashed:
        folds = "at this size"
    if verdict(finding.score) == "clean":
        return f"{lines(finding)} fold {folds}, but this resizer removes them first, so nothing false shows."
    return f"{lines(finding)} turn into {bands(finding, size, target)}, since they fold {folds}; {mend}"
