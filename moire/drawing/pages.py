"""The offline HTML reports."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2

from moire.errors import WriteError
from moire.io.output import replacing, write_bytes, writing
from moire.names import printable
from moire.report import camera_text, tally, text
from moire.report.cards import NAME_PATTERN, Shot, name_of

if TYPE_CHECKING:
    from moire.report.sheet import Sheet

PICTURES = "moire-pictures"
_OURS = b'<meta name="generator" content="moire">'


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("moire.report", "page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    environment.globals.update(tally=tally, text=text, camera_text=camera_text, pictures=PICTURES)
    return environment


def stored_figure(sheet: "Sheet", folder: Path) -> Shot:
    data = sheet.png()
    write_bytes(folder / PICTURES / (name := name_of(data, ".png")), data)
    return Shot(name, (sheet.width, sheet.height), 1, "")


@contextmanager
def page_writer(folder: Path, frame: str, card: str, **whole: object) -> Iterator[Callable[..., None]]:
    """A function that adds a `card` to the template `frame`. The page appears in `folder` when the block ends well."""
    page = folder / "index.html"
    _refuse_foreign(page)
    with replacing(page) as scratch, tempfile.TemporaryFile("w+", encoding="utf-8", dir=folder) as spool:

        def add(**values: object) -> None:
            with writing(page):
                spool.write(templates().get_template(card).render(values) + "\n")

        yield add
        spool.seek(0)
        with scratch.open("w", encoding="utf-8") as file:
            file.writelines(templates().get_template(frame).generate(whole, cards=spool))
    with suppress(OSError):
        _remove_unused(folder)


def _refuse_foreign(page: Path) -> None:
    with writing(page):
        if page.is_file():
            with page.open("rb") as file:
                if _OURS not in file.read(1000):
                    raise WriteError(f"{page} exists, and is not a moire report. Give --report another folder.")


def _remove_unused(folder: Path) -> None:
    with (folder / "index.html").open(encoding="utf-8") as page:
        used = {name for line in page for name in re.findall(NAME_PATTERN, line)}
    for path in (folder / PICTURES).iterdir():
        if re.fullmatch(NAME_PATTERN, path.name) and path.name not in used:
            path.unlink()
