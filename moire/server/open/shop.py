"""What the page does across its photos: it finds a copy's original among them, and packs their sets of widths."""

import io
import math
import zipfile
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import PurePosixPath

from moire.delivery.check import checked, placed_copy
from moire.delivery.web.results import Srcset
from moire.delivery.web.sets import SetRequest, set_of
from moire.detect.copies.index import Fingerprint, Index
from moire.errors import ReadError
from moire.io.signature import signed
from moire.photos.copies import likeliest
from moire.photos.report import sentences
from moire.server.open.answers import Answer, without_commands
from moire.server.open.shelf import Shelf

TAGS = "tags.html"


def against_original(shelf: Shelf, number: int) -> Answer:
    """Any larger photo on the page that has been looked at may be its original."""
    copy = shelf.opened(number)
    larger = {
        other: entry.known.fingerprint
        for other, entry in shelf.entries().items()
        if entry.known.fingerprint and math.prod(entry.known.size or (0,)) > math.prod(copy.photo.size)
    }
    if not larger:
        return {"original": None}
    rivals, others = Index(list(larger.values())).candidates(Fingerprint.of([copy.photo.pixels], with_mirrored=True))
    originals = (shelf.opened(list(larger)[each]) for each in (*rivals, *others[:1]))
    placed = [placed_copy((each.page, each.name), (copy.page, copy.name)) for each in originals]
    if placed and (best := likeliest(*placed)).is_found:
        with suppress(ReadError):
            result = checked(best).analysis
            found = [each.advice for each in sentences.listed_findings(result)[:1]] or [sentences.nothing_found(result)]
            sentence = without_commands(" ".join([f"It was made {sentences.made_from(result)}.", *found]))
            return {"original": {"verdict": result.verdict, "sentence": sentence}}
    return {"original": None}


def about_set(shelf: Shelf, number: int, least: int) -> Answer:
    made = _set_of(shelf, number, least)
    return {"sentence": without_commands(made._account()), "html": made.html}


def packed_sets(shelf: Shelf, numbers: Sequence[int], least: int) -> bytes:
    """A ZIP file, with a page of the tags to paste. Photos of one name each get a folder."""
    packed, tags, namesakes = io.BytesIO(), [], Counter[str]()
    with zipfile.ZipFile(packed, "w") as archive:
        for number in numbers:
            made = _set_of(shelf, number, least)
            shelf.entry(number).known.set_of_widths = None
            stem = made.outputs[0].output.rpartition("-")[0].casefold()
            namesakes[stem] += 1
            made = made._in(PurePosixPath(str(namesakes[stem]) if namesakes[stem] > 1 else ""))
            for each in made.outputs:
                archive.writestr(each.output, signed(each._data))
            tags.append(made.html)
        archive.writestr(TAGS, "\n".join(["<!doctype html>", *tags, ""]))
    return packed.getvalue()


def _set_of(shelf: Shelf, number: int, least: int) -> Srcset:
    known = shelf.entry(number).known
    made = known.set_of_widths
    if made is None or made.down_to != min(least, made.size[0]):
        opened = shelf.opened(number)
        made = known.set_of_widths = set_of([opened.page], opened.name, SetRequest(least), opened.stored())
    return made
