"""GIF, frame by frame: Pillow's own loop drops repeated frames, and lets old ones show through transparent ones."""

import struct
from collections.abc import Sequence

import numpy as np
from PIL import Image

from moire.arrays import Array, as_rgb, has_alpha, size_of
from moire.io.encoders.formats import Encoded, Settings
from moire.io.encoders.pillow import MAX_UINT16, ticks
from moire.io.picture import Picture

_TICK_MS = 10
_CLEAR_INDEX = 255
_KEEP_FRAME, _ERASE_FRAME = 1, 2
_BLANK_PALETTE = b"\xf7\0\0" + bytes(3 * 256)  # each frame has its own, but some readers want one for the file


def write_gif(pages: Sequence[Picture], settings: Settings) -> Encoded:
    from PIL.GifImagePlugin import getdata

    parts = [b"GIF89a", struct.pack("<HH", *size_of(pages[0].pixels)), _BLANK_PALETTE]
    if len(pages) > 1 and pages[0].loops != 1:
        repeats = min(max(pages[0].loops - 1, 0), MAX_UINT16)  # GIF counts the plays after the first
        parts.append(b"!\xff\x0bNETSCAPE2.0\x03\x01" + struct.pack("<H", repeats) + b"\0")
    transparent = any(has_alpha(page.pixels) and page.pixels[..., -1].min() < 128 for page in pages)
    options = {"disposal": _ERASE_FRAME, "transparency": _CLEAR_INDEX} if transparent else {"disposal": _KEEP_FRAME}
    notes: list[str] = []
    for page, delay in zip(pages, ticks(pages, _TICK_MS), strict=True):
        frame = _indexed(page.pixels, transparent, notes)
        duration_ms = min(delay, MAX_UINT16) * _TICK_MS
        parts += getdata(frame, (0, 0), duration=duration_ms, include_color_table=True, **options)
    return Encoded(b"".join([*parts, b";"]), tuple(notes))


def _indexed(pixels: Array, transparent: bool, notes: list[str]) -> Image.Image:
    colours = pixels[..., :-1] if has_alpha(pixels) else pixels
    rgb = as_rgb(colours[..., 0] if colours.shape[2:] == (1,) else colours).copy()
    if transparent:
        clear = pixels[..., -1] < 128
        rgb[clear] = rgb[np.unravel_index(clear.argmin(), clear.shape)]  # hidden colours must not use up the palette
    image, room = Image.fromarray(rgb), _CLEAR_INDEX if transparent else 256
    if image.getcolors(room) is None:
        notes.append("GIF holds 256 colours, so the others became the nearest of those.")
    if has_alpha(pixels) and not np.isin(pixels[..., -1], (0, 255)).all():
        notes.append("GIF holds no partial transparency, so each pixel became clear or solid.")
    frame = image.quantize(room)  # with no dither, which would be a fine pattern of its own
    if transparent:
        frame.putpalette(bytes(frame.getpalette() or ()).ljust(3 * 256, b"\0"))
        frame.paste(_CLEAR_INDEX, mask=Image.fromarray(clear))
    return frame
