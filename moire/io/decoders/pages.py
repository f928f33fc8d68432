"""What every decoder gives, and how it refuses a sound file."""

from collections.abc import Callable
from typing import NamedTuple

from moire.arrays import Size
from moire.errors import ReadError
from moire.io.picture import Picture

SizeCheck = Callable[[Size], None]


class Pages(NamedTuple):
    """An open file. `read` decodes one page, and is called with 0, 1, 2 and so on, in that order."""

    total: int
    read: Callable[[int], Picture]


def single(picture: Picture) -> Pages:
    return Pages(1, lambda _: picture)


def unsupported(what: str, mend: str = "Export it as PNG or as a plain TIFF.") -> ReadError:
    return ReadError(f"{what} is unsupported. {mend}")


def needs_extra(kind: str, extra: str) -> ReadError:
    return ReadError(
        f'it is {kind}, which needs the extra "{extra}". In the moire folder run: pip install ".[{extra}]"'
    )
