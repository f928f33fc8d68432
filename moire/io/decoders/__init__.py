"""From a file's bytes to upright pixels at their full depth. Each format goes to the library that reads it rightly."""

import io
import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import cv2
import numpy as np
import simplejpeg
from PIL import Image, UnidentifiedImageError

from moire.arrays import Array, Size, has_alpha, to_unit, white
from moire.errors import ReadError
from moire.io import sniff
from moire.io.opencv_log import quiet_opencv
from moire.io.picture import Picture

# Not every format of Pillow's: some start other programs, and some take any bytes for a picture.
_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "AVIF", "GIF", "BMP", "PPM", "JPEG2000")
_ORIENTATION, _BITS_PER_SAMPLE, _PHOTOMETRIC = 0x0112, 258, 262
_TIFFFILE_READS = ("NONE", "ADOBE_DEFLATE", "DEFLATE", "PACKBITS", "LZMA")
_pillow_settings = threading.Lock()

INDEXED_MODES = ("1", "P")

SizeCheck = Callable[[Size], None]


def decode(data: bytes, check_size: SizeCheck) -> Picture:
    """`check_size` sees the size in the header, before any pixel is decoded."""
    if sniff.is_raw(data):
        return _raw(data, check_size)
    if sniff.is_heif(data):
        return _heif(data, check_size)
    try:
        image = _open(data)
    except UnidentifiedImageError:
        if not data.startswith(sniff.TIFF_SIGNATURES):
            raise
        return _deep_tiff(data, check_size)
    check_size(image.size)
    indexed = image.mode in INDEXED_MODES
    profile = image.info.get("icc_profile") if image.mode not in ("CMYK", "LAB") else None
    if image.format == "TIFF":
        deep = image.mode in ("RGB", "RGBA") and max(image.tag_v2.get(_BITS_PER_SAMPLE, (8,))) > 8  # type: ignore[attr-defined]
        return _deep_tiff(data, check_size) if deep else Picture(_tiff(image), profile, indexed)
    if image.format == "PNG":
        pixels = _png(image, data)
    elif image.format in ("JPEG", "MPO"):
        pixels = _jpeg(image, data)
    else:
        pixels = _by_pillow(image)
    return Picture(_upright(pixels, _orientation(image)), profile, indexed)


@contextmanager
def _pillow_unguarded() -> Iterator[None]:
    """Pillow's own size limit is below what phones make; ours is checked instead. Its setting is global."""
    with _pillow_settings, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def _open(data: bytes) -> Image.Image:
    Image.preinit() if data.startswith((b"\xff\xd8", b"\x89PNG")) else Image.init()  # the rarer ones load slowly
    with _pillow_unguarded():
        return Image.open(io.BytesIO(data), formats=[name for name in _FORMATS if name in Image.OPEN])


def _orientation(image: Image.Image) -> object:
    try:
        with _pillow_unguarded():
            return image.getexif().get(_ORIENTATION)
    except (OSError, SyntaxError, ValueError):  # broken metadata does not spoil the pixels
        return None


def _upright(pixels: Array, orientation: object) -> Array:
    if orientation in (5, 6, 7, 8):
        pixels = cv2.transpose(pixels)
    for flip, orientations in ((1, (2, 6)), (-1, (3, 7)), (0, (4, 8))):
        if orientation in orientations:
            return np.asarray(cv2.flip(pixels, flip))
    return pixels


def _jpeg(image: Image.Image, data: bytes) -> Array:
    """libjpeg paints what is missing grey and only warns; simplejpeg turns the warning into an error."""
    grey = image.mode == "L"
    if image.mode == "CMYK":
        _strict_jpeg(data, "CMYK")
        return _by_pillow(image)
    pixels = _strict_jpeg(data, "GRAY" if grey else "RGB")
    if pixels is None:
        return _by_pillow(image)
    return pixels[..., 0] if grey else pixels


def _strict_jpeg(data: bytes, colourspace: str) -> Array | None:
    """None for a harmless oddity, such as padding between segments, which Pillow passes over."""
    try:
        pixels: Array = simplejpeg.decode_jpeg(data, colourspace)
    except ValueError as error:
        if any(sign in str(error).lower() for sign in ("premature end", "bad huffman", "instead of rst")):
            raise
        return None
    return pixels


def _png(image: Image.Image, data: bytes) -> Array:
    _open(data).verify()  # only this checks the pixel data's checksum
    bit_depth, colour_type = data[24], data[25]
    if bit_depth < 16 or colour_type == 0:
        return _by_pillow(image)
    pixels = _by_opencv(data)
    return np.ascontiguousarray(pixels[..., [0, 3]]) if colour_type == 4 else pixels


def _tiff(image: Image.Image) -> Array:
    """Pillow turns a TIFF upright itself."""
    pixels, white_is_zero = _by_pillow(image), image.tag_v2.get(_PHOTOMETRIC) == 0  # type: ignore[attr-defined]
    return ~pixels if pixels.dtype == np.uint16 and white_is_zero else pixels


def _deep_tiff(data: bytes, check_size: SizeCheck) -> Picture:
    """tifffile reads every layout but few compressions. OpenCV reads every compression, but garbles some layouts."""
    import tifffile

    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        check_size((page.imagewidth, page.imagelength))
        if page.photometric not in (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.MINISBLACK):
            raise ReadError("its colours are neither RGB nor grey. Convert it to RGB and save it again.")
        in_planes = page.axes.startswith("S")
        if page.compression.name in _TIFFFILE_READS and page.predictor != tifffile.PREDICTOR.FLOATINGPOINT:  # type: ignore[attr-defined]
            pixels = np.moveaxis(page.asarray(), 0, -1) if in_planes else page.asarray()
            pixels = np.ascontiguousarray(pixels[..., :4] if pixels.ndim == 3 else pixels)
            pixels = pixels if pixels.dtype in (np.uint8, np.uint16) else _unit_floats(pixels)
            return Picture(
                _upright(_plain_alpha(pixels, page.extrasamples), page.tags.valueof(_ORIENTATION)), page.iccprofile
            )
        if in_planes or page.samplesperpixel == 2 or page.dtype == np.float16:
            raise ReadError("this TIFF's layout cannot be read with its compression. Save it with ZIP or with none.")
        return Picture(_plain_alpha(_by_opencv(data), page.extrasamples), page.iccprofile)


def _plain_alpha(pixels: Array, extra_samples: tuple[int, ...]) -> Array:
    """A TIFF's extra channel is of no stated meaning (0), alpha that the colours were multiplied by (1), or alpha."""
    if not has_alpha(pixels) or extra_samples[:1] not in ((0,), (1,)):
        return pixels
    if extra_samples[0] == 0:
        return np.ascontiguousarray(pixels[..., :3] if pixels.shape[2] == 4 else pixels[..., 0])
    colour = pixels[..., :-1] / np.maximum(to_unit(pixels[..., -1:]), 1e-6)
    plain = pixels.copy()
    plain[..., :-1] = colour if pixels.dtype.kind == "f" else np.minimum(np.rint(colour), white(pixels))
    return plain


def _by_pillow(image: Image.Image) -> Array:
    if image.format == "TIFF":  # the one format that checks its size again as it loads
        with _pillow_unguarded():
            image.load()
    if image.mode.startswith("I;16"):
        return np.asarray(image).astype(np.uint16)
    if image.mode in ("I", "F"):
        return _unit_floats(np.asarray(image))
    mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
    if image.has_transparency_data:
        mode += "A"
    pixels = np.asarray(image if image.mode == mode else image.convert(mode))
    if has_alpha(pixels) and pixels[..., -1].min() == 255:
        return np.ascontiguousarray(pixels[..., 0] if mode == "LA" else pixels[..., :3])
    return pixels


@quiet_opencv()
def _by_opencv(data: bytes) -> Array:
    """Pillow cuts deep colour to 8 bits."""
    pixels: Array | None = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None:
        raise ValueError("its pixel data cannot be decoded")
    if pixels.ndim == 3 and pixels.shape[2] >= 3:
        pixels = pixels.take([2, 1, 0, 3][: pixels.shape[2]], axis=2)
    return pixels if pixels.dtype in (np.uint8, np.uint16) else _unit_floats(pixels)


def _unit_floats(pixels: Array) -> Array:
    """Such files state no white. Most use 1; where most pixels lie far above it, the next integer range is meant."""
    values = pixels.astype(np.float32)
    if not np.isfinite(values).all():
        raise ReadError("it holds NaN or infinity. Replace those values and save it again.")
    if pixels.dtype.kind == "f" and np.percentile(values[::4, ::4], 90) <= 4:
        return values
    brightest = float(values.max())
    return values / np.float32(next((top for top in (255, 65535) if brightest <= top * 1.1), brightest))


def _heif(data: bytes, check_size: SizeCheck) -> Picture:
    try:
        import pi_heif
    except ImportError as error:
        raise _needs_extra("a HEIC picture", "heif") from error
    file = pi_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False)
    check_size(file.size)
    return Picture(np.array(file), file.info.get("icc_profile"))


def _raw(data: bytes, check_size: SizeCheck) -> Picture:
    try:
        import rawpy
    except ImportError as error:
        raise _needs_extra("a camera raw file", "raw") from error
    with rawpy.RawPy() as raw:
        raw.open_buffer(io.BytesIO(data))
        check_size((raw.sizes.width, raw.sizes.height))
        return Picture(raw.postprocess(use_camera_wb=True, output_bps=16, gamma=(2.4, 12.92)))


def _needs_extra(kind: str, extra: str) -> ReadError:
    return ReadError(
        f'it is {kind}, which needs the extra "{extra}". In the moire folder run: pip install ".[{extra}]"'
    )
