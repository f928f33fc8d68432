"""A batch as a table on a terminal. Each name has a line to itself, so that none is broken."""

import textwrap
from collections.abc import Iterator

from rich.text import Text

from moire.drawing import words
from moire.names import printable
from moire.photos.report import text
from moire.photos.report.sentences import FIRST_RELEASE, is_rough
from moire.photos.report.tally import LABELS, Tally, status
from moire.photos.results import Analysis

_STYLES = {"moire": "bold red", "faint": "yellow", "suspected": "yellow", "clean": "green"}
_SIZED, _UNSIZED = "{:>7}  {:{room}} {:>5}  {:>10}  {}", "{:>13}  {:>11}  {}"
_SIZED_KEY = (
    "Width: of the resized picture. Score: how plainly the false bands show; faint from 0.006, moiré from 0.03. "
    "Clean from: the least width from which that resizer stays clean. Clean with: resizers that are clean at this "
    "size; 'safe' is that of 'moire resize'."
)
_UNSIZED_KEY = (
    "Lines apart: the spacing of the strongest pattern, and At: where it is. Folds below: the width under which "
    "it no longer fits. Give a size, as in --width 800, to see what it turns into."
)


def worst_first(tally: Tally, columns: int) -> Iterator[Text]:
    """Line by line. As `Text`, a name is never read as markup."""
    worst, is_sized = tally.worst(), None not in tally.resizers
    room = max(len(name or "") for name in (*tally.resizers, "Resizer"))
    sized = _SIZED.format("Width", "Resizer", "Score", "Clean from", "Clean with", room=room)
    heading = sized if is_sized else _UNSIZED.format("Lines apart", "Folds below", "At")
    yield Text(f"  {'Result':{11 if is_sized else 15}}{heading}", "bold")
    for results in worst:
        pages = dict.fromkeys(str(result.page) for result in results if result.page)
        yield Text(printable(results[0].file or "") + f", page {' and '.join(pages)}" * bool(pages))
        for result in results:
            yield _sized(result, room) if is_sized else _unsized(result)
        if is_sized and any(map(text.has_colour, results)):
            yield Text.assemble("  ", ("colour moiré is suspected already; no resize mends that", "yellow"))
        if any(map(is_rough, results)):
            yield Text.assemble("  ", ("no bands, but jagged edges or grain", "yellow"))
        if any(FIRST_RELEASE in result.notes for result in results):
            yield Text("  from an earlier release, which did not measure", "dim")
    analysed = tally.files - tally.counts["error"]
    more = f"These are the worst {len(worst)} of {analysed}; --csv and --report hold all. " * (analysed > len(worst))
    yield Text("\n" + textwrap.fill(more + (_SIZED_KEY if is_sized else _UNSIZED_KEY), columns) + "\n", "dim")


def _sized(result: Analysis, room: int) -> Text:
    assert result.target_size and result.verdict
    width = result.clean_from_width
    clean_from = "" if width is None else "full size" if width >= result.size[0] else f"{width} px"
    names = (result.clean_resizers or ())[::-1]
    clean_with = ", ".join(names[:2]) + f" +{len(names) - 2}" * (len(names) > 2)
    figures = (result.target_size[0], result.resizer, f"{result.score:.3f}")
    cells = _SIZED.format(*figures, clean_from, clean_with, room=room)
    return Text.assemble("  ", (f"{LABELS[result.verdict]:11}", _STYLES[result.verdict]), cells.rstrip())


def _unsized(result: Analysis) -> Text:
    name, cells = status([result]), ""
    for top in result.findings[:1]:
        folds = "" if top.evidence == "colour" else f"{top.folds_below_width} px"
        cells = _UNSIZED.format(words.period(top.frequency), folds, f"{top.at[0]},{top.at[1]}")
    return Text.assemble("  ", (f"{LABELS[name]:15}", _STYLES.get(name, "")), cells)
