from typing import Annotated

import typer

from moire.cli import options, printing
from moire.errors import MoireError


def resize(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help="Pictures, or folders of them.")],
    output: Annotated[str, typer.Option("--output", "-o", metavar="OUT", help="A file for one picture, or a folder.")],
    widths: options.Widths = None,
    heights: options.Heights = None,
    fits: options.Fits = None,
    scales: options.Scales = None,
    linear_light: Annotated[
        bool, typer.Option("--linear-light", help="Filter light, not stored sRGB values: fine detail keeps its tone.")
    ] = False,
    as_json: options.AsJson = False,
    max_megapixels: options.MaxMegapixels = None,
) -> None:
    """Write resized copies that are free of aliasing."""
    from moire.arrays import size_of
    from moire.io.destinations import plan_copies
    from moire.io.encoders import write_picture
    from moire.io.images import read_picture
    from moire.photos.report import text
    from moire.resampling.resizers import SAFE, SAFE_IN_LIGHT

    request = options.one_size("resize", widths, heights, fits, scales, required=True)
    limit = options.megapixel_limit(max_megapixels)
    failed = False
    for copy in plan_copies(paths, output):
        try:
            if copy.problem:
                raise copy.problem
            picture = read_picture(copy.source, limit)
            size = size_of(picture.pixels)
            target = request.of(size)
            write_picture(
                copy.output, (SAFE_IN_LIGHT if linear_light else SAFE)(picture.pixels, target), picture.profile
            )
        except MoireError as error:
            printing.failure(copy.source, error, as_json)
            failed = True
            continue
        if as_json:
            printing.record({"file": copy.source, "output": str(copy.output), "size": size, "target_size": target})
        else:
            printing.say(text.resized(copy.source, str(copy.output), size, target))
    raise typer.Exit(2 if failed else 0)
