from dataclasses import asdict, replace
from typing import Annotated

import typer

from moire.cli import options, printing
from moire.io.output import check_figure_path

SOURCE_HELP = (
    "A picture, or a target: lines:0.22@30 (cycles per pixel @ degrees), bars:0.11@30, cross:0.22@30, "
    "checker:0.2@10, sweep:0.02-0.45@0, zoneplate:0.5 or star:144."
)


def compare(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=SOURCE_HELP)],
    widths: options.Widths = None,
    heights: options.Heights = None,
    fits: options.Fits = None,
    scales: options.Scales = None,
    resizers: options.ResizerNames = None,
    resized: Annotated[
        str | None, typer.Option(metavar="FILE", help="Measure this copy, which something else resized.")
    ] = None,
    figure: options.Figure = None,
    as_json: options.AsJson = False,
    max_megapixels: options.MaxMegapixels = None,
) -> None:
    """Shrink a picture with and without a filter, and check each predicted alias against the result."""
    from moire.cli.sources import target_or_name
    from moire.photos import compare as comparing

    request = options.one_size("compare", widths, heights, fits, scales, required=not resized)
    check_figure_path(figure, [source, resized or source])
    limit, names = options.megapixel_limit(max_megapixels), resizers or comparing.DEFAULT_RESIZERS
    with printing.reading(source, as_json):
        image = target_or_name(source)
        compared = comparing.compare(image, **asdict(request), resizers=names, resized=resized, max_megapixels=limit)
    compared = replace(compared, results=tuple(replace(result, file=source) for result in compared))

    for result in compared if as_json else ():
        printing.record(result.to_dict())
    printing.say([] if as_json else compared._sentences())
    if figure:
        printing.figure(compared._figure(), figure, as_json)
