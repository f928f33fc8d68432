"""The kinds of file in which a probe can travel. A decoder may shrink a JPEG before any resizer sees it."""

from pathlib import Path

from moire.arrays import Array, as_rgb
from moire.errors import ArgumentError, unknown_name
from moire.io.encoders import encode

SUFFIXES = {"png": (".png",), "jpeg": (".jpg", ".jpeg")}
JPEG_QUALITY = 100  # its noise then hides no more than the rounding to 8 bits does


def checked_format(name: str) -> str:
    if not isinstance(name, str) or name not in SUFFIXES:
        raise unknown_name("probe format", str(name), SUFFIXES)
    return name


def format_of(path: Path) -> str:
    for name, suffixes in SUFFIXES.items():
        if path.suffix.lower() in suffixes:
            return name
    raise ArgumentError(f"A probe is a PNG or a JPEG. End {path} in .png or .jpg.")


def as_jpeg(picture: Array) -> bytes:
    """In colour, so that it takes the path that photos take."""
    return encode(as_rgb(picture), ".jpg", quality=JPEG_QUALITY)


def needs_a_file(resizer: str) -> ArgumentError:
    return ArgumentError(
        f"A JPEG probe tests a decoder, but {resizer} is handed pixels and opens no file. "
        "Audit a command, write a .jpg probe, or use the resizer pillow:thumbnail-jpeg."
    )
