from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import click

from moire.cli import options, printing, values
from moire.errors import ArgumentError, ReadError
from moire.io.output import check_figure_path


@click.command(cls=options.Command)
@click.argument(
    "paths",
    metavar="PATH...",
    type=values.NAME,
    nargs=-1,
    callback=values.with_wildcards,
    required=True,
    help="Photos of a chart or an edge, or folders.",
)
@options.option("--encoding", metavar="NAME", default="srgb", help="The tone curve: srgb, linear, or a gamma.")
@options.roi
@options.option("--pixel-pitch", metavar="L", help="Such as 4.3um; adds line pairs per mm.")
@options.figure
@options.report
@options.as_json
@options.max_megapixels
def measure(
    paths: Sequence[str],
    encoding: str,
    roi: str | None,
    pixel_pitch: str | None,
    figure: Path | None,
    report: Path | None,
    as_json: bool,
    max_megapixels: float | None,
) -> None:
    """Measure a camera's sharpness from slanted edges, and on our chart its aliasing too."""
    from moire.camera import measurement
    from moire.camera.html import report_writer
    from moire.camera.light import checked_encoding
    from moire.drawing import pages
    from moire.drawing.shown import Failure
    from moire.io.folders import PassedOver, pictures
    from moire.lengths import metres

    tone, box, limit = checked_encoding(encoding), options.box(roi), options.megapixel_limit(max_megapixels)
    if pixel_pitch is not None:  # a bad flag is one error, not one for each photo
        metres(pixel_pitch, "pixel pitch")
    others, failed = PassedOver(), False
    inputs = list(pictures(paths, skip_named=pages.PICTURES, passed_over=others))
    if figure:
        check_figure_path(figure, [name for name, _ in inputs])
        if len(inputs) > 1:
            raise ArgumentError("-o draws one photo. For several, use --report DIR.")
    with ExitStack() as stack:
        add_card = stack.enter_context(report_writer(report)) if report else None
        for name, problem in inputs:
            try:
                if problem:
                    raise problem
                result = measurement.measure(
                    name, encoding=tone, roi=box, pixel_pitch=pixel_pitch, max_megapixels=limit
                )
            except (ReadError, ArgumentError) as error:
                printing.failure(name, error, as_json)
                failed = True
                if add_card:
                    add_card(result=Failure(name, str(error)), figure=None)
                continue
            printing.result(result, as_json)
            if figure or report:
                from moire.camera.measure_figure import measure_figure

                sheet = measure_figure(result)
                if figure:
                    printing.figure(sheet, figure, as_json)
                if add_card and report:
                    add_card(result=result, figure=pages.stored_figure(sheet, report))
    printing.aside(others.sentences(), as_json)
    printing.say(f"Wrote {report / 'index.html'}." if report and not as_json else [])
    raise click.exceptions.Exit(2 if failed else 0)
