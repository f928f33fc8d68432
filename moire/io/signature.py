"""How moire knows a file that it wrote, and that nobody has changed since.

A few bytes near the end, where the format keeps what readers pass over, hold a digest of all that comes before. They
travel with the file, and need no list beside it.
"""

import hashlib
import re
import struct
import zlib
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

_MARK, _DIGITS = b"moire 1 ", 16  # the 1 is this format's version
_LENGTH = len(_MARK) + _DIGITS
_TAIL = 64  # bytes from the end within which it stands
_PNG_END = b"\0\0\0\0IEND\xaeB`\x82"


def signed(data: bytes) -> bytes:
    file = BytesIO(data)
    sign(file)
    return file.getvalue()


def sign(file: BinaryIO) -> None:
    """In place. A file of a kind that has no room for it stays as it is."""
    head, size = _read(file, 0, 16), file.seek(0, 2)
    if not (frame := _frame(head)):
        return
    end, before, after = frame
    if _read(file, size - len(end), len(end)) != end:
        return
    if head[8:12] == b"WEBP":
        file.seek(4)
        file.write(struct.pack("<I", size + len(before) + _LENGTH - 8))
    file.seek(size - len(end))
    file.write(before)
    text = _MARK + _digest(file, start := file.tell())
    if end == _PNG_END:
        after = struct.pack(">I", zlib.crc32(before[4:] + text))
    file.seek(start)
    file.write(text + after + end)


def is_signed(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = max(file.seek(0, 2) - _TAIL, 0)
            found = re.search(_MARK + b"([0-9a-f]{%d})" % _DIGITS, _read(file, start, _TAIL))
            return found is not None and found[1] == _digest(file, start + found.start())
    except OSError:
        return False


def _frame(head: bytes) -> tuple[bytes, bytes, bytes] | None:
    """The bytes that must stay last, and those that go before and after our text."""
    if head.startswith(b"\xff\xd8"):
        return b"\xff\xd9", b"\xff\xfe" + struct.pack(">H", _LENGTH + 2), b""
    if head.startswith(b"\x89PNG"):
        return _PNG_END, struct.pack(">I", _LENGTH + 10) + b"tEXtSignature\0", b""
    if head.startswith(b"GIF8"):
        return b";", b"!\xfe" + bytes([_LENGTH]), b"\0"
    if head.startswith(b"RIFF"):  # WebP and AVI
        return b"", b"JUNK" + struct.pack("<I", _LENGTH), b""
    if head[4:8] == b"ftyp":  # AVIF, MP4 and MOV
        return b"", struct.pack(">I", _LENGTH + 8) + b"free", b""
    if head.startswith(b"\x1aE\xdf\xa3"):  # Matroska's element for nothing
        return b"", bytes([0xEC, 0x80 | _LENGTH]), b""
    if head.startswith(b"%PDF"):
        return b"", b"%", b"\n"
    if head.startswith(b"<?xml"):
        return b"", b"<!-- ", b" -->\n"
    return (b"", b"", b"") if head.startswith((b"II", b"MM", b"BM")) else None  # TIFF and BMP state where all lies


def _read(file: BinaryIO, start: int, length: int) -> bytes:
    file.seek(max(start, 0))
    return file.read(length)


def _digest(file: BinaryIO, length: int) -> bytes:
    digest, block = hashlib.sha256(), 1 << 20
    for start in range(0, length, block):
        digest.update(_read(file, start, min(block, length - start)))
    return digest.hexdigest()[:_DIGITS].encode()
