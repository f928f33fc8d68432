"""What the tags of a TIFF's page say about the picture, as against how its pixels are laid out."""

import io
from contextlib import suppress
from typing import Any

from PIL import Image

from moire.arrays import Pair
from moire.io.decoders import pillow
from moire.io.decoders.metadata import BROKEN, IPTC_RESOURCE, ORIENTATION, dpi_in_tags, metadata, photoshop_resources
from moire.io.picture import Metadata

# The document's name, description, make, model, page name, software, date, artist, computer, rating and copyright.
_DESCRIPTIVE = (269, 270, 271, 272, 285, 305, 306, 315, 316, 18246, 33432, ORIENTATION)
_WINDOWS_TEXTS = range(40091, 40096)
_DESCRIPTION, _XMP, _IPTC, _PHOTOSHOP, _EXIF, _GPS, _INTEROPERABILITY = 270, 700, 33723, 34377, 34665, 34853, 40965


def dpi_of(page: Any) -> Pair | None:
    tags = {code: page.tags[code].value for code in (282, 283, 296) if code in page.tags}
    try:
        return dpi_in_tags(
            {code: each[0] / each[1] if isinstance(each, tuple) else each for code, each in tags.items()}
        )
    except BROKEN:
        return None


def metadata_of(page: Any, data: bytes) -> Metadata:
    iptc = _stored(page, _IPTC, data) or photoshop_resources(_stored(page, _PHOTOSHOP, data)).get(IPTC_RESOURCE)
    return metadata(_exif(page, data), _stored(page, _XMP, data).rstrip(b"\0"), iptc)


def _stored(page: Any, code: int, data: bytes) -> bytes:
    tag = page.tags.get(code)
    return data[tag.valueoffset : tag.valueoffset + tag.valuebytecount] if tag else b""


def _exif(page: Any, data: bytes) -> bytes | None:
    exif = Image.Exif()
    for code in _DESCRIPTIVE:
        if value := page.tags.valueof(code):
            # As bytes, or Pillow would put a question mark for each letter beyond ASCII.
            exif[code] = int(value) if isinstance(value, int) else _stored(page, code, data).rstrip(b"\0")
    if page.is_shaped or page.is_imagej or page.is_ome:  # these describe the layout there
        exif.pop(_DESCRIPTION, None)
    exif.update({code: _stored(page, code, data) for code in _WINDOWS_TEXTS if code in page.tags})
    with pillow.unguarded():
        for code in (_EXIF, _GPS):
            with suppress(*BROKEN):
                if code in page.tags and (directory := _directory(page, code, data)):
                    exif[code] = directory
        with suppress(*BROKEN):
            return exif.tobytes() if len(exif) else None
    return None


def _directory(page: Any, code: int, data: bytes) -> dict[int, Any]:
    source = Image.Exif()
    source.endian, source.bigtiff = page.parent.byteorder, page.parent.is_bigtiff
    source.load_from_fp(io.BytesIO(data), page.offset)
    return {tag: value for tag, value in source.get_ifd(code).items() if tag != _INTEROPERABILITY}
