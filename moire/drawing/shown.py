"""Each kind of result as sentences and as a figure: for `print`, for Jupyter, and for `save_figure`."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PIL import Image

from moire.analysis.auditing.audit import Audit
from moire.analysis.camera.prediction import CameraPrediction
from moire.analysis.camera.results import Measurement
from moire.analysis.comparison import Comparison
from moire.analysis.motion.unfolding import Unfolding
from moire.analysis.motion.wheel import WheelSpeed
from moire.analysis.results import Analysis, Shown
from moire.errors import ArgumentError
from moire.io.output import check_figure_path
from moire.names import printable
from moire.report import audit_text, camera_text, motion_text, text

if TYPE_CHECKING:
    from moire.report.sheet import Sheet


def sentences(result: Shown) -> str:
    match result:
        case Analysis():
            lines = text.analysis(result)
        case Comparison():
            lines = [line for each in result for line in text.analysis(each, measured=True)]
        case Measurement():
            lines = camera_text.measurement(result)
        case CameraPrediction():
            lines = camera_text.prediction(result)
        case Audit():
            lines = audit_text.table([result])
        case Unfolding():
            lines = motion_text.unfolding(result)
        case WheelSpeed():
            lines = motion_text.wheel(result)
        case _:
            lines = [repr(result)]
    return "\n".join(map(printable, lines))


def save_figure(result: Shown, path: str | os.PathLike[str]) -> None:
    """Write the figure of a result of `compare`, `measure`, `predict_camera`, `audit`, `unfold` or `wheel`, as PNG."""
    check_figure_path(
        Path(path), filter(None, (getattr(r, "file", None) for r in getattr(result, "results", [result])))
    )
    if (sheet := _figure(result)) is None:
        raise ArgumentError(f"A {type(result).__name__} has no figure. For a picture's aliases, use moire.compare.")
    sheet.save(Path(path))


def for_jupyter(result: Shown) -> dict[str, Any]:
    bundle: dict[str, Any] = {"text/plain": sentences(result)}
    if sheet := _figure(result):
        # A palette makes a notebook a third of the size. Dithering would add patterns of its own.
        picture = Image.open(io.BytesIO(sheet.png())).convert("RGB")
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
            small := io.BytesIO(), "PNG"
        )
        bundle["image/png"] = small.getvalue()
    return bundle


def _figure(result: Shown) -> "Sheet | None":
    if isinstance(result, Analysis):  # before Matplotlib is imported, which is slow
        return None
    from moire.report import audit_figure, compare_figure, measure_figure, motion_figures, prediction_figures

    match result:
        case Comparison():
            return compare_figure.compare_figure(result)
        case Measurement():
            return measure_figure.measure_figure(result)
        case CameraPrediction():
            return prediction_figures.camera_figure(result)
        case Audit():
            return audit_figure.audit_figure([result])
        case Unfolding():
            return motion_figures.unfold_figure(result)
        case WheelSpeed():
            return motion_figures.wheel_figure(result)
    return None
