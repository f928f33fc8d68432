"""Copying a picture file with no new compression."""

import filecmp
import struct
from collections.abc import Sequence
from pathlib import Path

from PIL import ExifTags, Image

from moire.io.encoders import FORMATS
from moire.io.output import replacing, writing
from moire.io.picture import Metadata, Picture
from moire.io.signature import is_signed, signed

_EXIF_OR_XMP, _IPTC, _MORE_PICTURES, _SCAN = 0xE1, 0xED, 0xE2, 0xDA
_RESOLUTION = (ExifTags.Base.XResolution, ExifTags.Base.YResolution, ExifTags.Base.ResolutionUnit)
_WITH_METADATA = "Its metadata is in the copy too, with any location: it cannot be left out with no new compression."


def copy_verbatim(source: Path, output: Path, pages: Sequence[Picture], keep_metadata: bool) -> tuple[str, ...] | None:
    """Notes on the copy. None means that the `pages` must be encoded: the format changes, or that loses nothing."""
    name = FORMATS[output.suffix.lower()].name
    if not source.is_file():  # a pipe cannot be read again
        return None
    with writing(output):
        data = source.read_bytes()
    if _format_of(data, source) != name:
        return None
    has_unwanted = not keep_metadata and any(page.metadata != Metadata() for page in pages)
    if has_unwanted and name in ("PNG", "TIFF"):
        return None
    bare = _bare_jpeg(data) if has_unwanted and name == "JPEG" else None
    with replacing(output, lambda path: is_signed(path) or filecmp.cmp(path, source, shallow=False)) as scratch:
        scratch.write_bytes(signed(bare) if bare else data)
    return (_WITH_METADATA,) * (has_unwanted and not bare)


def _format_of(data: bytes, source: Path) -> str | None:
    if data[:2] in (b"II", b"MM"):  # as most raw files begin too
        return "TIFF" if source.suffix.lower() in (".tif", ".tiff") else None
    starts = {"JPEG": b"\xff\xd8", "PNG": b"\x89PNG", "GIF": b"GIF8", "BMP": b"BM", "WebP": b"RIFF"}
    if data[4:8] == b"ftyp":
        return "AVIF" if data[8:11] == b"avi" else None
    return next((name for name, start in starts.items() if data.startswith(start)), None)


def _bare_jpeg(data: bytes) -> bytes | None:
    """With the same compressed picture, and no metadata but its orientation. None if its segments are irregular."""
    kept, at = [], 2
    while data[at : at + 1] == b"\xff" and len(data) > at + 4 and data[at + 1] not in (_SCAN, 0xFF):
        end = at + 2 + struct.unpack_from(">H", data, at + 2)[0]
        marker, segment = data[at + 1], data[at:end]
        if marker == _EXIF_OR_XMP and segment[4:8] == b"Exif":
            kept.append(_orientation_only(segment[4:]))
        elif marker not in (_EXIF_OR_XMP, _IPTC) and not (marker == _MORE_PICTURES and segment[4:7] == b"MPF"):
            kept.append(segment)
        at = end
    if data[at : at + 2] != bytes([0xFF, _SCAN]):
        return None
    # Previews and clips after the end mark have metadata of their own.
    scans = data[at:].partition(b"\xff\xd9")[0]
    return b"".join([data[:2], *kept, scans, b"\xff\xd9"])


def _orientation_only(exif: bytes) -> bytes:
    given, bare = Image.Exif(), Image.Exif()
    try:
        given.load(exif)
    except (SyntaxError, OSError, ValueError, struct.error):
        return b""
    for tag in (ExifTags.Base.Orientation, *_RESOLUTION):
        if tag in given:
            bare[tag] = given[tag]
    return bytes([0xFF, _EXIF_OR_XMP]) + struct.pack(">H", len(body := bare.tobytes()) + 2) + body
