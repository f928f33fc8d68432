from pathlib import Path
from typing import Annotated

from typer import Option

from moire.cli import options, printing


def chart(
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="A .pdf, .svg or .png file.")],
    paper: Annotated[str, Option(metavar="NAME", help="a4, letter or a3.")] = "a4",
    dpi: Annotated[int, Option(metavar="N", help="Dots an inch, for PNG.")] = 600,
    as_json: options.AsJson = False,
) -> None:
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
