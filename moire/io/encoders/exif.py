"""Bring EXIF up to date with the picture that it is written with."""

from moire.arrays import Pair, Size
from moire.io.encoders.directories import EXIF, HEADER, Field, long, rational, read_first, serialised, short

_ORIENTATION, _X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT = 0x0112, 0x011A, 0x011B, 0x0128
_PIXEL_WIDTH, _PIXEL_HEIGHT, _MAKER_NOTE, _USER_COMMENT = 0xA002, 0xA003, 0x927C, 0x9286
_UPRIGHT, _INCH = 1, 2

# The EXIF of a TIFF or raw file also tells how that file stored its pixels, which is false of any copy.
_STORAGE = {
    *range(254, 267),  # size, depth, compression and colour model
    *(273, 277, 278, 279, 280, 281, 284, 288, 289, 292, 293, 317),  # strips and samples
    *range(320, 348),  # palette, tiles, sub-pictures, alpha and sample format
    *range(512, 533),  # an embedded JPEG, and YCbCr
    *(700, 33723, 34675),  # XMP, IPTC and the profile, which are written apart
    *(34377, 37724),  # Photoshop's thumbnail and layers
    *(33550, 33922, 34264),  # GeoTIFF's map from pixels to places
    *range(50706, 52560),  # DNG
}


def updated_exif(exif: bytes, size: Size, dpi: Pair | None, *, maker_note: bool = True) -> bytes:
    """Raises `ValueError` if it is broken. The thumbnail is in the second directory, and so stays behind."""
    exif = exif.removeprefix(b"Exif\0\0")
    main = {tag: field for tag, field in read_first(exif).items() if tag not in _STORAGE}
    main[_ORIENTATION] = short(_UPRIGHT)
    for tag in (_X_RESOLUTION, _Y_RESOLUTION, _RESOLUTION_UNIT):
        main.pop(tag, None)
    if dpi:
        main |= {_X_RESOLUTION: rational(dpi[0]), _Y_RESOLUTION: rational(dpi[1]), _RESOLUTION_UNIT: short(_INCH)}
    if isinstance(shot := main.get(EXIF), dict):
        shot |= {_PIXEL_WIDTH: long(size[0]), _PIXEL_HEIGHT: long(size[1])}
        if not maker_note:
            shot.pop(_MAKER_NOTE, None)
        if exif.startswith(b"MM") and isinstance(comment := shot.get(_USER_COMMENT), Field):
            shot[_USER_COMMENT] = _little_endian_comment(comment)
    return HEADER + serialised(main, len(HEADER))


def _little_endian_comment(comment: Field) -> Field:
    """UTF-16 text follows the byte order of the EXIF around it, though its type is plain bytes."""
    code, text = comment.data[:8], comment.data[8:]
    if code != b"UNICODE\0":
        return comment
    return Field(comment.type, code + text.decode("utf-16-be", "replace").encode("utf-16-le"))
