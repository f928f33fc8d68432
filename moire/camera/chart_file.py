"""The test chart as a file."""

import os
from pathlib import Path

from moire.arrays import count
from moire.errors import ArgumentError
from moire.io.encoders import encode
from moire.io.output import write_signed
from moire.targets.chart_drawing import raster, vector
from moire.targets.layout import DPI

LEAST_DPI, MOST_DPI = 72, 1200


def chart(path: str | os.PathLike[str], *, paper: str = "a4", dpi: int = DPI) -> None:
    """Write the test chart as .pdf, .svg or .png, for the `paper` "a4", "letter" or "a3". `dpi` is for PNG."""
    suffix, paper = Path(path).suffix.lower(), str(paper).lower()
    if suffix not in (".pdf", ".svg", ".png"):
        raise ArgumentError(f"Cannot tell the chart's format from {Path(path).name}. End it in .pdf, .svg or .png.")
    if not LEAST_DPI <= (dpi := count(dpi, "dpi")) <= MOST_DPI:
        raise ArgumentError(f"The dpi must lie between {LEAST_DPI} and {MOST_DPI}. For a finer printer, use the PDF.")
    data = encode(raster(paper, dpi), suffix, dpi=(dpi, dpi)) if suffix == ".png" else vector(paper, suffix[1:])
    write_signed(Path(path), data)
