"""From a file's bytes to upright pixels at their full depth. Each format goes to the library that reads it rightly."""

from importlib import import_module

from moire.io import sniff
from moire.io.decoders.pages import Pages, SizeCheck
from moire.io.decoders.pillow import INDEXED_MODES

__all__ = ["INDEXED_MODES", "Pages", "open_pages"]

# The formats with a module of their own, which is imported when the first such file comes. Pillow reads the rest.
_MODULES = {
    "JPEG": "jpeg",
    "PNG": "png",
    "TIFF": "tiff",
    "AVIF": "avif",
    "HEIF": "heif",
    "JPEG2000": "jpeg2000",
    "JXL": "jpegxl",
    "PPM": "netpbm",
    "PSD": "psd",
    "RAW": "raw",
}


def open_pages(data: bytes, check_size: SizeCheck) -> Pages:
    """`check_size` sees the size in each page's header, before any of its pixels is decoded."""
    kind = "RAW" if sniff.is_raw(data) else sniff.picture_format(data[:64])
    if kind is None:
        raise ValueError("its header is broken")
    decoder = import_module(f"{__name__}.{_MODULES.get(kind, 'pillow')}")
    pages: Pages = decoder.open_pages(data, check_size)
    return pages
