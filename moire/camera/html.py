"""The HTML report of `measure`."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from moire.camera import text
from moire.drawing import pages


def report_writer(folder: Path) -> AbstractContextManager[Callable[..., None]]:
    """A function that adds a `result` with its `figure`."""
    template = pages.templates("moire.camera", text=text).get_template
    return pages.page_writer(folder, template("measure.html"), template("measure_card.html"))
