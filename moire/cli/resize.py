from collections.abc import Sequence

import click

from moire.cli import options, printing, values
from moire.errors import MoireError


@click.command(cls=options.Command)
@click.argument(
    "paths",
    metavar="PATH...",
    type=values.NAME,
    nargs=-1,
    callback=values.with_wildcards,
    required=True,
    help="Pictures, or folders of them.",
)
@options.option(
    "--output", "-o", metavar="OUT", type=values.NAME, required=True, help="A file for one picture, or a folder."
)
@options.size
@options.option(
    "--linear-light", is_flag=True, help="Filter light, not stored sRGB values: fine detail keeps its tone."
)
@options.as_json
@options.max_megapixels
def resize(
    paths: Sequence[str],
    output: str,
    widths: Sequence[int],
    heights: Sequence[int],
    fits: Sequence[int],
    scales: Sequence[float],
    linear_light: bool,
    as_json: bool,
    max_megapixels: float | None,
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
    raise click.exceptions.Exit(2 if failed else 0)
