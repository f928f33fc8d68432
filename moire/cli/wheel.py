from typing import Annotated

import typer

from moire.cli import options, printing
from moire.io.output import check_figure_path


def wheel(
    clip: Annotated[str, typer.Argument(metavar="CLIP", help="A clip of a wheel, a fan or a propeller.")],
    roi: options.Roi = None,
    fps: Annotated[
        float | None, typer.Option(metavar="N", help="The rate at which a slow-motion clip was really shot.")
    ] = None,
    spokes: Annotated[int | None, typer.Option(metavar="K", help="The count of spokes, if you know it.")] = None,
    figure: options.Figure = None,
    as_json: options.AsJson = False,
) -> None:
    """Measure how fast a filmed wheel seems to turn, and list the true speeds that would look the same."""
    from moire.motion import wheel as measuring

    check_figure_path(figure, [clip])
    with printing.reading(clip, as_json):
        result = measuring.wheel(clip, roi=options.box(roi), fps=fps, spokes=spokes)
    printing.result(result, as_json, figure)
