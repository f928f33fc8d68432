"""Bring XMP up to date. It is edited as text, so that all else stays just as its author wrote it."""

import re
from xml.parsers import expat

from moire.arrays import Pair, Size
from moire.io.encoders.directories import fraction

_TIFF = "http://ns.adobe.com/tiff/1.0/"
_EXIF = "http://ns.adobe.com/exif/1.0/"
_BASIC = "http://ns.adobe.com/xap/1.0/"
_NOTE = "http://ns.adobe.com/xmp/note/"


def updated_xmp(xmp: bytes, size: Size, dpi: Pair | None) -> bytes:
    """Raises `ValueError` if it is broken."""
    text = xmp.rstrip(b"\0").decode("utf-8-sig").strip()
    try:
        expat.ParserCreate().Parse(text, True)
    except expat.ExpatError as error:
        raise ValueError("not XML") from error
    width, height = map(str, size)
    x_dpi, y_dpi = ("{}/{}".format(*fraction(each)) for each in dpi) if dpi else (None, None)
    changes: dict[str, dict[str, str | None]] = {
        _TIFF: {
            "Orientation": "1",
            "ImageWidth": width,
            "ImageLength": height,
            "XResolution": x_dpi,
            "YResolution": y_dpi,
            "ResolutionUnit": "2" if dpi else None,
        },
        _EXIF: {"PixelXDimension": width, "PixelYDimension": height},
        _BASIC: {"Thumbnails": None},
        _NOTE: {"HasExtendedXMP": None},  # it points to other segments of the source file
    }
    for namespace, properties in changes.items():
        for prefix in set(re.findall(rf"""xmlns:([\w.-]+)\s*=\s*["']{re.escape(namespace)}["']""", text)):
            for name, value in properties.items():
                text = _with_property(text, f"{prefix}:{name}", value)
    packet, end_mark, rest = text.partition("<?xpacket end")
    return (packet.rstrip() + end_mark + rest).encode()  # the padding counts against JPEG's limit


def _with_property(text: str, name: str, value: str | None) -> str:
    """Set a property where it occurs, as an attribute or as an element. `None` removes it."""
    tag = re.escape(name)
    attribute = rf"""\s{tag}\s*=\s*("[^"]*"|'[^']*')"""
    element = rf"(<{tag}(?:\s[^>]*)?(?<!/)>).*?(</{tag}\s*>)"
    text = re.sub(attribute, f' {name}="{value}"' if value else "", text)
    return re.sub(element, rf"\g<1>{value}\g<2>" if value else "", text, flags=re.DOTALL)
