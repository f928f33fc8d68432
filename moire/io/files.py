"""The check that every input passes before it is opened."""

import os
import stat
from pathlib import Path

from moire.errors import ReadError

EMPTY = "the file is empty. Copy or export it again."


def check_readable(path: Path, noun: str, *, pipes: bool = False) -> None:
    """Raise a `ReadError` that ends the sentence "Cannot read X:". A pipe will do where nothing has to seek."""
    try:
        status = path.stat()
    except FileNotFoundError as error:
        raise ReadError("there is no such file. Check the name and the folder.") from error
    except (OSError, ValueError) as error:
        raise refused(error) from error
    if stat.S_ISDIR(status.st_mode):
        raise ReadError(f"it is a folder. Name a {noun} inside it.")
    if pipes and stat.S_ISFIFO(status.st_mode):
        return
    if not stat.S_ISREG(status.st_mode):
        raise ReadError(f"it is not an ordinary file. Name a {noun} file.")
    if not status.st_size:
        raise ReadError(EMPTY)
    if not os.access(path, os.R_OK):
        raise ReadError("permission denied. Check its permissions.")


def refused(error: Exception) -> ReadError:
    return ReadError(f"{getattr(error, 'strerror', None) or error}. Check the path and its permissions.")
