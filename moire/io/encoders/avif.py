"""AVIF, by Pillow, with the count of plays that Pillow cannot set."""

import struct
from collections.abc import Iterator, Sequence

from moire.io.encoders.fitting import is_grey
from moire.io.encoders.formats import Encoded, Settings
from moire.io.encoders.pillow import labels, saved
from moire.io.picture import Picture

_CONTAINERS = (b"moov", b"trak", b"edts")
# Where the duration lies in the 64-bit version of each box (ISO/IEC 14496-12).
_WHOLE_DURATION_AT = {b"mvhd": 24, b"tkhd": 28}
_ONE_PLAY_AT = 8


def write_avif(pages: Sequence[Picture], settings: Settings) -> Encoded:
    first = pages[0]
    if first.profile and is_grey(first.pixels):
        settings = {**settings, "subsampling": "4:0:0"}  # a grey profile is valid only without colour planes
    data = saved(pages, "AVIF", **labels(first), **settings)
    return _with_plays(data, first.loops) if len(pages) > 1 and first.loops else Encoded(data)


def _with_plays(data: bytes, plays: int) -> Encoded:
    """A track repeats its edit list until its own duration is over, and Pillow leaves that endless."""
    boxes = [(name, at) for name, at in _boxes(data, 0, len(data)) if name in (b"elst", *_WHOLE_DURATION_AT)]
    edit_lists = [at for name, at in boxes if name == b"elst"]
    if not edit_lists or any(data[at] != 1 for _, at in boxes):
        return Encoded(data, ("This AVIF encoder sets no count of plays, so the animation plays for ever.",))
    [one_play] = struct.unpack_from(">Q", data, edit_lists[0] + _ONE_PLAY_AT)
    patched = bytearray(data)
    for name, at in boxes:
        if name in _WHOLE_DURATION_AT:
            struct.pack_into(">Q", patched, at + _WHOLE_DURATION_AT[name], one_play * plays)
    return Encoded(bytes(patched))


def _boxes(data: bytes, start: int, end: int) -> Iterator[tuple[bytes, int]]:
    """Each box's name, and where its content starts."""
    while start + 8 <= end:
        length, name = struct.unpack_from(">I4s", data, start)
        if length < 8:  # only the pixels' box, which is the last, has another way to give its length
            return
        yield name, start + 8
        if name in _CONTAINERS:
            yield from _boxes(data, start + 8, start + length)
        start += length
