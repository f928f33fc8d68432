"""Are these stripes real? A pattern's phase moves with its true frequency, not with its alias."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from moire.arrays import Array, Box, Pair, Size, box_around, crop, finite, pair, size_of
from moire.drawing.shown import Record
from moire.errors import ArgumentError, ReadError
from moire.io.images import Source
from moire.io.video.bursts import frames_of
from moire.motion import text
from moire.motion.orders import LEAST_FRAMES, Choice, choose
from moire.motion.registration import Motion, register
from moire.photos import judge
from moire.photos.results import Finding
from moire.photos.search.patterns import list_patterns
from moire.records import Evidence, Verdict
from moire.spectral import sinusoid
from moire.spectral.channels import plane
from moire.spectral.patterns import PHOTO, Effort, Patterns
from moire.spectral.tiles import TILE
from moire.theory import canonical, fold

if TYPE_CHECKING:
    from moire.drawing.sheet import Sheet

MOST_FRAMES, MOST_PIXELS = 20, 300e6  # held at once
MOST_TRIES = 4  # runs of frames that are tried in a long clip, until one gives an answer
MOST_FINDINGS, LEAST_CYCLES = 6, 5

UNTRACKED = "Nothing else in the scene can be tracked. Include some still, detailed surroundings, at the same distance."
LEAVES = "The pattern leaves the frame or fades. Keep it in view, and use a shorter exposure."
AT_NYQUIST = "The pattern sits at the Nyquist limit, where its phase cannot be read. Step a little nearer or back."


@dataclass(frozen=True, kw_only=True)
class Unfolded:
    """One pattern. `alias` is its frequency as seen; `frequency` is the true one, or None with a `reason`."""

    evidence: Evidence
    box: Box
    at: tuple[int, int]
    alias: Pair
    amplitude: float
    frequency: Pair | None = None
    aliased: bool | None = None
    confidence: float | None = None
    reason: str | None = None
    _phases: Array | None = field(default=None, repr=False, compare=False)
    _moves: Array | None = field(default=None, repr=False, compare=False)
    _rivals: tuple[Pair, ...] = field(default=(), repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Unfolding(Record):
    """Places are in the frame `reference`, counted from the first that was read. `frames` were used."""

    file: str | None
    size: Size
    frames: int
    reference: int
    verdict: Verdict | None
    findings: tuple[Unfolded, ...]
    _picture: Array = field(repr=False, compare=False)

    def _sentences(self) -> list[str]:
        return text.unfolding(self)

    def _figure(self) -> "Sheet":
        from moire.motion.figures import unfold_figure

        return unfold_figure(self)


def unfold(source: str | os.PathLike[str] | Iterable[Source], *, start: float = 0.0) -> Unfolding:
    """Find the true frequency of each pattern in a hand-held clip, a folder of frames, or a list of frames.

    `start` is the second of a clip at which to begin.
    """
    if finite(start, "start") < 0:
        raise ArgumentError("The start is in seconds, and cannot be negative.")
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    result, done = None, 0
    with closing(frames_of(source, start)) as frames:
        for _ in range(MOST_TRIES):
            run = list(islice(frames, 1))
            if run:
                run += islice(frames, int(np.clip(MOST_PIXELS / run[0].size, LEAST_FRAMES, MOST_FRAMES)) - 1)
            if len(run) < (LEAST_FRAMES if result else 2):
                break
            fresh = unfold_frames(run, len(run) // 2, file, done)
            decided, done = any(finding.aliased is not None for finding in fresh.findings), done + len(run)
            if decided or not (result and result.findings):
                result = fresh
            if decided:
                break
    if result is None:
        raise ReadError(
            f"{file or 'The burst'} has no second frame{f' after {start:g} s' * bool(start)}, and one cannot tell. "
            "Give a clip, or a folder with a burst of 12 frames."
        )
    return result


def unfold_frames(
    frames: Sequence[Array], reference: int, file: str | None = None, before: int = 0, effort: Effort = PHOTO
) -> Unfolding:
    patterns = list_patterns(Patterns(frames[reference], effort)).findings
    motion = register(frames, reference, [pattern.box for pattern in patterns]) if patterns else None
    findings = tuple(_unfolded(pattern, frames, reference, motion) for pattern in patterns[:MOST_FINDINGS])
    aliased = [finding.amplitude for finding in findings if finding.aliased]
    undecided = not aliased and any(finding.aliased is None for finding in findings)
    return Unfolding(
        file=file,
        size=size_of(frames[0]),
        frames=len(frames),
        reference=before + reference,
        verdict=None if undecided else judge.verdict(max(aliased, default=0.0)),
        findings=findings,
        _picture=frames[reference],
    )


def _unfolded(pattern: Finding, frames: Sequence[Array], reference: int, motion: Motion | None) -> Unfolded:
    side = max(TILE, round(LEAST_CYCLES / np.hypot(*pattern.frequency)))
    phases = moves = None
    if abs(fold(np.multiply(pattern.frequency, 2))).max() * side < 3:
        choice = Choice(None, reason=AT_NYQUIST)
    elif motion is None:
        choice = Choice(None, reason=UNTRACKED)
    else:
        moves, error = motion.at(pattern.at)
        phases = _phases(pattern, frames, reference, moves, side)
        choice = Choice(None, reason=LEAVES) if phases is None else choose(phases, moves, error, pattern.frequency)
    return Unfolded(
        evidence="pattern" if choice.order is None else "motion",
        box=pattern.box,
        at=pattern.at,
        alias=pattern.frequency,
        amplitude=pattern.amplitude,
        frequency=choice.order and pair(canonical(np.add(pattern.frequency, choice.order))),
        aliased=None if choice.order is None else any(choice.order),
        confidence=choice.confidence,
        reason=choice.reason,
        _phases=phases,
        _moves=moves,
        _rivals=choice.rivals,
    )


def _phases(pattern: Finding, frames: Sequence[Array], reference: int, moves: Array, side: int) -> Array | None:
    """In cycles, at the point that moves with the scene."""
    points = moves + pattern.at
    boxes = np.array([box_around(point, (side, side), size_of(frames[0])) for point in points])
    off_centre = points - (boxes[:, :2] + boxes[:, 2:] / 2)
    patches = sinusoid.without_mean(
        np.stack([plane(crop(f, box), pattern.channel) for f, box in zip(frames, boxes, strict=True)])
    )
    # Roll turns the true lines a little, and so their alias a lot.
    frequencies = sinusoid.refine(patches, np.tile(pattern.frequency, (len(frames), 1)), steps=(0.4, *sinusoid.STEPS))
    waves = sinusoid.fit(patches, frequencies)
    if abs(off_centre).max() > side / 2 or abs(waves).min() < 0.25 * abs(waves[reference]):
        return None
    phases: Array = np.angle(waves) / (2 * np.pi) + (frequencies * off_centre).sum(axis=1)
    return phases
