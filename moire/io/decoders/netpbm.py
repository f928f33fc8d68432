"""PBM, PGM and PPM."""

import re

from moire.io.decoders import pillow
from moire.io.decoders.pages import Pages, SizeCheck, single
from moire.io.decoders.samples import by_opencv, stretched
from moire.io.picture import Picture

_WHITE = re.compile(rb"P[2356](?:(?:\s|#[^\r\n]*+)++(\d+)){3}")  # the third number of the header


def open_pages(data: bytes, check_size: SizeCheck) -> Pages:
    image = pillow.open_image(data, "PPM")
    check_size(image.size)
    if (header := _WHITE.match(data)) and int(header[1]) > 255:
        return single(Picture(stretched(by_opencv(data), int(header[1]))))
    return single(pillow.decoded(image))
