"""AVIF. Pillow tells neither its depth nor its tone curve, so those are read from the boxes."""

import math
import struct
from dataclasses import replace

from moire.io.decoders import colour, pillow
from moire.io.decoders.boxes import boxes, inside
from moire.io.decoders.pages import Pages, SizeCheck
from moire.io.decoders.samples import from_samples
from moire.io.picture import Picture

Properties = list[tuple[bytes, memoryview]]

_SAMPLE_ENTRY = 94  # bytes from the start of a track's stsd to its first entry's boxes


def open_pages(data: bytes, check_size: SizeCheck) -> Pages:
    image, file = pillow.open_image(data, "AVIF"), memoryview(data)
    track = inside(file, b"moov", b"trak")
    properties = list(boxes(inside(track, b"mdia", b"minf", b"stbl", b"stsd")[_SAMPLE_ENTRY:])) or _of_primary(file)
    bits = _depth(properties + list(boxes(inside(file, b"meta", b"iprp", b"ipco"))))

    def read(_: int) -> Picture:
        if bits == 8:
            picture = pillow.decoded(image)
        elif track:  # imagecodecs corrupts memory when it is asked for one frame of several
            picture = replace(pillow.decoded(image), notes=(pillow.SHALLOW_FRAMES,))
        else:
            picture = replace(_deep(data, bits), profile=image.info.get("icc_profile"))
        for kind, content in properties:
            if kind == b"colr" and bytes(content[:4]) == b"nclx":
                primaries, transfer = struct.unpack_from(">HH", content, 4)
                picture = colour.from_codes(picture, colour.GAMUTS.get(primaries, colour.SRGB), transfer)
                break
        return pillow.described(picture, image)

    return pillow.frames(image, check_size, read, _loops(track))


def _deep(data: bytes, bits: int) -> Picture:
    import imagecodecs

    return from_samples(imagecodecs.avif_decode(data), bits)


def _of_primary(file: memoryview) -> Properties:
    """Only the main picture's: a gain map beside it has a depth and a curve of its own."""
    primary = int.from_bytes(inside(file, b"meta", b"pitm")[4:])
    listed = list(boxes(inside(file, b"meta", b"iprp", b"ipco")))
    links = inside(file, b"meta", b"iprp", b"ipma")
    if not links:
        return []
    item_bytes, link_bytes = 4 if links[0] else 2, 2 if links[3] & 1 else 1
    start = 8
    while start + item_bytes < len(links):
        first = start + item_bytes + 1
        end = first + links[first - 1] * link_bytes
        if int.from_bytes(links[start : first - 1]) == primary:
            essential = 1 << (8 * link_bytes - 1)
            numbers = [int.from_bytes(links[at : at + link_bytes]) % essential for at in range(first, end, link_bytes)]
            return [listed[number - 1] for number in numbers if number]
        start = end
    return []


def _depth(properties: Properties) -> int:
    for kind, content in properties:
        if kind == b"pixi":
            return content[5]
        if kind == b"av1C":
            return 12 if content[2] & 0x20 else 10 if content[2] & 0x40 else 8
    return 8


def _loops(track: memoryview) -> int:
    """The track lasts as long as all its plays, and its edit list says how long one is."""
    edits, header = inside(track, b"edts", b"elst"), inside(track, b"tkhd")
    if not edits or not header:
        return 0
    if not edits[3] & 1:
        return 1
    once = int.from_bytes(edits[8:16] if edits[0] else edits[8:12])
    whole = int.from_bytes(header[28:36] if header[0] else header[20:24])
    endless = whole >= 2**31 - 1
    return 0 if endless or not once else math.ceil(whole / once)
