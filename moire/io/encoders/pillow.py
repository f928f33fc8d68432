"""The formats that Pillow writes whole."""

import io
import struct
from collections.abc import Sequence
from typing import Any

from PIL import Image

from moire.arrays import has_alpha
from moire.io.encoders.formats import Encoded, Settings
from moire.io.encoders.metadata import photoshop_resource
from moire.io.picture import Picture

MAX_UINT16 = 65535
_WEBP_FLAGS_AT, _WEBP_ALPHA_FLAG = 20, 0x10


def write_jpeg(pages: Sequence[Picture], settings: Settings) -> Encoded:
    [page] = pages
    options = labels(page)
    if page.dpi:
        options["dpi"] = tuple(min(max(round(each), 1), MAX_UINT16) for each in page.dpi)
    if page.metadata.iptc:
        segment = b"Photoshop 3.0\0" + photoshop_resource(page.metadata.iptc)
        options["extra"] = b"\xff\xed" + struct.pack(">H", 2 + len(segment)) + segment
    return Encoded(saved(pages, "JPEG", **options, **settings))


def write_bmp(pages: Sequence[Picture], settings: Settings) -> Encoded:
    options = {"dpi": pages[0].dpi} if pages[0].dpi else {}
    return Encoded(saved(pages, "BMP", **options, **settings))


def write_webp(pages: Sequence[Picture], settings: Settings) -> Encoded:
    options = labels(pages[0]) | {"loop": min(pages[0].loops, MAX_UINT16)}
    data = saved(pages, "WEBP", **options, **settings)
    if len(pages) > 1 and has_alpha(pages[0].pixels):
        data = _marked_transparent(data)
    if len(pages) > 1 and (frames := _webp_frames(data)) < len(pages):
        return Encoded(data, (f"WebP joins frames that look the same, so {len(pages)} frames became {frames}.",))
    return Encoded(data)


def _marked_transparent(data: bytes) -> bytes:
    """libwebp crops each frame to what shows. If those parts are solid, it forgets that the rest is clear."""
    if data[12:16] != b"VP8X":
        return data
    marked = bytearray(data)
    marked[_WEBP_FLAGS_AT] |= _WEBP_ALPHA_FLAG
    return bytes(marked)


def _webp_frames(data: bytes) -> int:
    with Image.open(io.BytesIO(data), formats=["WEBP"]) as image:
        return getattr(image, "n_frames", 1)


def labels(page: Picture) -> dict[str, Any]:
    """The profile and the metadata, as Pillow's options."""
    exif = page.metadata.exif and b"Exif\0\0" + page.metadata.exif
    options = {"icc_profile": page.profile, "exif": exif, "xmp": page.metadata.xmp}
    return {name: value for name, value in options.items() if value}


def saved(pages: Sequence[Picture], name: str, **options: Any) -> bytes:
    first, *others = (Image.fromarray(page.pixels) for page in pages)
    if others:
        options |= {"save_all": True, "append_images": others, "duration": ticks(pages, 1)}
    buffer = io.BytesIO()
    first.save(buffer, name, **options)
    return buffer.getvalue()


def ticks(frames: Sequence[Picture], tick_ms: int) -> list[int]:
    """Each frame's duration in whole ticks. The clock is rounded, not the durations, so that no error builds up."""
    clock_ms, counted, result = 0.0, 0, []
    for frame in frames:
        clock_ms += frame.duration_ms or 0
        result.append(round(clock_ms / tick_ms) - counted)
        counted += result[-1]
    return result
