from typing import Annotated

import typer

from moire.cli import options, printing
from moire.io.output import check_figure_path


def unfold(
    source: Annotated[str, typer.Argument(metavar="CLIP_OR_FOLDER", help="A hand-held clip, or a burst's frames.")],
    start: Annotated[float, typer.Option(metavar="SECONDS", help="Where in a clip to begin.")] = 0.0,
    figure: options.Figure = None,
    as_json: options.AsJson = False,
) -> None:
    """Tell real stripes from ones that the camera made, by how they move when it shakes."""
    from moire.io.folders import pictures
    from moire.motion import unfolding

    check_figure_path(figure, (name for name, _ in pictures([source])))
    with printing.reading(source, as_json):
        result = unfolding.unfold(source, start=start)
    printing.result(result, as_json, figure)
