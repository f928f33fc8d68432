"""JPEG 2000, in its container or as a bare stream."""

from dataclasses import replace

from moire.io.decoders import colour, pillow
from moire.io.decoders.boxes import inside
from moire.io.decoders.pages import Pages, SizeCheck, single
from moire.io.decoders.samples import from_samples

_STREAM = b"\xff\x4f\xff\x51"
_FIRST_COMPONENT = 42  # in the stream: a bit for signed samples, and their depth less one


def open_pages(data: bytes, check_size: SizeCheck) -> Pages:
    image, file = pillow.open_image(data, "JPEG2000"), memoryview(data)
    check_size(image.size)
    stream = file if data.startswith(_STREAM) else inside(file, b"jp2c")
    signed, bits = stream[_FIRST_COMPONENT] >> 7, (stream[_FIRST_COMPONENT] & 0x7F) + 1
    stated = inside(file, b"jp2h", b"colr")
    profile = bytes(stated[3:]) if stated and stated[0] in (2, 3) else None
    if bits == 8 and not signed:
        image.info["icc_profile"] = profile
        picture = pillow.decoded(image)
    else:
        import imagecodecs

        picture = replace(from_samples(imagecodecs.jpeg2k_decode(data), bits), profile=profile)
        if image.mode == "CMYK":
            picture = colour.from_cmyk(picture.pixels, profile)
    return single(pillow.described(picture, image))
