"""Options that mean the same in every command."""

import re
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from moire.errors import ArgumentError

if TYPE_CHECKING:
    from moire.resampling.sizes import SizeRequest

SIZE = "Target size"
WIDTH = Option("--width", metavar="PX", help="Width in pixels; with --height, exactly that size.", rich_help_panel=SIZE)
HEIGHT = Option("--height", metavar="PX", help="Height in pixels.", rich_help_panel=SIZE)
FIT = Option("--fit", metavar="PX", help="The long side in pixels.", rich_help_panel=SIZE)
SCALE = Option("--scale", metavar="S", help="Shrink by this factor: 2 halves each side.", rich_help_panel=SIZE)

# Lists in every command, so that a repeated size is seen and never dropped in silence.
Widths = Annotated[list[int] | None, WIDTH]
Heights = Annotated[list[int] | None, HEIGHT]
Fits = Annotated[list[int] | None, FIT]
Scales = Annotated[list[float] | None, SCALE]
AsJson = Annotated[bool, Option("--json", help="Print one JSON record a line, and nothing else.")]
Figure = Annotated[Path | None, Option("--output", "-o", metavar="FIGURE", help="Draw a figure to this PNG file.")]
MaxMegapixels = Annotated[
    float | None, Option("--max-megapixels", metavar="N", help="Refuse larger pictures. The default is 300.")
]
Report = Annotated[Path | None, Option(metavar="DIR", help="Write an offline HTML report to DIR/index.html.")]
Roi = Annotated[str | None, Option(metavar="X,Y,W,H", help="Look only inside this box, in pixels.")]
RESIZER_HELP = "nearest (no filter), browser, safe (ours), or a library's, such as opencv:area; moire audit lists them."
ResizerNames = Annotated[list[str] | None, Option("--resizer", metavar="NAME", help=f"{RESIZER_HELP} May repeat.")]
ResizerName = Annotated[str, Option("--resizer", metavar="NAME", help=RESIZER_HELP)]


def dimensions(text: str, flag: str) -> tuple[int, int]:
    if found := re.fullmatch(r"([1-9][0-9]{1,3})[xX×]([1-9][0-9]{1,3})", text):
        return int(found[1]), int(found[2])
    raise ArgumentError(f"Cannot read the size {text!r}. Write it like {flag} 1280x720.")


def box(text: str | None) -> tuple[int, ...] | None:
    if text is not None and not re.fullmatch(r"( *[0-9]{1,9} *,){3} *[0-9]{1,9} *", text):
        raise ArgumentError(f"Cannot read the box {text!r}. Give x, y, width and height, as in --roi 400,300,120,80.")
    return None if text is None else tuple(map(int, text.split(",")))


def megapixel_limit(given: float | None) -> float:
    from moire.arrays import positive
    from moire.io.images import MAX_MEGAPIXELS

    return MAX_MEGAPIXELS if given is None else positive(given, "limit in megapixels")


def sizes(widths: Widths, heights: Heights, fits: Fits, scales: Scales) -> "tuple[SizeRequest, ...]":
    """Each size once, in the order given; or else the one request for no size."""
    from moire.resampling.sizes import SizeRequest

    given = zip_longest(widths or (), heights or (), fits or (), scales or ())
    requests = tuple(dict.fromkeys(SizeRequest(*size) for size in given))
    if widths and heights and len(widths) != len(heights):
        raise ArgumentError("Give one --height for each --width, or none at all.")
    return requests or (SizeRequest(),)


def one_size(
    command: str, widths: Widths, heights: Heights, fits: Fits, scales: Scales, *, required: bool = False
) -> "SizeRequest":
    for flag, values in {"--width": widths, "--height": heights, "--fit": fits, "--scale": scales}.items():
        if values and len(values) > 1:
            raise ArgumentError(f"moire {command} takes one {flag}. Run it once for each size.")
    [request] = sizes(widths, heights, fits, scales)
    if required and not request:
        raise ArgumentError("No size was given. Add --width, --height, --fit or --scale, as in --width 800.")
    return request
