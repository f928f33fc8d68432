"""The one family of errors. Each message is one line that names the cause and the mend."""

from collections.abc import Iterable


class MoireError(Exception):
    """Base of every error that moire raises on purpose."""


class ArgumentError(MoireError, ValueError):
    """A size, a name or an array that cannot be used."""


class ReadError(MoireError):
    """An input that is missing, damaged, too large or of an unknown kind."""


class WriteError(MoireError):
    """An output that could not be written. Earlier output is left as it was."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> ArgumentError:
    """The error for a misspelt name, with the nearest right one."""
    from difflib import get_close_matches

    known = list(known)
    guess = "".join(f" Did you mean {match!r}?" for match in get_close_matches(name.lower(), known, n=1))
    return ArgumentError(f"There is no {kind} called {name!r}.{guess} Choose from: {', '.join(known)}.")
