"""The HTML report of `analyze`."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from moire.drawing import pages
from moire.photos.report import tally, text


def report_writer(folder: Path, totals: tally.Tally) -> AbstractContextManager[Callable[..., None]]:
    """A function that adds one file: its `results` with their `cards`, or its `failure`."""
    template = pages.templates("moire.photos.report", tally=tally, text=text).get_template
    return pages.page_writer(folder, template("batch.html"), template("card.html"), totals=totals)
