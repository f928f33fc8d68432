from pathlib import Path

import click

from moire.cli import options, printing, values
from moire.io.output import check_figure_path


@click.command(cls=options.Command)
@click.argument("source", metavar="CLIP_OR_FOLDER", type=values.NAME, help="A hand-held clip, or a burst's frames.")
@options.option("--start", metavar="SECONDS", type=values.NUMBER, default=0.0, help="Where in a clip to begin.")
@options.figure
@options.as_json
def unfold(source: str, start: float, figure: Path | None, as_json: bool) -> None:
    """Tell real stripes from ones that the camera made, by how they move when it shakes."""
    from moire.io.folders import pictures
    from moire.motion import unfolding

    check_figure_path(figure, (name for name, _ in pictures([source])))
    with printing.reading(source, as_json):
        result = unfolding.unfold(source, start=start)
    printing.result(result, as_json, figure)
