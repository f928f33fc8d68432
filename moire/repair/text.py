"""What a repair says."""

from __future__ import annotations

from typing import TYPE_CHECKING

from moire.drawing.words import counted, direction, listed, period

if TYPE_CHECKING:
    from moire.repair.results import Repair, Screen

MAY_HAVE_FOLDED = 0.3  # cycles per pixel
TOO_SMALL = "It is too small or thin to judge well, so a pattern may have been missed."
NO_COLOUR = "It is grey, and bands in brightness alone cannot be told from real ones."
_NOTHING = {
    "protect": "No pattern needed taking out, so its pixels are unchanged.",
    "descreen": "No screen was found, so its pixels are unchanged. If you see one, give its spacing with --period.",
    "demoire": "No rainbows were found, so its pixels are unchanged. If you see some, say where with --roi or --mask.",
}


def account(repair: Repair, resized: bool = False) -> list[str]:
    done = {"protect": _protected, "descreen": _descreened, "demoire": _cleared}[repair.method]
    nothing = "At its new size, no pattern needed taking out." if resized else _NOTHING[repair.method]
    return [*(done(repair) if repair.changed else [nothing]), *_checked(repair)]


def of_pages(pages: int, changed: int, shown: int) -> str:
    return f"All {pages} pages or frames were looked at, and {changed} changed. This is about number {shown}."


def _protected(repair: Repair) -> list[str]:
    return [
        f"Patterns that would give bands were taken out in {counted(len(repair.boxes), 'place')}.",
        "Their fine lines are gone from the copy, at full size too, so keep the original.",
    ]


def _checked(repair: Repair) -> list[str]:
    if not (widths := repair.checked_widths):
        return []
    if repair.banded_widths:
        return [f"Bands remain in a browser at a width of {listed([str(each) for each in repair.banded_widths])} px."]
    tried = f"{len(widths)} widths from {widths[0]} to {widths[-1]}" if widths[1:] else f"a width of {widths[0]}"
    return [f"Resized as a browser does, it showed no bands at {tried} px."]


def _descreened(repair: Repair) -> list[str]:
    first, *others = repair.screens
    if first.lpi and others and all(each.kind == "dots" for each in repair.screens):
        rulings = listed([f"{each.lpi:.0f}" for each in repair.screens])
        return [f"Took out {len(repair.screens)} screens of dots, of {rulings} lines an inch."]
    lines = [f"Took out {listed(list(dict.fromkeys(map(_screen, repair.screens))))}."]
    if first.lpi is None:
        lines.append("The file states no scan resolution, so the ruling is not known.")
    elif max(map(abs, first.frequency)) > MAY_HAVE_FOLDED:
        lines.append("If the scan has folded it, the ruling on paper is finer.")
    return lines


def _screen(screen: Screen) -> str:
    what = f"{direction(screen.frequency)} stripes" if screen.kind == "stripes" else "a screen of dots"
    ruling = f" ({screen.lpi:.0f} lines an inch)" if screen.lpi else ""
    return f"{what} {period(screen.frequency)} apart{ruling}"


def _cleared(repair: Repair) -> list[str]:
    remain = ["Bands in brightness remain there."] * bool(repair.bands_remain)
    return [f"Rainbows were taken out in {counted(len(repair.boxes), 'place')}.", *remain]
