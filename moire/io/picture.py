"""One page of a picture file, with all that a faithful copy of it needs."""

from dataclasses import dataclass, field, replace

from moire.arrays import Array, Pair, size_of


@dataclass(frozen=True)
class Levels:
    """For a file of floats or of signed or wide integers: it stores `black + pixels * (white - black)` as `dtype`."""

    dtype: str
    black: float
    white: float


@dataclass(frozen=True)
class Metadata:
    """Each as its standard serialises it. `exif` is a TIFF structure, with no prefix, and `iptc` is IIM records."""

    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None


@dataclass(frozen=True, eq=False)
class Picture:
    """Upright pixels: grey or RGB, with alpha last if there is any. `profile` is their ICC profile."""

    pixels: Array = field(repr=False)
    profile: bytes | None = field(default=None, repr=False)
    indexed: bool = False  # stored with a palette, or in one bit
    dpi: Pair | None = None  # of the upright picture
    levels: Levels | None = None
    metadata: Metadata = field(default=Metadata(), repr=False)  # as in the file, with its orientation still in it
    duration_ms: float | None = None  # of a frame of an animation
    loops: int = 0  # how often an animation plays; 0 is for ever
    notes: tuple[str, ...] = ()  # sentences on what was converted, or could not be read

    def resized(self, pixels: Array) -> "Picture":
        """With these pixels, of another size. The print size stays, so the dpi changes."""
        (width, height), (new_width, new_height) = size_of(self.pixels), size_of(pixels)
        dpi = self.dpi and (self.dpi[0] * new_width / width, self.dpi[1] * new_height / height)
        return replace(self, pixels=pixels, dpi=dpi)
