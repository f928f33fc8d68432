"""Is it a wheel? A fit finds some symmetry in any scene, so it must also turn as one body, or look the part."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from moire.arrays import Array, Box
from moire.motion.wheel_shape import RINGS, SHADING_ORDERS, Wheel, symmetries

SECTORS = 6  # each is judged by itself, so that one strong edge cannot speak for the whole circle
FEW_SPOKES = 4  # bars, corners and windows have up to this symmetry
MOST_CORNERS = 8  # of a sign or a tile; a gear has more teeth, and those may be shallow

# Of what turns.
LEAST_SYMMETRY = 0.3  # below this, the count of spokes is a guess
LEAST_TURN = 0.6  # of the way from one spoke to the next: more than a change of perspective gives
LEAST_STEADINESS = 0.6  # a phase that jumps about is noise, but a fan that starts up must pass
LEAST_RIGIDITY = 0.6  # things that slide past reach 0.5

# Of what seems to stand. Clutter that is fitted with three spokes reaches a symmetry of 0.55 and an evenness of 0.5.
BOXED_SYMMETRY, UNBOXED_SYMMETRY = 0.45, 0.41
CHANCE_RADIUS = 5.0  # pixels: the smaller a blob that we picked, the more symmetric it can be by chance
FEW_EVENNESS, UNBOXED_EVENNESS = 0.65, 0.3  # a car's wheel, lit from one side, has 0.6
LEAST_STRAIGHTNESS = 0.6  # of a blade that sweeps back by half the way to the next
LEAST_DEPTH, FEW_DEPTH = 0.45, 0.6  # a square's corners have 0.3, a triangle's 0.5, a car's stubby spokes 0.6
SURROUNDINGS = 1.6  # times the box: the outer rings then take in a square frame's corners


class Doubt(Enum):
    """Why a candidate is no wheel, in the words of the error."""

    NO_SPOKES = "nothing repeats all round a centre"
    CORNERS = "the likeliest shape has corners or a grid, and no spokes that run out from a hub"
    GOES_ON = "the pattern in it stands still and goes on outside it, as tiles or a window do"
    NO_TURN = "the likeliest shape neither turns as one body nor is plainly a wheel at rest"


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What a candidate showed in the opening frames. Each share is near 1 for a perfect wheel."""

    wheel: Wheel
    symmetry: float
    evenness: float
    depth: float
    straightness: float
    turns: bool

    @classmethod
    def of(cls, wheel: Wheel, harmonics: Array, advances: Array, frames: int) -> "Evidence":
        """`harmonics` is `(frame, ring, order)`, until it was lost: the rest of the `frames` count against it."""
        spokes, orders = wheel.spokes, np.arange(harmonics.shape[-1])
        unshaded = harmonics * np.minimum(orders / min(spokes, SHADING_ORDERS), 1)
        turned = np.exp(-2j * np.pi * np.cumsum(advances)[:, None, None] * orders / spokes)
        body = (unshaded / turned).mean(axis=0) * (orders % spokes == 0)  # the spokes, with their turn undone
        by_one_spoke = np.exp(2j * np.pi * orders / spokes)
        seen, foreseen = unshaded, body * turned
        rigidity = _least_likeness(seen - seen.mean(axis=0), foreseen - foreseen.mean(axis=0))
        return cls(
            wheel=wheel,
            symmetry=sum(float(symmetries(each)[spokes]) for each in harmonics) / frames,
            evenness=_least_likeness(unshaded, unshaded * by_one_spoke),
            depth=_depth(body),
            straightness=_straightness(body[:, spokes]),
            turns=_advances_steadily(advances[1:]) and rigidity >= LEAST_RIGIDITY,
        )

    def doubt(self, *, boxed: bool, may_stand: bool) -> Doubt | None:
        spokes = self.wheel.spokes
        if self.symmetry < LEAST_SYMMETRY:
            return Doubt.NO_SPOKES
        if self.turns:
            return self._doubt_of_few_that_turn(boxed) if 1 < spokes <= FEW_SPOKES else None
        if not (may_stand and self._is_plain(boxed)):
            return Doubt.NO_TURN
        least_depth = FEW_DEPTH if spokes <= FEW_SPOKES else LEAST_DEPTH if spokes <= MOST_CORNERS else 0
        return Doubt.CORNERS if self.depth < least_depth or self.straightness < LEAST_STRAIGHTNESS else None

    def _doubt_of_few_that_turn(self, boxed: bool) -> Doubt | None:
        if self.depth < LEAST_DEPTH:  # the tip of one blade is a triangle that turns
            return Doubt.CORNERS
        return None if boxed or self._beats_chance(LEAST_SYMMETRY) else Doubt.NO_SPOKES

    def _is_plain(self, boxed: bool) -> bool:
        """Symmetric enough to be believed at rest. That takes more with few spokes, or with no word from the user."""
        if self.wheel.spokes <= FEW_SPOKES:
            return boxed and self.symmetry >= BOXED_SYMMETRY and self.evenness >= FEW_EVENNESS
        if boxed:
            return self.symmetry >= BOXED_SYMMETRY
        return self._beats_chance(UNBOXED_SYMMETRY)

    def _beats_chance(self, least_symmetry: float) -> bool:
        """It is the best of hundreds of blobs, so it must do better than one that the user chose."""
        by_chance = CHANCE_RADIUS / float(self.wheel.radii[0])
        return self.symmetry >= least_symmetry + by_chance and self.evenness >= UNBOXED_EVENNESS


def goes_on_outside(wheel: Wheel, box: Box, grey: Array) -> bool:
    """A wheel ends at its rim. Tiles, a mesh and a window's frame are just as symmetric beyond it."""
    if not 1 < wheel.spokes <= MOST_CORNERS:
        return False
    to_box = (Wheel.in_box(box).reach / wheel.reach).max()
    around = replace(wheel, shape=wheel.shape * to_box * SURROUNDINGS).harmonics(grey)
    return bool(symmetries(around[RINGS * SURROUNDINGS > 1.1])[wheel.spokes] >= BOXED_SYMMETRY)


def _advances_steadily(advances: Array) -> bool:
    drift = np.exp(2j * np.pi * advances).mean()
    turn = abs(np.angle(drift)) / (2 * np.pi) * len(advances)
    return bool(abs(drift) > LEAST_STEADINESS and turn > LEAST_TURN)


def _least_likeness(one: Array, other: Array) -> float:
    """Of two sets of harmonics, in the sector where they differ most: 1 if equal, 0 if unrelated or blank."""
    a, b = np.fft.irfft(one), np.fft.irfft(other)
    shared = np.array_split((2 * a * b).sum(axis=(0, 1)), SECTORS)
    total = np.array_split((a**2 + b**2).sum(axis=(0, 1)), SECTORS)
    return min(float(part.sum() / (whole.sum() + 1e-12)) for part, whole in zip(shared, total, strict=True))


def _depth(body: Array) -> float:
    """The share of the rings that the pattern crosses. Corners touch only the outer ones."""
    strengths = np.linalg.norm(body, axis=1)
    return float(strengths.mean() ** 2 / (np.mean(strengths**2) + 1e-12))


def _straightness(fundamentals: Array) -> float:
    """How well the rings agree on where the spokes are. In a grid, light and dark swap from ring to ring."""
    return float(abs(fundamentals.sum()) / (abs(fundamentals).sum() + 1e-12))
