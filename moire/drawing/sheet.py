"""A Matplotlib figure that is laid out in pixels, so that the pictures on it are never resampled."""

import io
import textwrap
import warnings
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from moire.arrays import Array, Box, as_rgb, size_of
from moire.drawing.colours import INK
from moire.drawing.views import View
from moire.io.output import write_signed

DPI = 100


def default_style() -> Any:
    """A user's own Matplotlib settings could crop or rescale the sheet."""
    return style.context("default")


class Sheet:
    """Positions are pixels from the top left."""

    def __init__(self, width: int, height: int) -> None:
        self.width, self.height = width, height
        # The extra keeps the float product from rounding down to one pixel less.
        self.figure = Figure(((width + 1e-6) / DPI, (height + 1e-6) / DPI), DPI, facecolor="white")
        FigureCanvasAgg(self.figure)

    def text(self, x: float, y: float, words: str, size: float = 10.5, *, room: int = 0, **looks: Any) -> None:
        """Plain text, wrapped to `room` pixels if that is given."""
        if room:
            words = textwrap.fill(words, int(room / (size * 0.735)))
        looks = {"color": INK, "va": "top", "linespacing": 1.35, **looks}
        self.figure.text(x / self.width, 1 - y / self.height, words, size=size, parse_math=False, **looks)

    def axes(self, box: Box) -> Axes:
        x, y, width, height = box
        return self.figure.add_axes(
            (x / self.width, 1 - (y + height) / self.height, width / self.width, height / self.height)
        )

    def pixels(self, x: int, y: int, pixels: Array) -> Axes:
        """Paste 8-bit pixels one to one. The axes that come back lie over them."""
        rgb = as_rgb(pixels)
        self.figure.figimage(rgb, x, self.height - y - len(rgb), origin="upper", zorder=-1, interpolation="nearest")
        axes = self.axes((x, y, *size_of(pixels)))
        axes.patch.set_visible(False)
        return axes

    def view(self, x: int, y: int, view: View) -> Axes:
        """Paste a view. The axes that come back count in the picture's own pixels."""
        axes = self.pixels(x, y, view.pixels)
        left, top, width, height = view.box
        axes.set(xlim=(left, left + width), ylim=(top + height, top))
        axes.set_axis_off()
        return axes

    def png(self) -> bytes:
        buffer = io.BytesIO()
        with default_style(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a file's name may be in any script
            self.figure.savefig(buffer, format="png", dpi=DPI, metadata={"Software": None})
        return buffer.getvalue()

    def save(self, path: Path) -> None:
        write_signed(path, self.png())
