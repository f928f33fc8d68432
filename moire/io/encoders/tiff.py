"""TIFF of any depth and any number of pages."""

import io
import struct
from collections.abc import Sequence

from moire.arrays import has_alpha
from moire.io.encoders import directories
from moire.io.encoders.fitting import is_grey
from moire.io.encoders.formats import Encoded, Settings
from moire.io.picture import Picture

_XMP, _IPTC = 700, 33723
_BYTE, _UNDEFINED = 1, 7


def write_tiff(pages: Sequence[Picture], settings: Settings) -> Encoded:
    import tifffile

    buffer = io.BytesIO()
    with tifffile.TiffWriter(buffer, byteorder="<") as writer:
        for page in pages:
            blocks = [(_XMP, _BYTE, page.metadata.xmp), (_IPTC, _UNDEFINED, page.metadata.iptc)]
            writer.write(
                page.pixels,
                photometric="minisblack" if is_grey(page.pixels) else "rgb",
                planarconfig="contig" if page.pixels.ndim == 3 else None,
                extrasamples=["unassalpha"] if has_alpha(page.pixels) else None,
                compression="zlib",
                resolution=page.dpi,
                resolutionunit="inch" if page.dpi else None,
                iccprofile=page.profile,
                extratags=[(tag, kind, len(block), block, False) for tag, kind, block in blocks if block],
                software=False,
                metadata=None,
            )
    data = buffer.getvalue()
    return Encoded(_with_exif(data, pages) if any(page.metadata.exif for page in pages) else data)


def _with_exif(data: bytes, pages: Sequence[Picture]) -> bytes:
    """tifffile writes no EXIF. So each page gets a new directory at the end, which points to the same pixels."""
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        offsets = [page.offset for page in file.pages]
    result = bytearray(directories.even(data))
    next_offset = 0
    for page, old_offset in reversed(list(zip(pages, offsets, strict=True))):  # each must know where the next lies
        exif = directories.read_first(page.metadata.exif) if page.metadata.exif else {}
        merged = exif | directories.read(data, old_offset)
        offset = len(result)
        result += directories.serialised(merged, offset, next_offset)
        next_offset = offset
    struct.pack_into("<I", result, 4, next_offset)
    return bytes(result)
