from pathlib import Path

import click

from moire.cli import options, printing, values


@click.command(cls=options.Command)
@options.option("--output", "-o", metavar="FILE", type=values.PATH, required=True, help="A .pdf, .svg or .png file.")
@options.option("--paper", metavar="NAME", default="a4", help="a4, letter or a3.")
@options.option("--dpi", metavar="N", type=values.Whole(), default=600, help="Dots an inch, for PNG.")
@options.as_json
def chart(output: Path, paper: str, dpi: int, as_json: bool) -> None:
    """Write a test chart to print, shoot, and give to moire measure."""
    from moire.camera import chart_file
    from moire.targets.layout import DPI, VERSION

    chart_file.chart(output, paper=paper, dpi=dpi)
    if as_json:
        printing.record({"output": str(output), "paper": paper.lower(), "layout": VERSION})
    else:
        printing.say(f"Wrote {output}. Print it at 100%, not fitted to the page, at 600 dpi or more.")
    if dpi % DPI and output.suffix.lower() == ".png":
        printing.complain(
            f"At {dpi} dpi the finest lines beat with the PNG's own pixels. To print, use 600 or the PDF."
        )
