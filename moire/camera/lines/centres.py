"""Points that many lines run towards, as a star's do, or run round, as a zone plate's do."""

from collections.abc import Iterator

import numpy as np

from moire.arrays import Array
from moire.camera.lines.survey import Seeds

MOST_SEEDS, TRIALS, MOST_CENTRES = 1200, 250, 12
PARTNER_RANKS = (4, 60)  # a seed is paired with one of its neighbours, which most likely lies on the same target
MOST_MISS = 0.12  # radians between a seed's line and the way to the centre. Perspective turns a ring's by about this
LEAST_SEEDS, SECTORS, LEAST_SECTORS = 16, 16, 6


def centres(seeds: Seeds, *, of_rings: bool) -> Iterator[tuple[Array, Seeds]]:
    """Each rough centre with the seeds that agree on it, the best first."""
    rng = np.random.default_rng(0)
    seeds = seeds[rng.permutation(len(seeds))[:MOST_SEEDS]]
    if len(seeds) < LEAST_SEEDS:
        return
    # Each seed puts the centre on a line, and this is that line's normal.
    normal = seeds.across[:, ::-1] * (1, -1) if of_rings else seeds.across
    trials = _crossings(seeds.place, normal, rng)
    agrees, sector = _agreement(trials, seeds.place, normal)
    for _ in range(MOST_CENTRES):
        filled = np.stack([(agrees & (sector == each)).sum(axis=1) for each in range(SECTORS)], axis=1)
        # Parallel lines agree on any far point. Only seeds on many sides of it count.
        support = np.sort(filled, axis=1)[:, : -LEAST_SECTORS + 1].sum(axis=1) * (filled.sum(axis=1) >= LEAST_SEEDS)
        if not support.any():
            return
        centre = trials[support.argmax()]
        agreeing = agrees[support.argmax()].copy()
        agrees &= ~agreeing
        for _ in range(3):
            centre = _nearest_to_all(seeds.place[agreeing], normal[agreeing], centre)
            agreeing = _agreement(centre[None], seeds.place, normal)[0][0]
        agrees &= ~agreeing
        if agreeing.sum() >= LEAST_SEEDS:
            yield centre, seeds[agreeing]


def _crossings(place: Array, normal: Array, rng: np.random.Generator) -> Array:
    first = rng.integers(len(place), size=TRIALS)
    by_distance = np.argsort(((place[first, None] - place) ** 2).sum(axis=2), axis=1)
    rank = rng.integers(PARTNER_RANKS[0], min(PARTNER_RANKS[1], len(place)), size=TRIALS)
    pairs = np.stack([first, by_distance[np.arange(TRIALS), rank]], axis=1)
    pairs = pairs[abs(np.linalg.det(normal[pairs])) > MOST_MISS]
    offsets = (normal * place).sum(axis=1)
    points: Array = np.linalg.solve(normal[pairs], offsets[pairs][..., None])[..., 0]
    return points


def _agreement(points: Array, place: Array, normal: Array) -> tuple[Array, Array]:
    """For each point and seed: whether the seed's line meets the point, and on which side of the point it lies."""
    dx, dy = (place[:, axis].astype(np.float32) - points[:, axis, None].astype(np.float32) for axis in (0, 1))
    agrees = (dx * normal[:, 0] + dy * normal[:, 1]) ** 2 < MOST_MISS**2 * (dx**2 + dy**2)
    return agrees, ((np.arctan2(dy, dx) + np.pi) * (SECTORS / (2 * np.pi))).astype(np.int8)


def _nearest_to_all(place: Array, normal: Array, guess: Array) -> Array:
    weight = 1 / np.maximum(np.hypot(*(place - guess).T), 1)[:, None]
    misses = (normal * (place - guess)).sum(axis=1, keepdims=True)
    centre: Array = guess + np.linalg.lstsq(normal * weight, misses * weight)[0][:, 0]
    return centre
