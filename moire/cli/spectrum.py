from collections.abc import Sequence
from pathlib import Path

import click

from moire.cli import options, printing
from moire.errors import ArgumentError, ReadError
from moire.io.output import check_figure_path

MOST_ROWS = 12


@click.command(cls=options.Command)
@options.paths("Pictures, folders, or targets such as lines:0.24@2.")
@options.figure
@options.as_json
@options.max_megapixels
def spectrum(paths: Sequence[str], figure: Path | None, as_json: bool, max_megapixels: float | None) -> None:
    """List the peaks in the 2D spectrum of each whole picture."""
    from moire.io.folders import PassedOver, pictures
    from moire.io.images import load
    from moire.photos.report import text
    from moire.photos.spectrum import find_peaks

    limit, others = options.megapixel_limit(max_megapixels), PassedOver()
    inputs, rows, failed = list(pictures(paths, passed_over=others)), [], False
    if figure:
        from moire.photos.report.spectrum_figure import Row, spectrum_figure

        check_figure_path(figure, [name for name, _ in inputs])
        if len(inputs) > MOST_ROWS:
            raise ArgumentError(f"One figure holds at most {MOST_ROWS} pictures. Name fewer, or leave out -o.")
    for name, problem in inputs:
        try:
            if problem:
                raise problem
            image = load(name, limit)[0]
        except (ReadError, ArgumentError) as error:
            printing.failure(name, error, as_json)
            failed = True
            continue
        peaks = find_peaks(image)
        if as_json:
            printing.record({"file": name, "peaks": peaks})
        else:
            printing.say(text.peaks(name, peaks))
        if figure:
            rows.append(Row.of(name, image, peaks))
    printing.aside(others.sentences(), as_json)
    if figure and rows:
        printing.figure(spectrum_figure(rows), figure, as_json)
    raise click.exceptions.Exit(2 if failed else 0)
