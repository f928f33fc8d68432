"""A batch as a table on a terminal."""

from rich import box
from rich.table import Table
from rich.text import Text

from moire.drawing import words
from moire.names import printable
from moire.photos.report.tally import LABELS, Tally, status

_STYLES = {"moire": "bold red", "faint": "yellow", "suspected": "yellow", "clean": "green"}


def worst_first(tally: Tally) -> Table:
    worst = tally.worst()
    analysed = tally.counts.total() - tally.counts["error"]
    caption = (
        f"The worst {len(worst)} of {analysed}; --csv and --report hold them all." if analysed > len(worst) else None
    )
    table = Table(box=box.SIMPLE_HEAD, caption=caption, pad_edge=False, collapse_padding=True)
    table.add_column("Result", no_wrap=True)
    table.add_column("File", overflow="fold")
    for heading in ("Width", "Score", "Strongest pattern", "Safe from"):
        table.add_column(heading, justify="left" if heading == "Strongest pattern" else "right")
    for result in worst:
        top = result.findings[0] if result.findings else None
        table.add_row(
            Text(LABELS[status(result)], _STYLES.get(status(result), "")),
            Text(printable(result.file or "")),  # Text, so that a name is never read as markup
            str((result.target_size or result.size)[0]),
            "" if result.score is None else f"{result.score:.3f}",
            f"{words.period(top.frequency)} at {top.at[0]},{top.at[1]}" if top else "",
            f"{result.safe_width} px" if top and result.safe_width else "",
        )
    return table
