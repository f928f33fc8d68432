"""The sentences that a record carries: one for each finding, its notes, and one piece of advice."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from moire.arrays import Pair, Size, pair
from moire.detect.visibility import ROUGH
from moire.drawing.words import VERDICTS, dimensions, direction, listed, period
from moire.records import Verdict
from moire.resampling.sizes import is_squashed

if TYPE_CHECKING:
    from moire.photos.results import Analysis, Finding

OWN_SIZE_ONLY = (
    "A copy from 'moire resize' is safe only at its own size: shrunk again by a browser, it can show worse bands than "
    "the original. For one file that others will shrink, use 'moire protect'."
)
HALFTONE = "Its lines cross as a printer's screen does. If it is a scan, 'moire descreen' takes the dots out."
TOO_SMALL = "This is too small or thin to judge well: there is hardly room for bands, and some may be missed."
NO_FILTER_ON_INDEXED = (
    "Pillow shrinks a picture with a palette, or of one bit, with no filter, whichever is asked for. "
    "Convert it to RGB first."
)
ONLY_RAINBOWS = (
    "Of moiré that is there already, only rainbows were looked for. Grey moiré looks like real stripes in one picture: "
    "'moire unfold' can tell them apart in a hand-held clip or burst. To test a resize, give a size, as in --width 800."
)
CHANGES_SIZE = "The clip changes size. Each frame was judged at its own, and the sizes here are the worst frame's."
DAMAGED = "Some of the clip's frames are damaged, and were passed over."
FIRST_RELEASE = (
    "An earlier release made this result. It predicted the bands and did not measure them; "
    "run without --resume to measure."
)
EARLIER_RELEASE = (
    "An earlier release made this result, and could miss curved bands. Run without --resume to look for those too."
)


def lines(finding: Finding) -> str:
    """What folds, as the subject of a sentence."""
    kind = "lines" if finding.channel == "luma" else "colour stripes"
    if finding.harmonic > 1:
        stripes = pair(np.divide(finding.frequency, finding.harmonic))
        return f"The sharp edges of {direction(stripes)} {kind} {period(stripes)} apart"
    return f"{direction(finding.frequency).capitalize()} {kind} {period(finding.frequency)} apart"


def is_rough(result: Analysis) -> bool:
    """Whether it has no bands, but too much other aliasing to be called just clean."""
    return result.verdict == "clean" and (result.aliasing or 0) >= ROUGH


def rough(aliasing: float) -> str:
    return (
        f"No bands were found, but edges come out jagged or fine detail grainy: the aliasing is {aliasing:.3f}, or "
        f"{255 * aliasing:.0f} levels of 255. A resizer with a good filter avoids that."
    )


def bands(finding: Finding, size: Size, target: Size) -> str:
    """What the alias looks like."""
    assert finding.alias is not None
    extent = max(finding.box[2] * target[0] / size[0], finding.box[3] * target[1] / size[1])
    if math.hypot(*finding.alias) * extent < 1:
        return "a flat patch of the wrong tone"
    return f"false {direction(finding.alias)} bands {period(finding.alias, unit='new px')} apart"


def of_pattern(finding: Finding) -> str:
    return f"{lines(finding)} fold below a width of {finding.folds_below_width} px.{_harmonic(finding)}"


def of_bands(finding: Finding, size: Size, target: Size) -> str:
    if finding.kind == "text":
        return "Text breaks up here: it is too small for this size, so its strokes come out uneven or vanish."
    result = bands(finding, size, target)
    if finding.kind == "unexplained":
        return f"The result has {result} here. The source has none, and none of its lines accounts for them."
    if finding.kind == "beat":
        beat = "beat" if finding.harmonic > 1 else "fit this size, but beat"
        return f"{lines(finding)} {beat} with the resizer's uneven steps: {result}.{_harmonic(finding)}"
    return f"{lines(finding)} turn into {result}, since they fold {_when(finding, size, target)}.{_harmonic(finding)}"


def of_removed(finding: Finding, size: Size, target: Size) -> str:
    if finding.kind == "text":
        return "Text here would break up with no filter. This resizer blurs it evenly instead."
    fate = "would beat with uneven steps" if finding.kind == "beat" else f"fold {_when(finding, size, target)}"
    return f"{lines(finding)} {fate}, but this resizer prevents that, so nothing false shows."


def of_colour(finding: Finding) -> str:
    return (
        f"Colour bands {period(finding.frequency)} apart are suspected to be moiré that the camera made. {_NO_RESIZE}"
    )


def already(frequency: Pair, at: tuple[int, int]) -> str:
    return (
        f"It seems to have colour moiré already, which the camera made: bands {period(frequency)} apart at "
        f"({at[0]}, {at[1]}). {_NO_RESIZE}"
    )


def broken_text(at: tuple[int, int]) -> str:
    return (
        f"Text breaks up at ({at[0]}, {at[1]}): its strokes come out uneven or vanish. That is aliasing too, but forms "
        "no bands, and does not count in the verdict."
    )


def one_narrower(width: int, verdict: Verdict) -> str:
    return f"One pixel narrower, at {width} px, it gives '{VERDICTS[verdict]}': a browser then halves it once more."


def one_cropped(size: Size, verdict: Verdict) -> str:
    return (
        f"Cropped by one pixel, to {dimensions(size)}, it gives '{VERDICTS[verdict]}' at this size: a browser halves "
        "odd and even sides differently."
    )


def worst_page(page: int, pages: int) -> str:
    return f"All {pages} pages or frames were looked at. This result and its advice are about the worst, number {page}."


def stretched(size: Size, shown: Size) -> str:
    return (
        f"Its pixels are not square: {dimensions(size)} are shown as {dimensions(shown)}. "
        "Widths are as shown; places and spacings are in stored pixels."
    )


def combed(at: tuple[int, int]) -> str:
    return (
        f"The clip is interlaced, and the lines at ({at[0]}, {at[1]}) are the comb that its two fields make of what "
        "moves. Deinterlace it before resizing, as with ffmpeg's '-vf bwdif'."
    )


def dim(bits: int) -> str:
    return f"The values fit in {bits} of the file's 16 bits, so they are judged on that range: {2**bits - 1} is white."


def advice(result: Analysis, shown: Size, is_whole: bool) -> str:
    """From the remedies that were tried: on the whole picture, or else at its riskiest places."""
    others = [name for name in result.clean_resizers or () if name != "safe"]
    also = f", or with {listed(others, 'or')}" if others else ""
    said = [f"At this size it is clean with 'moire resize'{also}."]
    width = result.clean_from_width
    has_widths = width is not None and width < shown[0]
    if width and result.target_size:
        shape = ", if you keep the shape" if is_squashed(shown, result.target_size) else ""
        if has_widths:
            said.append(f"With {result.resizer} it was clean from {width} px up{shape}, at widths 5% apart.")
        else:
            said.append(f"With {result.resizer}, only the full size is sure to be clean{shape}.")
    if not is_whole and (others or has_widths):
        between = ", or between those widths" if has_widths else ""
        said.append(f"Only its riskiest places were tried, so small patches may still show elsewhere{between}.")
    elif has_widths:
        said.append("Small patches may still show between those widths.")
    return " ".join(said)


_NO_RESIZE = (
    "No resize mends that: try 'moire demoire', or shoot again from another distance. "
    "A burst and 'moire unfold' can prove it."
)


def _harmonic(finding: Finding) -> str:
    if finding.harmonic == 1:
        return ""
    return f" The edges hold finer lines {period(finding.frequency)} apart: harmonic {finding.harmonic}."


def _when(finding: Finding, size: Size, target: Size) -> str:
    return "at this size" if is_squashed(size, target) else f"below a width of {finding.folds_below_width} px"
