"""The resolution and the descriptions that files carry. Broken ones are dropped: they do not spoil the pixels."""

import math
import struct
from collections.abc import Mapping
from typing import Any

from moire.arrays import Pair
from moire.io.picture import Metadata

ORIENTATION = 274
IPTC_RESOURCE = 0x0404
BROKEN = (OSError, SyntaxError, ValueError, TypeError, LookupError, ArithmeticError, struct.error)

_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 282, 283, 296
_LEAST_DPI = 1  # less is a placeholder
_PER_INCH = {2: 1.0, 3: 2.54}  # TIFF's units; 1 states only an aspect ratio


def metadata(exif: bytes | None, xmp: bytes | str | None, iptc: bytes | None = None) -> Metadata:
    packet = xmp.encode() if isinstance(xmp, str) else xmp
    return Metadata((exif or b"").removeprefix(b"Exif\0\0") or None, packet or None, iptc or None)


def checked_dpi(stated: Any, per_inch: float = 1.0) -> Pair | None:
    try:
        x, y = (float(value) * per_inch for value in stated)
    except BROKEN:
        return None
    return (x, y) if _LEAST_DPI <= x < math.inf and _LEAST_DPI <= y < math.inf else None


def dpi_in_tags(tags: Mapping[int, Any]) -> Pair | None:
    """From the tags of a TIFF or of EXIF."""
    stated = tags.get(_X_RESOLUTION), tags.get(_Y_RESOLUTION, tags.get(_X_RESOLUTION))
    if _RESOLUTION_UNIT not in tags and stated == (1, 1):  # a placeholder
        return None
    return checked_dpi(stated, _PER_INCH.get(tags.get(_RESOLUTION_UNIT, 2), 0))


def photoshop_resources(block: bytes) -> dict[int, bytes]:
    """Where PSD, and often TIFF and PNG, keep IPTC."""
    resources, start = {}, 0
    while block[start : start + 4] == b"8BIM" and start + 12 <= len(block):
        number, name_length = struct.unpack_from(">HB", block, start + 4)
        body = start + 12 + name_length // 2 * 2
        length = int.from_bytes(block[body - 4 : body])
        resources[number] = block[body : body + length]
        start = body + length + length % 2
    return resources
