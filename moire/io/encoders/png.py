"""PNG and animated PNG, chunk by chunk: Pillow writes no 16-bit colour, and joins repeated frames."""

import itertools
import struct
import zlib
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from moire.arrays import Array, size_of
from moire.io.encoders.formats import Encoded, Settings
from moire.io.encoders.metadata import photoshop_resource
from moire.io.encoders.pillow import MAX_UINT16, saved
from moire.io.picture import Picture

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}  # by the count of channels
_FILTER_UP = 2
_METRES_PER_INCH = 0.0254


def write_png(pages: Sequence[Picture], settings: Settings) -> Encoded:
    first = pages[0]
    if len(pages) > 1:
        body = list(_animation(pages, settings))
    else:
        body = [b"IDAT" + part for part in _compressed(first, settings)]
    chunks = [_header(first.pixels), *_labels(first), *body, b"IEND"]
    return Encoded(b"".join([_SIGNATURE, *map(_framed, chunks)]))


def _framed(chunk: bytes) -> bytes:
    return struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))


def _header(pixels: Array) -> bytes:
    height, width, channels = np.atleast_3d(pixels).shape
    return b"IHDR" + struct.pack(">IIBB3x", width, height, 8 * pixels.itemsize, _COLOUR_TYPES[channels])


def _labels(page: Picture) -> Iterator[bytes]:
    if page.profile:
        yield b"iCCP" + b"ICC Profile\0\0" + zlib.compress(page.profile)
    if page.dpi:
        per_metre = [max(round(each / _METRES_PER_INCH), 1) for each in page.dpi]
        yield b"pHYs" + struct.pack(">IIB", *per_metre, 1)
    if page.metadata.exif:
        yield b"eXIf" + page.metadata.exif
    if page.metadata.xmp:
        yield b"iTXt" + b"XML:com.adobe.xmp\0\0\0\0\0" + page.metadata.xmp
    if page.metadata.iptc:
        # PNG's standard has no place for IPTC. This is where ImageMagick and ExifTool look.
        resource = photoshop_resource(page.metadata.iptc)
        digits = resource.hex("\n", -36)
        yield b"tEXt" + f"Raw profile type iptc\0\nIPTC profile\n{len(resource):8}\n{digits}\n".encode()


def _animation(frames: Sequence[Picture], settings: Settings) -> Iterator[bytes]:
    yield b"acTL" + struct.pack(">II", len(frames), frames[0].loops)
    sequence = itertools.count()
    for index, frame in enumerate(frames):
        # The zeros say that it lies at the corner, and replaces the frame before.
        yield b"fcTL" + struct.pack(">III8xHH2x", next(sequence), *size_of(frame.pixels), *_delay(frame))
        for part in _compressed(frame, settings):
            yield b"fdAT" + struct.pack(">I", next(sequence)) + part if index else b"IDAT" + part


def _delay(frame: Picture) -> tuple[int, int]:
    """Seconds, as a fraction of two 16-bit numbers."""
    seconds = min((frame.duration_ms or 0) / 1000, MAX_UINT16)
    return Fraction(seconds).limit_denominator(int(MAX_UINT16 / max(seconds, 1))).as_integer_ratio()


def _compressed(page: Picture, settings: Settings) -> list[bytes]:
    """The pixels' zlib stream, in parts. Pillow picks better filters, so it makes those that it can."""
    pixels = page.pixels
    if pixels.dtype == np.uint8 or pixels.ndim == 2:
        return list(_pixel_chunks(saved([page], "PNG", **settings)))
    rows = np.ascontiguousarray(pixels, ">u2").view(np.uint8).reshape(len(pixels), -1)
    less_above = np.diff(rows, axis=0, prepend=np.uint8(0))
    return [zlib.compress(np.insert(less_above, 0, _FILTER_UP, axis=1).tobytes())]


def _pixel_chunks(png: bytes) -> Iterator[bytes]:
    start = len(_SIGNATURE)
    while start < len(png):
        length, name = struct.unpack_from(">I4s", png, start)
        if name == b"IDAT":
            yield png[start + 8 : start + 8 + length]
        start += length + 12
