"""Camera raw files: developed by LibRaw, or as the sensor stored them."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base

from moire.arrays import Array
from moire.errors import ReadError
from moire.io import sniff
from moire.io.decoders import Pages, SizeCheck, needs_extra, pillow, single, unsupported
from moire.io.picture import ALL_16_BITS, Metadata, Picture

_SRGB_CURVE = (2.4, 12.92)
_LEAST_CLIP, _PILE, _LEAST_PILE = 0.7, 2e-4, 20  # of the stated white; and the share and count of values at one level
_OF_THE_PHOTO = Base.Make, Base.Model, Base.Artist, Base.Copyright, Base.ImageDescription, Base.DateTime
_OF_THE_SHOT = (
    Base.FocalLength,
    Base.FNumber,
    Base.ISOSpeedRatings,
    Base.ExposureTime,
    Base.LensModel,
    Base.DateTimeOriginal,
    Base.FocalPlaneXResolution,
    Base.FocalPlaneResolutionUnit,
    Base.ExifImageWidth,
    Base.ExifImageHeight,
)
_BAYER = ("RGGB", "BGGR", "GRBG", "GBRG")
_NOT_BAYER = "it holds no Bayer mosaic: its sensor has another layout, or it is developed already. Leave out --mosaic."


def open_raw(data: bytes, check_size: SizeCheck) -> Pages:
    with _opened(data, check_size) as raw:
        # Left to itself, LibRaw brightens until highlights clip, which makes edges look sharper than they are.
        pixels = raw.postprocess(
            use_camera_wb=True,
            output_bps=16,
            gamma=_SRGB_CURVE,
            no_auto_bright=True,
            adjust_maximum_thr=0,
            user_sat=_clips_at(raw),
        )
        exif = _exif_of(data, raw)
    return single(Picture(pixels, levels=ALL_16_BITS, metadata=Metadata(exif)))


def _clips_at(raw: Any) -> int | None:
    """The level at which the sensor's values pile up, if that is below the white that the file states."""
    values = raw.raw_image_visible[::3, ::3]
    top = int(values.max())
    is_near_white = _LEAST_CLIP * raw.white_level < top < raw.white_level
    return top if is_near_white and np.count_nonzero(values == top) >= max(_PILE * values.size, _LEAST_PILE) else None


def exif_of_raw(data: bytes) -> bytes | None:
    if not sniff.is_raw(data):
        return None
    with _opened(data, lambda size: None) as raw:
        return _exif_of(data, raw)


def _exif_of(data: bytes, raw: Any) -> bytes | None:
    """Who took it, with what and how. The maker's notes and the tags on the sensor's data hold for no copy."""
    exif, shot = Image.Exif(), {}
    with suppress(SyntaxError, OSError, ValueError, KeyError, struct.error), pillow.unguarded():
        (stated := Image.Exif()).load(data)  # most raws are TIFFs
        exif.update({tag: stated[tag] for tag in _OF_THE_PHOTO if tag in stated})
        shot = {tag: value for tag, value in {**stated, **stated.get_ifd(IFD.Exif)}.items() if tag in _OF_THE_SHOT}
        if place := stated.get_ifd(IFD.GPSInfo):
            exif[IFD.GPSInfo] = place
    if other := getattr(raw, "other", None):  # from rawpy 0.28 on
        read = other.focal_length, other.aperture, round(other.iso_speed), other.shutter_speed, raw.lens.model
        shot = {tag: value for tag, value in zip(_OF_THE_SHOT, read, strict=False) if value} | shot
        if other.artist:
            exif.setdefault(Base.Artist, other.artist)
    if shot:
        exif[IFD.Exif] = shot
    with suppress(TypeError, ValueError, struct.error):
        return exif.tobytes()[len(b"Exif\0\0") :] if exif else None
    return None


def read_mosaic(data: bytes, check_size: SizeCheck) -> tuple[Array, str]:
    """The sensor's pixels, upright, from black at 0 to white at 1; and the colours of the top left four."""
    with _opened(data, check_size) as raw:
        if raw.raw_pattern is None or raw.raw_pattern.shape != (2, 2):
            raise ReadError(_NOT_BAYER)
        sites = raw.raw_colors_visible
        black = np.array(raw.black_level_per_channel, np.float32)[sites]
        light = _upright(
            (raw.raw_image_visible - black) / ((_clips_at(raw) or raw.white_level) - black), raw.sizes.flip
        )
        layout = "".join(chr(raw.color_desc[site]) for site in _upright(sites, raw.sizes.flip)[:2, :2].ravel())
    if layout not in _BAYER:
        raise ReadError(_NOT_BAYER)
    return np.ascontiguousarray(light), layout


def _upright(pixels: Array, flip: int) -> Array:
    """LibRaw's `flip` has a bit each for mirroring the columns, mirroring the rows, and then swapping the two."""
    mirrored = pixels[:: -1 if flip & 2 else 1, :: -1 if flip & 1 else 1]
    return mirrored.T if flip & 4 else mirrored


@contextmanager
def _opened(data: bytes, check_size: SizeCheck) -> Iterator[Any]:
    try:
        import rawpy
    except ImportError as error:
        raise needs_extra("a camera raw file", "raw") from error
    try:
        with rawpy.RawPy() as raw:
            raw.open_buffer(io.BytesIO(data))
            check_size((raw.sizes.width, raw.sizes.height))
            yield raw
    except (rawpy.LibRawFileUnsupportedError, rawpy.LibRawNotImplementedError) as error:
        if sniff.is_cut_tiff(data):
            raise ValueError("it ends before its sensor data does") from error
        raise unsupported("this kind of raw file", "Develop it with the camera's software, as a TIFF.") from error
