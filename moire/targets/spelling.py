"""Short spellings of the targets, such as `lines:0.24@2`."""

import math
import re

from moire.arrays import Array, Size
from moire.errors import ArgumentError, unknown_name
from moire.targets import patterns
from moire.targets.patterns import Target
from moire.targets.sampling import render
from moire.theory import frequency_vector
from moire.theory.folding import NYQUIST

PICTURE_SIZE = (1200, 800)  # of a target that is given in place of a picture

# A bare name stands for its example here, so these are released and must not change.
EXAMPLES = {
    "lines": "lines:0.22@30",
    "bars": "bars:0.11@30",
    "cross": "cross:0.22@30",
    "checker": "checker:0.2@10",
    "sweep": "sweep:0.02-0.45@0",
    "zoneplate": "zoneplate:0.5",
    "star": "star:144",
}

_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_SETTINGS = re.compile(rf"(?P<first>{_NUMBER})(?:-(?P<second>{_NUMBER}))?(?:@(?P<angle>[-+]?{_NUMBER}))?")
_STRAIGHT = {
    "lines": patterns.lines,
    "bars": patterns.bars,
    "cross": patterns.crossed,
    "checker": patterns.checkerboard,
}


def looks_like_target(text: str) -> bool:
    """Whether `text` is meant as a target, rightly spelt or not. A Windows drive letter is not, nor is "a:b.png"."""
    has_suffix = re.search(r"\.[A-Za-z]\w+$", text)
    return text in EXAMPLES or (not has_suffix and re.fullmatch(r"[A-Za-z_-]{2,}:[^/\\]*", text) is not None)


def as_picture(target: Target | str) -> Array:
    """The pixels that stand for a target, or for its spelling, where a picture is asked for."""
    return render(parse(target, PICTURE_SIZE) if isinstance(target, str) else target, PICTURE_SIZE)


def parse(text: str, size: Size) -> Target:
    """The target that `text` spells, laid out for a picture of `size`. A bare name gives its example."""
    name, colon, settings = text.partition(":")
    if name not in EXAMPLES:
        raise unknown_name("target", name, EXAMPLES)
    found = _SETTINGS.fullmatch(settings if colon else EXAMPLES[name].partition(":")[2])
    is_round = name in ("zoneplate", "star")
    if not found or bool(found["second"]) != (name == "sweep") or (is_round and found["angle"]):
        raise ArgumentError(f"Cannot read the target {text!r}. Write it like {EXAMPLES[name]}.")
    first, second, angle = (float(value or 0) for value in found.groups())

    if name == "star":
        return patterns.siemens_star(first)  # type: ignore[arg-type]  # it refuses a fraction
    if abs(frequency_vector(max(first, second), angle)).max() > NYQUIST:
        raise ArgumentError(f"{text} is finer than the source's own pixels can hold. Use at most 0.5 cycles per pixel.")
    if name == "zoneplate":
        return patterns.zone_plate(first, radius=max(size) / 2)
    if name == "sweep":
        length = size[0] * abs(math.cos(math.radians(angle))) + size[1] * abs(math.sin(math.radians(angle)))
        return patterns.sweep(first, second, angle, length=length)
    return _STRAIGHT[name](first, angle)
