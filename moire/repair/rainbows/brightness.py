"""Bands in brightness that rise and fall with the false colour."""

import numpy as np

from moire.arrays import Array
from moire.repair.rainbows.planes import CELL, TINY, blurred, enlarged, in_strips, on_cells, shrunk

WINDOW = 2.0  # cells; over several bands, real detail does not keep step with them
RIDGE = 0.05  # of the colour's power, for bands that swing along one axis of colour alone
LOCKED = 0.1  # the share of the detail in brightness that a fit must explain to be half believed
STEEPEST = 1.5  # brightness per colour; a real pattern has more


def locked_brightness(brightness: Array, colour: Array, period: float) -> Array:
    """The local least-squares fit of the detail in `brightness` to the false `colour`, whose `period` is in points."""
    width = brightness.shape[1]
    scale = max(period / 16, 1)
    background = blurred(shrunk(brightness, CELL), 0.5 * scale)

    def products(rows: slice) -> list[Array]:
        detail = brightness[rows] - enlarged(background, CELL, rows, width)
        u, v = colour[:, rows]
        return [u * u, u * v, v * v, u * detail, v * detail, detail * detail]

    uu, uv, vv, ud, vd, dd = (blurred(each, WINDOW * scale) for each in on_cells(products, brightness.shape, 6))
    ridge = RIDGE * (uu + vv) + TINY
    uu, vv = uu + ridge, vv + ridge
    slopes = np.stack([vv * ud - uv * vd, uu * vd - uv * ud]) / (uu * vv - uv * uv)
    explained = (slopes[0] * ud + slopes[1] * vd) / (dd + TINY)
    slopes *= explained**2 / (explained**2 + LOCKED**2)
    slopes /= 1 + (np.hypot(*slopes) / STEEPEST) ** 4
    bands = np.empty_like(brightness)

    def work(rows: slice) -> None:
        per_u, per_v = (enlarged(slope, CELL, rows, width) for slope in slopes)
        bands[rows] = per_u * colour[0, rows] + per_v * colour[1, rows]

    in_strips(work, brightness.shape)
    return bands
