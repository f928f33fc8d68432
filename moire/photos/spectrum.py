"""`spectrum`: the sinusoids that a whole picture holds, as peaks, sentences and a figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from moire.arrays import Array, size_of
from moire.drawing import views, words
from moire.drawing.colours import MUTED
from moire.image.colour import plane
from moire.io.images import MAX_MEGAPIXELS, Source, load
from moire.names import printable
from moire.spectral.spectrum import Peak, peaks_of
from moire.threads import serial_blas

if TYPE_CHECKING:
    from moire.drawing.sheet import Sheet

SIDE, ROW, LISTED = 440, 560, 8
CROWDED = 14 / SIDE  # cycles per pixel: the numbers of nearer peaks would hide each other


@serial_blas()
def find_peaks(image: Source, *, max_megapixels: float = MAX_MEGAPIXELS) -> list[Peak]:
    """The peaks in the spectrum of a whole picture's brightness, strongest first. Noise and edges give none.

    Amplitudes are averages over the picture, so a small pattern reads weak; `analyze` finds those locally.
    """
    return peaks_of(plane(load(image, max_megapixels)[0]))


def peak_sentences(name: str, found: Sequence[Peak]) -> list[str]:
    if not found:
        return [f"{name}: no peaks stand above the noise. To find a small pattern, use moire analyze."]
    return [f"{name}: {words.counted(len(found), 'peak')}."] + [
        f"  Lines {words.spacing(peak.frequency)}, amplitude {peak.amplitude:.3f} "
        f"({1 / peak.period:.4f} cycles per pixel)."
        for peak in found
    ]


@dataclass(frozen=True)
class Row:
    """What the figure needs of one picture, so that the picture itself need not be kept."""

    name: str
    view: views.View
    amplitudes: Array
    peaks: Sequence[Peak]

    @classmethod
    def of(cls, name: str, image: Array, peaks: Sequence[Peak]) -> "Row":
        from moire.drawing import spectra  # Matplotlib is slow to import

        size = size_of(image)
        factor = max(views.whole_factor(size, (SIDE, SIDE)), 1)
        view = views.close_up(image, (size[0] / 2, size[1] / 2), (SIDE, SIDE), factor)
        return cls(name, view, spectra.whole_spectrum(plane(image), SIDE), peaks)


def spectrum_figure(rows: Sequence[Row]) -> "Sheet":
    """Each picture beside its spectrum, with the peaks marked."""
    from moire.drawing import spectra
    from moire.drawing.sheet import Sheet, default_style

    with default_style():
        sheet = Sheet(1400, ROW * len(rows) + 20)
        for index, row in enumerate(rows):
            top = ROW * index + 70
            sheet.text(
                30, top - 52, f"{printable(row.name[-80:])}: {words.counted(len(row.peaks), 'peak')}", 14, weight="bold"
            )
            sheet.text(30, top - 22, "The middle of the picture, pixel for pixel", color=MUTED)
            sheet.view(30, top, row.view)
            sheet.text(550, top - 22, "Its spectrum: the further out a spot, the finer its lines", color=MUTED)
            axes = spectra.draw(sheet, 550, top, row.amplitudes, 0.5, "pixel", spectra.WHOLE_SHADES)
            labels = _labels(row.peaks[:LISTED])
            for number, peak in enumerate(row.peaks[:LISTED], 1):
                spectra.mark(axes, peak.frequency, spectra.PEAK, labels.get(number, ""))
                line = f"{number}.  {peak.period:.2f} px apart at {peak.angle:.0f}°, amplitude {peak.amplitude:.3f}"
                sheet.text(1020, top + 26 * (number - 1), line, 10)
            spectra.shade_key(sheet, (1030, top + SIDE - 12, 300, 12), spectra.WHOLE_SHADES)
        return sheet


def _labels(peaks: Sequence[Peak]) -> dict[int, str]:
    """By each peak's number. Peaks that lie together share the label of the first, as in "1, 2"."""
    labels: dict[int, str] = {}
    for number, peak in enumerate(peaks, 1):
        near = [first for first in labels if math.dist(peaks[first - 1].frequency, peak.frequency) < CROWDED]
        if near:
            labels[near[0]] += f", {number}"
        else:
            labels[number] = str(number)
    return labels
