"""Frames of one scene, one at a time: from a clip, a folder in natural order, or a list."""

import os
from collections.abc import Generator, Iterable, Sized
from pathlib import Path

from moire.arrays import Array, size_of
from moire.errors import ArgumentError, ReadError
from moire.io.folders import pictures
from moire.io.images import Source, load
from moire.io.video.clips import Clip, is_clip


def frames_of(source: str | os.PathLike[str] | Iterable[Source], start: float = 0.0) -> Generator[Array, None, None]:
    size = None
    for name, pixels in _named(source, start):
        if size_of(pixels) != (size := size or size_of(pixels)):
            sizes = "{} × {}, but the first is {} × {}".format(*size_of(pixels), *size)
            raise ReadError(f"The frames differ in size: {name} is {sizes}. Give the frames of one burst only.")
        yield pixels


def count_of(source: str | os.PathLike[str] | Iterable[Source]) -> int:
    """The frames of a folder or a list. 0 for a clip or a generator, which would have to be read to tell."""
    if isinstance(source, str | os.PathLike):
        return 0 if is_clip(Path(source)) else len(list(pictures([os.fspath(source)])))
    return len(source) if isinstance(source, Sized) else 0


def _named(source: str | os.PathLike[str] | Iterable[Source], start: float) -> Iterable[tuple[str, Array]]:
    if isinstance(source, str | os.PathLike) and is_clip(Path(source)):
        yield from ((f"the one at {frame.time:.2f} s", frame.pixels) for frame in Clip(source) if frame.time >= start)
        return
    if start:
        raise ArgumentError("A start is only for clips.")
    if isinstance(source, str | os.PathLike):
        listed = list(pictures([os.fspath(source)]))
        if problem := next((problem for _, problem in listed if problem), None):
            raise problem
        source = [name for name, _ in listed]
    if not isinstance(source, Iterable):
        raise ArgumentError("Give a clip, a folder, or a list of frames.")
    for number, each in enumerate(source, 1):
        pixels, name = load(each)
        yield name or f"number {number}", pixels
