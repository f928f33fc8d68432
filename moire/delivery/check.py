"""`check`: a picture or a clip that something else made, against its original."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeGuard

from PIL import Image

from moire.arrays import has_alpha, positive
from moire.delivery.clips import checked_clip
from moire.delivery.outputs import placed_output, placed_result
from moire.detect.copies.placing import Placement
from moire.errors import ArgumentError
from moire.io.folders import is_clip
from moire.io.images import MAX_MEGAPIXELS, Source, as_seen, is_file, name_of, open_picture
from moire.io.picture import Picture
from moire.io.video.clips import Clip
from moire.photos.copies import PlacedCopy, PlacingError, likeliest
from moire.photos.findings import Assessed
from moire.photos.pictures import photo_of
from moire.photos.report.sentences import DELIVERED
from moire.photos.results import Check
from moire.targets.patterns import Target
from moire.threads import meanwhile, serial_blas

Transform = Callable[[Image.Image], Any]
Named = tuple[Picture, str | None]


@serial_blas()
def check(original: Source, delivered: Source | Transform, *, max_megapixels: float = MAX_MEGAPIXELS) -> Check:
    """Judge what a thumbnailer, an encoder or a data loader made of a picture or a clip.

    The copy may be cropped, padded, turned, mirrored, enlarged, sharpened, changed in tone, compressed, or under a
    small logo. One that cannot be placed in its original is a `ReadError`. Two clips give a `ClipCheck`.

    `delivered` may be a function. It gets the original as an RGB Pillow image, and returns a Pillow image, an array or
    a tensor of any size: also as floats, normalised, or with the channels first.
    """
    limit = positive(max_megapixels, "limit in megapixels")
    if any(
        isinstance(each, str | os.PathLike) and os.fspath(each) and Path(each).is_dir()
        for each in (original, delivered)
    ):
        raise ArgumentError("This takes one pair. For folders, call check_many.")
    if is_clip_path(original) and is_clip_path(delivered):
        return record_of(checked_clip(Clip(original), Clip(delivered)).assessed)  # type: ignore[arg-type]
    if is_clip_path(original) or is_clip_path(delivered):
        raise mixed_kinds(_name(original, "the original"), _name(delivered, "the copy"), is_clip_path(delivered))
    if is_transform(delivered):
        placed = placed_result(photo_of(*open_picture(original, limit)), delivered)
    elif _is_a_picture_as_such(delivered):
        placed = placed_copy(*_both_opened(original, delivered, limit))
    else:
        placed = placed_output(photo_of(*open_picture(original, limit)), delivered)
    return record_of(checked(placed))


def _both_opened(original: Source, copy: Source, max_megapixels: float) -> tuple[Named, Named]:
    """A decoder takes one core. Only a path is read on another thread: a caller's own objects may not allow that."""
    opened = partial(open_picture, copy, max_megapixels)
    second = meanwhile(opened) if isinstance(copy, str | os.PathLike) else opened
    return open_picture(original, max_megapixels), second()


def placed_copy(original: Named, copy: Named, like: Placement | None = None) -> PlacedCopy:
    """What is transparent may have been laid over black, as well as over white.

    `like` is where the copy lies in another original. It is then sought only as it was there.
    """
    picture, file = original
    delivered = photo_of(copy[0].like(picture.levels), copy[1])
    placed = PlacedCopy.of(photo_of(picture, file), delivered, like)
    if placed.is_beyond_doubt or not has_alpha(picture.pixels) or has_alpha(copy[0].pixels):
        return placed
    over_black = PlacedCopy.of(replace(placed.original, pixels=as_seen(picture.pixels, paper=0.0)), delivered, like)
    return likeliest(placed, over_black)


def checked(placed: PlacedCopy) -> Assessed:
    return placed.as_check(placed.judged(DELIVERED), placed.copy.file)


def record_of(assessed: Assessed) -> Check:
    assert isinstance(assessed.analysis, Check)
    return assessed.analysis


def is_transform(given: object) -> TypeGuard[Transform]:
    return callable(given) and not isinstance(given, Target)


def _is_a_picture_as_such(given: Any) -> TypeGuard[Source]:
    """A bare array may also be a network's input, with any range and order of channels."""
    return is_file(given) or isinstance(given, str | bytes | Image.Image | Picture | Target)


def is_clip_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and is_clip(Path(source))


def mixed_kinds(original: str, copy: str, is_copy_a_clip: bool) -> PlacingError:
    one, other = ("a clip", "a picture") if is_copy_a_clip else ("a picture", "a clip")
    return PlacingError(f"Cannot compare {copy} with {original}: it is {one}, and that is {other}. Name two of a kind.")


def _name(source: Any, otherwise: str) -> str:
    return name_of(source) or otherwise
