"""Telling whether a video file is whole, from the lengths that its container states.

FFmpeg reads a cut file as far as it goes, and reports no error. Nor can a count of frames tell: a trimmed MP4 states
more than it plays, and an MKV's comes from its longest track.
"""

from pathlib import Path
from typing import BinaryIO

_MATROSKA, _SEGMENT = b"\x1aE\xdf\xa3", b"\x18S\x80g"
_MOST_PARTS = 100_000


def is_cut(path: Path) -> bool:
    """False also where the container states no length, as a transport stream does not."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(200)
        if head.startswith(_MATROSKA) and _SEGMENT in head:
            return _segment_end(head) > size
        return any(end > size for end in _part_ends(file))


def _segment_end(head: bytes) -> int:
    start = head.index(_SEGMENT) + 4
    width = 9 - int.from_bytes(head[start : start + 1]).bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(head[start : start + width]) & unknown
    return 0 if length == unknown else start + width + length


def _part_ends(file: BinaryIO) -> list[int]:
    """Of the top-level boxes of an MP4, or the chunks of an AVI; up to the first that is neither."""
    ends = [0]
    while len(ends) < _MOST_PARTS:
        file.seek(ends[-1])
        header = file.read(16)
        if header[:4] == b"RIFF" and header[4:8] != b"\xff" * 4:
            length = 8 + int.from_bytes(header[4:8], "little")
        elif header[4:8] in (b"ftyp", b"moov", b"mdat", b"moof", b"free", b"wide", b"uuid", b"sidx", b"meta"):
            length = int.from_bytes(header[8:] if header[:4] == b"\0\0\0\1" else header[:4])
        else:
            break
        if not 8 <= length < 1 << 50:
            break
        ends.append(ends[-1] + length)
    return ends
