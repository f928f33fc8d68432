"""An argument that names a picture: a file, or a target such as `lines:0.22@30`."""

from pathlib import Path

from moire import targets
from moire.arrays import Array
from moire.photos.compare import TARGET_SOURCE_SIZE
from moire.targets.spelling import looks_like_target


def target_or_name(name: str) -> Array | str:
    if looks_like_target(name) and not Path(name).exists():
        return targets.render(targets.parse(name, TARGET_SOURCE_SIZE), TARGET_SOURCE_SIZE)
    return name
