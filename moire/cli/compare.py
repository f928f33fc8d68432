from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import click

from moire.cli import options, printing, values
from moire.io.output import check_figure_path

SOURCE_HELP = (
    "A picture, or a target: lines:0.24@2 (cycles per pixel @ degrees), bars:0.11@30, cross:0.22@30, "
    "checker:0.2@10, sweep:0.02-0.45@0, zoneplate:0.5 or star:144."
)


@click.command(cls=options.Command)
@click.argument("source", metavar="SOURCE", type=values.NAME, help=SOURCE_HELP)
@options.size
@options.resizers
@options.option("--resized", metavar="FILE", type=values.NAME, help="Measure this copy, which something else resized.")
@options.figure
@options.as_json
@options.max_megapixels
def compare(
    source: str,
    widths: Sequence[int],
    heights: Sequence[int],
    fits: Sequence[int],
    scales: Sequence[float],
    resizers: Sequence[str],
    resized: str | None,
    figure: Path | None,
    as_json: bool,
    max_megapixels: float | None,
) -> None:
    """Shrink a picture with and without a filter, and check each predicted alias against the result."""
    from moire.photos import compare as comparing

    request = options.one_size("compare", widths, heights, fits, scales, required=not resized)
    check_figure_path(figure, [source, resized or source])
    limit, names = options.megapixel_limit(max_megapixels), resizers or comparing.DEFAULT_RESIZERS
    with printing.reading(source, as_json):
        compared = comparing.compare(source, **asdict(request), resizers=names, resized=resized, max_megapixels=limit)

    for result in compared if as_json else ():
        printing.record(result.to_dict())
    printing.say([] if as_json else compared._sentences())
    if figure:
        printing.figure(compared._figure(), figure, as_json)
