"""Keeping users' text harmless where it is shown."""

import re
import unicodedata
from pathlib import PurePath

_DIRECTION_OVERRIDES = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
TITLE_COLUMNS = 48


def printable(text: str) -> str:
    """`text` on one line, with control codes and the undecodable bytes of a file's name spelt out."""
    return "".join(
        ascii(char)[1:-1]
        if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") or char in _DIRECTION_OVERRIDES
        else char
        for char in text
    )


def title_name(file: str) -> str:
    """The end of a file's name, short enough for a figure's title."""
    name = unicodedata.normalize("NFC", PurePath(file).name)
    if _columns(name) <= TITLE_COLUMNS:
        return printable(name)
    while _columns(name) >= TITLE_COLUMNS:
        name = name[1:]
    return printable(f"…{name}")


def _columns(text: str) -> int:
    """Chinese, Japanese and Korean characters are as wide as two letters."""
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)


def without_secrets(address: str) -> str:
    """A URL's scheme, host and port alone: cameras take passwords in the path and the query too."""
    if found := re.fullmatch(r"(\w+://)(?:[^/?#]*@)?([\w.-]+(?::\d+)?|\[[\w:.]+\](?::\d+)?)(?:[/?#][^@]*)?", address):
        return found[1] + found[2]
    return "the given address" if "://" in address or re.search(r":.*@", address) else address
