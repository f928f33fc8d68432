"""The figure of `compare`: a column for the source and one for each resizer; whole, close up, and as a spectrum."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from moire.arrays import Array, Pair, box_around, crop, size_of
from moire.detect.visibility import FAINT
from moire.drawing import spectra, views, words
from moire.drawing.colours import MUTED, OUTLINE, VERDICT_COLOURS
from moire.drawing.sheet import Sheet, default_style
from moire.names import title_name
from moire.photos.compare import Comparison
from moire.photos.report import sentences, text
from moire.photos.results import Analysis, Finding, landing_of
from moire.resampling.sizes import ratios
from moire.spectral.channels import plane

COLUMN, GUTTER, MARGIN = 450, 30, 30
WHOLE_ROOM, CLOSE_ROOM = (COLUMN, 400), (COLUMN, 220)
SPECTRUM, AXIS_LABELS = 380, 62
CLOSE_UP_TARGET_PIXELS = 45
SPECTRUM_TARGET_PIXELS, SPECTRUM_MOST_PIXELS = 32, 512
MARKED = 3  # more arrows than this hide each other


def compare_figure(comparison: Comparison) -> Sheet:
    with default_style():
        return _Drawing(comparison).sheet


class _Drawing:
    def __init__(self, comparison: Comparison) -> None:
        self.source, self.results, self.images = comparison.source, comparison.results, comparison.images
        self.worst = max(self.results, key=lambda result: result.score or 0)
        self.marked = self.worst.findings[:MARKED]
        self.scale = ratios(size_of(self.source), size_of(self.images[0]))
        self.focus = np.array(self.marked[0].at if self.marked else np.divide(size_of(self.source), 2))
        self.lefts = [MARGIN + index * (COLUMN + GUTTER) for index in range(len(self.results) + 1)]
        self.room = self.lefts[-1] + COLUMN - MARGIN

        wholes, closes = self._whole_views(), self._close_views()
        close_top = 190 + max(len(view.pixels) for view in wholes) + 46
        spectrum_top = close_top + max(len(view.pixels) for view in closes) + 180
        self.sheet = Sheet(self.room + 2 * MARGIN, spectrum_top + SPECTRUM + 150)
        self._titles()
        self._wholes(190, wholes, closes[0])
        self._close_ups(close_top, closes)
        self._spectra(spectrum_top)

    def _whole_views(self) -> list[views.View]:
        factor = max(views.whole_factor(size_of(self.images[0]), WHOLE_ROOM), 1)
        small = [views.close_up(image, self.focus / self.scale, WHOLE_ROOM, factor) for image in self.images]
        room = size_of(small[0].pixels) if small[0].box[2:] == size_of(self.images[0]) else WHOLE_ROOM
        return [views.preview(self.source, room if min(room) >= 100 else WHOLE_ROOM), *small]

    def _close_views(self) -> list[views.View]:
        factor = max(round(COLUMN / CLOSE_UP_TARGET_PIXELS / self.scale[0]), 1)
        larger = max(round(factor * self.scale[0]), 1)
        small = [views.close_up(image, self.focus / self.scale, CLOSE_ROOM, larger) for image in self.images]
        return [views.close_up(self.source, self.focus, CLOSE_ROOM, factor), *small]

    def _titles(self) -> None:
        sheet, size, target = self.sheet, size_of(self.source), size_of(self.images[0])
        name = title_name(self.worst.file or "The picture")
        sheet.text(MARGIN, 20, f"{name}, resized from {size[0]} to {target[0]} pixels wide", 17, weight="bold")
        sheet.text(MARGIN, 56, self._story(), 11.5, room=self.room)
        sheet.text(MARGIN, 138, "Source", 13, weight="bold")
        for left, result in zip(self.lefts[1:], self.results, strict=True):
            title = f"With {text.resizer_label(result.resizer)}: {words.VERDICTS[str(result.verdict)]}"
            sheet.text(left, 138, title, 13, weight="bold", color=VERDICT_COLOURS[str(result.verdict)])

    def _story(self) -> str:
        if not self.marked:
            return " ".join(self.worst.notes[:1]) or text.nothing_found(self.worst)
        top = self.marked[0]
        if top.kind != "fold":
            return top.advice
        per_line = 1 / abs(np.multiply(top.frequency, self.scale)).max()
        start = (
            f"{sentences.lines(top)} get only {per_line:.2f} new pixels each, and a line needs 2: a light and a dark."
        )
        if self.worst.verdict == "clean":
            return f"{start} A filter blends them into one tone first, so nothing false appears."
        return (
            f"{start} Left in, they turn into {sentences.bands(top, size_of(self.source), size_of(self.images[0]))}, "
            "which is moiré. A filter blends them into one tone before the picture is shrunk."
        )

    def _wholes(self, top: int, wholes: Sequence[views.View], close: views.View) -> None:
        for index, (left, view, image) in enumerate(zip(self.lefts, wholes, (self.source, *self.images), strict=True)):
            part = "" if view.box[2:] == size_of(image) else "a part, "
            shown = "a filtered preview" if view.zoom < 1 else f"{part}shown at {view.zoom:g}×"
            self.sheet.text(left, top - 24, f"{words.dimensions(size_of(image))} pixels, {shown}", color=MUTED)
            axes = self.sheet.view(left, top, view)
            x, y, width, height = np.divide(close.box, np.tile(self.scale, 2) if index else 1)
            axes.add_patch(Rectangle((x, y), width, height, fill=False, edgecolor=OUTLINE, linewidth=1.5))
            for number, finding in enumerate(self.marked if index == 0 else (), 1):
                disc = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "edgecolor": spectra.PEAK["color"]}
                axes.text(*finding.at, str(number), size=9, weight="bold", ha="center", va="center", bbox=disc)

    def _close_ups(self, top: int, closes: Sequence[views.View]) -> None:
        source = f"{sentences.lines(self.marked[0])}: the real pattern." if self.marked else ""
        captions = [source, *(self._caption(result) for result in self.results)]
        for left, view, caption in zip(self.lefts, closes, captions, strict=True):
            self.sheet.text(left, top - 24, f"The yellow frame, shown at {view.zoom:g}×", color=MUTED)
            self.sheet.view(left, top, view)
            self.sheet.text(left, top + len(view.pixels) + 8, caption, room=COLUMN)

    def _caption(self, result: Analysis) -> str:
        finding = _counterpart(self.marked[0], result) if self.marked else None
        if finding is None or finding.alias is None:
            return ""
        if (finding.score or 0) < FAINT and finding.measured is None:
            rest = "but for a trace too faint to see" if _is_drawn(finding) else "and nothing false took their place"
            return f"The lines are gone, {rest}."
        predicted = f"Predicted: bands {words.period(finding.alias, 2, 'new px')} apart."
        if finding.measured is None:
            return f"{predicted} That is so slow that it shows as a change of tone."
        return f"{predicted} Measured: {words.period(finding.measured, 2, '').strip()}."

    def _spectra(self, top: int) -> None:
        sheet = self.sheet
        sheet.text(MARGIN, top - 116, "Why it happens", 13, weight="bold")
        explanation = (
            "In a spectrum, each set of lines is a pair of opposite spots: the further from the centre, the finer the "
            "lines. The new size can hold only what lies in the dashed box. A spot outside is not dropped: it "
            "slides in by whole box widths, and shows there as false, coarser lines."
        )
        sheet.text(MARGIN, top - 90, explanation, room=self.room)

        edge = 0.5 / np.array(self.scale)
        limit = min(0.5, 1.25 * max([edge.max(), *(abs(f) for finding in self.marked for f in finding.frequency)]))
        axes = self._spectrum(self.lefts[0], top, self.source, (1, 1), limit, "source pixel")
        fate = "would land with no filter" if self.worst.verdict == "clean" else "will land"
        axes.set_title(f"Source: where each spot {fate}", size=10.5, color=MUTED)
        axes.add_patch(Rectangle(tuple(-edge), *(2 * edge), fill=False, **spectra.NYQUIST_BOX))
        for number, finding in enumerate(self.marked, 1):
            spectra.mark(axes, finding.frequency, spectra.PEAK, str(number))
            landing = self._mark_alias(axes, finding, self.scale, mirror=False)
            arrow = {"arrowstyle": "-|>", "color": spectra.PREDICTED["color"], "lw": 1.8, "shrinkA": 8, "shrinkB": 8}
            axes.annotate("", tuple(landing), finding.frequency, arrowprops=arrow)

        for left, result, image in zip(self.lefts[1:], self.results, self.images, strict=True):
            axes = self._spectrum(left, top, image, self.scale, 0.5, "new pixel")
            aliases = [_counterpart(marked, result) for marked in self.marked]
            axes.set_title(f"The box alone, after the resize: {_outcome(result, aliases)}", size=10.5, color=MUTED)
            for spine in axes.spines.values():
                spine.set(**spectra.NYQUIST_BOX)
            for number, alias in enumerate(aliases, 1):
                if alias:
                    self._mark_alias(axes, alias, (1, 1), str(number))
        self._key(top + SPECTRUM + 68)

    def _spectrum(self, left: int, top: int, image: Array, scale: Pair, limit: float, unit: str) -> Axes:
        side = min(SPECTRUM_TARGET_PIXELS * max(*self.scale, 1), SPECTRUM_MOST_PIXELS)
        extent = (max(round(side / scale[0]), 4), max(round(side / scale[1]), 4))
        places = [(finding.at, finding.channel) for finding in self.marked] or [(tuple(self.focus), "luma")]
        patches = [
            plane(crop(image, box_around(np.divide(at, scale), extent, size_of(image))), channel)
            for at, channel in places
        ]
        amplitudes = spectra.local_spectrum(patches, limit, SPECTRUM)
        return spectra.draw(self.sheet, left + AXIS_LABELS, top, amplitudes, limit, unit)

    def _mark_alias(self, axes: Axes, finding: Finding, per: Pair, label: str = "", mirror: bool = True) -> Array:
        landing = landing_of(finding, self.scale)
        spectra.mark(axes, landing / per, spectra.PREDICTED, label, mirror=mirror)
        if finding.measured:
            measured = np.copysign(1, landing @ finding.measured) * np.array(finding.measured)
            spectra.mark(axes, measured / per, spectra.MEASURED, mirror=mirror)
        on_axes: Array = landing / per
        return on_axes

    def _key(self, top: int) -> None:
        entries = {
            "the real lines": spectra.PEAK | {"linestyle": ""},
            "alias, as predicted": spectra.PREDICTED | {"linestyle": ""},
            "alias, as measured": spectra.MEASURED | {"linestyle": ""},
            "what the new size holds (Nyquist)": spectra.NYQUIST_BOX,
        }
        if not any(finding.measured for result in self.results for finding in result.findings):
            del entries["alias, as measured"]
        handles = [Line2D([], [], label=label, **looks) for label, looks in entries.items()]
        corner = (MARGIN / self.sheet.width, 1 - (top - 8) / self.sheet.height)
        columns = 4 if len(self.results) > 1 else 2
        self.sheet.figure.legend(
            handles=handles, loc="upper left", bbox_to_anchor=corner, ncols=columns, frameon=False, labelspacing=1
        )
        spectra.shade_key(self.sheet, (self.sheet.width - MARGIN - 310, top + 6, 300, 12))


def _outcome(result: Analysis, aliases: Sequence[Finding | None]) -> str:
    if result.verdict != "clean":
        return "false spots"
    return "only faint traces" if any(alias and _is_drawn(alias) for alias in aliases) else "no false spots"


def _is_drawn(finding: Finding) -> bool:
    """Whether its alias shows in a spectrum, as a cross or a grey spot. That is more sensitive than the eye."""
    return finding.measured is not None or (finding.alias_amplitude or 0) >= spectra.LEAST_SHADED


def _counterpart(finding: Finding, result: Analysis) -> Finding | None:
    """The same pattern in another resizer's record, which may have taken it at another point."""
    near = [f for f in result.findings if np.hypot(*np.subtract(f.frequency, finding.frequency)) < 0.03]
    return min(near, key=lambda f: float(np.hypot(*np.subtract(f.at, finding.at))), default=None)
