"""HEIF, by libheif, which turns it upright. Thumbnails and depth maps are no pages."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from moire.io.decoders import colour, pillow
from moire.io.decoders.metadata import ORIENTATION, dpi_in_tags, metadata
from moire.io.decoders.pages import Pages, SizeCheck, needs_extra, unsupported
from moire.io.decoders.samples import from_samples, unmultiplied
from moire.io.picture import Picture


def open_pages(data: bytes, check_size: SizeCheck) -> Pages:
    try:
        import pillow_heif
    except ImportError as error:
        raise needs_extra("a HEIC picture", "heif") from error
    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    images = sorted(file, key=lambda image: not image.info["primary"])

    def read(index: int) -> Picture:
        check_size(images[index].size)
        return _described(_decoded(images[index]), images[index].info)

    return Pages(len(images), read)


def _decoded(image: Any) -> Picture:
    try:
        image.load()
    except (RuntimeError, SyntaxError, ValueError) as error:
        if str(error).startswith("Unsupported feature"):
            raise unsupported("this kind of HEIF") from error
        raise
    pixels = from_samples(np.array(image), image.info["bit_depth"]).pixels
    picture = Picture(unmultiplied(pixels) if image.premultiplied_alpha else pixels, image.info.get("icc_profile"))
    if codes := image.info.get("nclx_profile"):
        gamut = colour.GAMUTS.get(codes["color_primaries"], colour.SRGB)
        return colour.from_codes(picture, gamut, codes["transfer_characteristics"])
    return picture


def _described(picture: Picture, info: dict[str, Any]) -> Picture:
    iptc = next((block["data"] for block in info["metadata"] if block["type"] == "iptc"), None)
    found = metadata(info.get("exif"), info.get("xmp"), iptc)
    carrier = Image.Image()
    carrier.info["exif"] = found.exif
    tags = pillow.layout_tags(carrier)
    dpi = dpi_in_tags(tags)
    if dpi and tags.get(ORIENTATION) in (5, 6, 7, 8):
        dpi = dpi[1], dpi[0]
    return replace(picture, dpi=dpi, metadata=found)
