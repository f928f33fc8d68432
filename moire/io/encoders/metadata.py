"""Choose the metadata that a file gets. What is broken or has no room costs a note, never the picture."""

import math
import struct
from collections.abc import Sequence
from dataclasses import replace

from moire.arrays import size_of
from moire.io.encoders.directories import even
from moire.io.encoders.exif import updated_exif
from moire.io.encoders.formats import JPEG, Format
from moire.io.encoders.xmp import updated_xmp
from moire.io.picture import Metadata, Picture

# A JPEG segment holds 65533 bytes, less the label of each kind.
JPEG_ROOM_BYTES = {"EXIF": 65527, "XMP": 65504, "IPTC": 65506}
_IPTC_MARK = b"\x1c"  # starts each record


def fit_metadata(pages: Sequence[Picture], kind: Format, notes: list[str]) -> list[Picture]:
    """A TIFF has metadata for each page, and an animation only that of its first frame."""
    described = len(pages) if kind.holds == "pages" else 1
    fitted = [replace(page, metadata=_fitted(page, kind, notes)) for page in pages[:described]]
    return [*fitted, *pages[described:]]


def photoshop_resource(iptc: bytes) -> bytes:
    """IPTC as JPEG and PNG carry it: in Photoshop's resource 0x0404, with an empty name."""
    return b"8BIM\x04\x04\0\0" + struct.pack(">I", len(iptc)) + even(iptc)


def _fitted(page: Picture, kind: Format, notes: list[str]) -> Metadata:
    blocks = {"EXIF": page.metadata.exif, "XMP": page.metadata.xmp, "IPTC": page.metadata.iptc}
    if unheld := [name for name, block in blocks.items() if block and name not in kind.metadata]:
        notes.append(f"{kind.name} is written without {' or '.join(unheld)} metadata.")
    kept = {name: _block(name, block, page, kind, notes) for name in kind.metadata if (block := blocks[name])}
    return Metadata(kept.get("EXIF"), kept.get("XMP"), kept.get("IPTC"))


def _block(name: str, block: bytes, page: Picture, kind: Format, notes: list[str]) -> bytes | None:
    room = JPEG_ROOM_BYTES[name] if kind is JPEG else math.inf
    try:
        updated = _updated(name, block, page)
    except ValueError:
        notes.append(f"The {name} metadata is broken, so it was left out.")
        return None
    if len(updated) <= room:
        return updated
    if name == "EXIF":
        lean = updated_exif(block, size_of(page.pixels), page.dpi, maker_note=False)
        if len(lean) <= room:
            notes.append(f"The camera maker's part of the EXIF is too large for {kind.name}, so it was left out.")
            return lean
    notes.append(f"The {name} metadata is too large for {kind.name}, so it was left out.")
    return None


def _updated(name: str, block: bytes, page: Picture) -> bytes:
    if name == "EXIF":
        return updated_exif(block, size_of(page.pixels), page.dpi)
    if name == "XMP":
        return updated_xmp(block, size_of(page.pixels), page.dpi)
    if not block.startswith(_IPTC_MARK):
        raise ValueError("not IIM records")
    return block
