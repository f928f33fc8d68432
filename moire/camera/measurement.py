"""How sharp is this camera, and how badly does it alias?"""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from moire.arrays import Size, checked_box, size_of
from moire.camera.chart import Reading
from moire.camera.edges.search import find_edges
from moire.camera.light import Photo, checked_encoding
from moire.camera.pose import find_chart
from moire.camera.results import Edge, Measurement, Patch, trusted
from moire.errors import ReadError
from moire.io.images import MAX_MEGAPIXELS, Source, load
from moire.lengths import metres
from moire.photos import judge
from moire.targets.layout import VERSION

NO_EDGE = "no moire chart and no usable edge was found. It needs a straight edge between two even greys, tilted by 5°."
NO_CHART_EDGE = "None of the chart's edges could be measured. Focus on it, hold still, and come nearer."


def measure(
    source: Source,
    *,
    encoding: str | float = "srgb",
    roi: Sequence[int] | None = None,
    pixel_pitch: str | None = None,
    max_megapixels: float = MAX_MEGAPIXELS,
) -> Measurement:
    """Measure a photo of our chart; or else its slanted edges, in all of it or in the box `roi`.

    `encoding` is "srgb", "linear" or a gamma. `pixel_pitch`, such as "4.3um", adds line pairs per mm.
    """
    tone, pitch = checked_encoding(encoding), None if pixel_pitch is None else metres(pixel_pitch, "pixel pitch")
    image, file = load(source, max_megapixels)
    photo, box = Photo(image, tone), (0, 0, *size_of(image)) if roi is None else checked_box(roi, size_of(image))
    try:
        if roi is None and (result := measure_chart(photo, file, pitch)):
            return result
        if not (edges := find_edges(photo, box)):
            raise ReadError(NO_EDGE)
    except ReadError as error:
        raise ReadError(f"Cannot measure {file or 'the picture'}: {error}") from None
    return _sharpness(photo, file, edges, pitch)


def measure_chart(photo: Photo, file: str | None = None, pitch: float | None = None) -> Measurement | None:
    if not (pose := find_chart(photo.pixels)):
        return None
    reading = Reading(photo, pose)
    result, patches = _sharpness(photo, file, reading.edges(), pitch), reading.patches()
    warnings = (*reading.warnings(), *result.warnings, *([] if result.edges else [NO_CHART_EDGE]))
    result = replace(result, layout=VERSION, page_length=pose.page_length, patches=tuple(patches), warnings=warnings)
    if not (beyond := [patch for patch in patches if patch.aliased]):
        return result
    showing = [patch for patch in patches if judge.verdict(_score(patch)) != "clean"]
    return replace(
        result,
        verdict=judge.verdict(max(map(_score, patches))),
        aliasing_starts=min((max(map(abs, patch.frequency)) for patch in showing), default=None),
        contrast_beyond_nyquist=max(patch.contrast for patch in beyond),
        false_colour=max(patch.false_colour for patch in patches),
    )


def _score(patch: Patch) -> float:
    seen = patch.aliased and patch.amplitude >= judge.LEAST_ALIAS
    return judge.camera_score(patch.contrast if seen else 0.0, patch.false_colour)


def _sharpness(photo: Photo, file: str | None, edges: Sequence[Edge], pitch: float | None) -> Measurement:
    size, used = size_of(photo.pixels), trusted(edges)
    mtf50, mtf10, at_nyquist = (
        median(values) if (values := [v for edge in used if (v := getattr(edge, name)) is not None]) else None
        for name in ("mtf50", "mtf10", "mtf_nyquist")
    )
    warnings = [words for edge in used for words in edge.warnings]
    return Measurement(
        file=file,
        size=size,
        encoding=photo.encoding,
        _picture=photo.pixels,
        mtf50=mtf50,
        mtf10=mtf10,
        mtf_nyquist=at_nyquist,
        **_in_other_units(mtf50, mtf10, size, pitch),  # type: ignore[arg-type]
        edges=tuple(replace(edge, **_in_other_units(edge.mtf50, edge.mtf10, size, pitch)) for edge in edges),  # type: ignore[arg-type]
        warnings=tuple(words for words in dict.fromkeys(warnings) if 2 * warnings.count(words) >= len(used)),
    )


def _in_other_units(
    mtf50: float | None, mtf10: float | None, size: Size, pitch: float | None
) -> dict[str, float | None]:
    """A picture's height is its short side, and a cycle is two line widths."""
    return {
        f"{name}_{unit}": value * factor if value and factor else None
        for name, value in (("mtf50", mtf50), ("mtf10", mtf10))
        for unit, factor in (("lw_ph", 2 * min(size)), ("lp_mm", pitch and 1e-3 / pitch))
    }
