"""From pixels to a file's bytes, in the format that a suffix names."""

import io
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from moire.arrays import Array, has_alpha, to_uint8, to_unit
from moire.errors import ArgumentError, WriteError
from moire.io.images import as_seen
from moire.io.output import write_bytes
from moire.io.picture import Picture

# Halved chroma would be one more downsizing, and one that we do not control.
_JPEG: dict[str, Any] = {"format": "JPEG", "quality": 95, "subsampling": "4:4:4"}
_TIFF: dict[str, Any] = {"format": "TIFF", "compression": "tiff_adobe_deflate"}
FORMATS: dict[str, dict[str, Any]] = {
    ".png": {"format": "PNG"},
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".webp": {"format": "WEBP", "quality": 95},
    ".avif": {"format": "AVIF", "quality": 90, "subsampling": "4:4:4"},
    ".bmp": {"format": "BMP"},
}


def write_picture(path: Path, pixels: Array, profile: bytes | None = None) -> None:
    """Write atomically, keeping as much depth and transparency as the format holds."""
    if path.suffix.lower() not in FORMATS:
        raise ArgumentError(f"Cannot tell a picture format from {path.name}. End it in one of: {', '.join(FORMATS)}.")
    try:
        data = encode(pixels, path.suffix.lower(), profile)
    except (OSError, ValueError, KeyError) as error:
        raise WriteError(f"Cannot write {path}: {error}. Use .png or .tif instead.") from error
    write_bytes(path, data)


@dataclass(frozen=True)
class Encoded:
    """A file's bytes, and sentences on what its format could not hold."""

    data: bytes
    notes: tuple[str, ...] = ()


def encode_pages(
    pages: Sequence[Picture], suffix: str, *, quality: int | None = None, keep_metadata: bool = False
) -> Encoded:
    return Encoded(encode(pages[0].pixels, suffix, pages[0].profile))


def encode(pixels: Array, suffix: str, profile: bytes | None = None, **settings: Any) -> bytes:
    options: dict[str, Any] = FORMATS[suffix] | settings | ({"icc_profile": profile} if profile else {})
    if options["format"] in ("JPEG", "BMP"):
        pixels = as_seen(pixels)
    if options["format"] not in ("PNG", "TIFF"):
        pixels = to_uint8(pixels)
    elif options["format"] == "PNG" and pixels.dtype.kind == "f":
        pixels = np.rint(np.clip(to_unit(pixels), 0, 1) * 65535).astype(np.uint16)
    if pixels.dtype != np.uint8 and pixels.ndim == 3:
        return _deep_png(pixels, profile) if options["format"] == "PNG" else _deep_tiff(pixels, profile)
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, **options)
    return buffer.getvalue()


def _deep_png(pixels: Array, profile: bytes | None) -> bytes:
    """Pillow cannot write 16-bit colour, and OpenCV neither grey with alpha nor, before version 5, a profile."""
    height, width, channels = pixels.shape
    rows = np.ascontiguousarray(pixels, ">u2").view(np.uint8).reshape(height, -1)
    less_above = np.insert(np.diff(rows, axis=0, prepend=np.uint8(0)), 0, 2, axis=1)  # PNG's filter 2, "Up"
    chunks = [b"IHDR" + struct.pack(">IIBB3x", width, height, 16, (0, 4, 2, 6)[channels - 1])]
    chunks += [b"iCCP" + b"ICC profile\0\0" + zlib.compress(profile)] if profile else []
    chunks += [b"IDAT" + zlib.compress(less_above.tobytes()), b"IEND"]
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def _deep_tiff(pixels: Array, profile: bytes | None) -> bytes:
    import tifffile

    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        pixels,
        photometric="rgb" if pixels.shape[2] >= 3 else "minisblack",
        extrasamples=["unassalpha"] if has_alpha(pixels) else None,
        compression="zlib",
        iccprofile=profile,
        metadata=None,
    )
    return buffer.getvalue()
