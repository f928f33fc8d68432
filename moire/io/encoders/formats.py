"""What each format holds, as we write it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Settings = Mapping[str, Any]  # Pillow's options for saving


@dataclass(frozen=True)
class Encoded:
    """A file's bytes, and sentences on what its format could not hold."""

    data: bytes
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Format:
    name: str
    settings: Settings = field(default_factory=dict)
    holds: Literal["one page", "pages", "frames"] = "one page"
    bits: Literal[8, 16, "any"] = 8
    alpha: bool = True
    profiles: tuple[str, ...] = ("grey", "RGB")
    metadata: tuple[str, ...] = ("EXIF", "XMP", "IPTC")
    max_side_px: int = 2**31 - 1


# Halved chroma would be one more downsizing, and one that we do not control.
_FULL_CHROMA = {"subsampling": "4:4:4"}

PNG = Format("PNG", holds="frames", bits=16)
JPEG = Format("JPEG", {"quality": 95} | _FULL_CHROMA, alpha=False, max_side_px=65500)
TIFF = Format("TIFF", holds="pages", bits="any")
WEBP = Format("WebP", {"quality": 95}, "frames", profiles=("RGB",), metadata=("EXIF", "XMP"), max_side_px=16383)
# AVIF allows twice this side, but its usual decoder refuses it.
AVIF = Format("AVIF", {"quality": 90} | _FULL_CHROMA, "frames", metadata=("EXIF", "XMP"), max_side_px=32768)
GIF = Format("GIF", holds="frames", profiles=(), metadata=(), max_side_px=65535)
BMP = Format("BMP", alpha=False, profiles=(), metadata=())

FORMATS = {
    ".png": PNG,
    ".jpg": JPEG,
    ".jpeg": JPEG,
    ".tif": TIFF,
    ".tiff": TIFF,
    ".webp": WEBP,
    ".avif": AVIF,
    ".gif": GIF,
    ".bmp": BMP,
}
