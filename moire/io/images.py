"""The one way to load a picture, from a file or an array."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, UnidentifiedImageError

from moire.arrays import Array, Size, checked_image, has_alpha, white
from moire.errors import ArgumentError, ReadError
from moire.io import sniff
from moire.io.decoders import INDEXED_MODES, Pages, open_pages, raw
from moire.io.files import EMPTY, check_readable, refused
from moire.io.picture import Picture

Source = str | os.PathLike[str] | ArrayLike | Image.Image

MAX_MEGAPIXELS = 300.0  # above any camera; a small file can claim a size that would exhaust the memory


def read_picture(
    path: str | os.PathLike[str], max_megapixels: float = MAX_MEGAPIXELS, name: str | None = None
) -> Picture:
    """Decode a file's first page by its content, upright and at full depth. Errors call it `name`, if that is given."""
    with _naming(name or os.fspath(path)):
        return decode_bytes(_content(Path(path)), max_megapixels)


def read_pages(
    path: str | os.PathLike[str], max_megapixels: float = MAX_MEGAPIXELS, name: str | None = None
) -> Iterator[Picture]:
    """Each page of a file, or each frame of an animation, one at a time."""
    with _naming(name or os.fspath(path)):
        data = _content(Path(path))
        with _explaining(data):
            pages = _opened(data, max_megapixels)
            for index in range(pages.total):
                yield pages.read(index)


def load(source: Source, max_megapixels: float = MAX_MEGAPIXELS, name: str | None = None) -> tuple[Array, str | None]:
    """The picture as a viewer sees it, grey or RGB, and the name of its file if it has one."""
    picture, file = open_picture(source, max_megapixels, name)
    return as_seen(picture.pixels), file


def load_undeveloped(source: Source, max_megapixels: float = MAX_MEGAPIXELS) -> tuple[Array, str | None, str | None]:
    """A raw file's mosaic with its Bayer layout, or any other picture with None; and the name of its file."""
    if not isinstance(source, str | os.PathLike):
        return load(source)[0], None, None
    file = os.fspath(source)
    with _naming(file):
        data = _content(Path(file))
        if not sniff.is_raw(data):
            return as_seen(decode_bytes(data, max_megapixels).pixels), None, file
        with _explaining(data):
            return *raw.read_mosaic(data, partial(_check_size, max_megapixels)), file


def open_picture(
    source: Source, max_megapixels: float = MAX_MEGAPIXELS, name: str | None = None
) -> tuple[Picture, str | None]:
    if isinstance(source, str | os.PathLike):
        return read_picture(source, max_megapixels, name), os.fspath(source)
    indexed = isinstance(source, Image.Image) and source.mode in INDEXED_MODES
    if isinstance(source, Image.Image) and source.mode not in ("L", "LA", "RGB", "RGBA", "I;16", "F"):
        source = source.convert("RGBA")  # as an array, a palette image would be its indices
    pixels = checked_image(source)  # type: ignore[arg-type]
    if pixels.dtype.kind == "f" and abs(pixels[::4, ::4]).mean() > 4:
        raise ArgumentError("A float image must be on a 0 to 1 scale. Divide it by its white level, such as 255.")
    return Picture(pixels, indexed=indexed), None


def as_seen(pixels: Array) -> Array:
    """Grey or RGB, contiguous, with any transparency laid over a white page."""
    if pixels.dtype.kind == "f":
        pixels = pixels.astype(np.float32, copy=False)
    if has_alpha(pixels):
        pixels = _over_white(pixels)
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2:] == (1,) else pixels)


def _over_white(pixels: Array) -> Array:
    top, result = np.float32(white(pixels)), np.empty_like(pixels[..., :-1])
    for row in range(0, len(pixels), 256):  # in strips, to spare a float copy of the whole picture
        strip = pixels[row : row + 256]
        mixed = top - (top - strip[..., :-1]) * (strip[..., -1:] / top)
        result[row : row + 256] = mixed if pixels.dtype.kind == "f" else np.rint(mixed)
    return result


def decode_bytes(data: bytes, max_megapixels: float) -> Picture:
    """The first page, with a note if there are more."""
    with _explaining(data):
        pages = _opened(data, max_megapixels)
        picture = pages.read(0)
    if pages.total == 1:
        return picture
    parts = "pages" if picture.duration_ms is None else "frames"
    return replace(picture, notes=(*picture.notes, f"Only the first of its {pages.total} {parts} was read."))


def _opened(data: bytes, max_megapixels: float) -> Pages:
    return open_pages(data, partial(_check_size, max_megapixels))


def _check_size(max_megapixels: float, size: Size) -> None:
    if (megapixels := size[0] * size[1] / 1e6) > max_megapixels:
        raise ReadError(
            f"at {size[0]} × {size[1]} it has {megapixels:.4g} megapixels, above the limit of {max_megapixels:g}. "
            "Raise the limit with --max-megapixels."
        )


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        raise ReadError(f"Cannot read {name}: {error}") from error.__cause__


@contextmanager
def _explaining(data: bytes) -> Iterator[None]:
    try:
        yield
    except ReadError:
        raise
    except MemoryError as error:
        raise ReadError("there is not enough memory to decode it. Close other programs, or use --jobs 1.") from error
    except Exception as error:  # each decoder has its own errors, and damaged data reaches all of them
        raise ReadError(_cause(data[:1000], error)) from error


def _cause(head: bytes, error: Exception) -> str:
    if sniff.is_picture(head):
        unidentified = isinstance(error, UnidentifiedImageError | LookupError)
        detail = "its header is broken" if unidentified else " ".join(str(error).split()).rstrip(".")
        return f"the file is cut short or damaged ({detail}). Copy or export it again."
    if kind := sniff.unsupported_format(head):
        return f"{kind} is unsupported. Export it as PNG or as a plain TIFF."
    if sniff.is_clip(head):
        return "it is a clip. This takes a picture; analyze, live, unfold and wheel take clips."
    return "it is not a picture in a known format. Use JPEG, PNG, TIFF, WebP, AVIF, GIF, BMP, HEIC or camera raw."


def _content(path: Path) -> bytes:
    check_readable(path, "picture", pipes=True)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise refused(error) from error
    if not data:
        raise ReadError(EMPTY)
    return data
