"""From pixels to a file's bytes, in the format that a suffix names."""

from moire.io.encoders.formats import FORMATS, Encoded
from moire.io.encoders.pages import encode, encode_pages, write_pages, write_picture

__all__ = ["FORMATS", "Encoded", "encode", "encode_pages", "write_pages", "write_picture"]
