from pathlib import Path

import click

from moire.cli import options, printing, values
from moire.io.output import check_figure_path


@click.command(cls=options.Command)
@click.argument("clip", metavar="CLIP", type=values.NAME, help="A clip of a wheel, a fan or a propeller.")
@options.roi
@options.option("--fps", metavar="N", type=values.NUMBER, help="The rate at which a slow-motion clip was really shot.")
@options.option("--spokes", metavar="K", type=values.Whole(), help="The count of spokes, if you know it.")
@options.figure
@options.as_json
def wheel(
    clip: str, roi: str | None, fps: float | None, spokes: int | None, figure: Path | None, as_json: bool
) -> None:
    """Measure how fast a filmed wheel seems to turn, and list the true speeds that would look the same."""
    from moire.motion import wheel as measuring

    check_figure_path(figure, [clip])
    with printing.reading(clip, as_json):
        result = measuring.wheel(clip, roi=options.box(roi), fps=fps, spokes=spokes)
    printing.result(result, as_json, figure)
