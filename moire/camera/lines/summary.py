"""What a photo's targets say together."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from statistics import median

from moire.camera.edges.summary import in_other_units
from moire.camera.lines.target import FINE_WEDGE, LineTarget
from moire.camera.results import Measurement
from moire.detect import visibility


def with_targets(result: Measurement, targets: Sequence[LineTarget], pitch: float | None) -> Measurement:
    """The worst aliasing of any target. Their sharpness stands in only where there is no edge."""
    verdicts = [target.verdict for target in targets if target.verdict]
    result = replace(
        result,
        targets=tuple(targets),
        verdict=reduce(visibility.worse, verdicts) if verdicts else None,
        aliasing_starts=min(_known(target.aliasing_starts for target in targets), default=None),
        contrast_beyond_nyquist=max(_known(target.contrast_beyond_nyquist for target in targets), default=None),
        false_colour=max(_known(target.false_colour for target in targets), default=None),
        warnings=(*_warnings(targets, has_edges=bool(result.edges)), *result.warnings),
    )
    if result.edges or not (known := _known(target.mtf50 for target in targets)):
        return result
    lw_ph, lp_mm = in_other_units(mtf50 := median(known), min(result.size), pitch)
    return replace(result, mtf50=mtf50, mtf50_lw_ph=lw_ph, mtf50_lp_mm=lp_mm)


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _warnings(targets: Sequence[LineTarget], has_edges: bool) -> tuple[str, ...]:
    """Those of the target that tests most. A chart has coarse wedges beside its fine ones on purpose."""
    best = min(targets, key=lambda target: (target.verdict is None, len(target.warnings), -target.finest))
    return tuple(words for words in best.warnings if not (has_edges and words == FINE_WEDGE))
