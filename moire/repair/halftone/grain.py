import cv2
import numpy as np

from moire.arrays import Array
from moire.repair.halftone.light import grey_of

SIGMAS = (0.3,)
POOL = 1.5
NOISE = 0.3


def calmed(light: Array, period: float, noise: float) -> Array:
    out = 0
    for sigma in SIGMAS:
        smooth = cv2.GaussianBlur(light, (0, 0), sigma * period)
        detail = light - smooth
        n = int(POOL * period) // 2 * 2 + 1
        energy = cv2.blur(grey_of(detail) ** 2, (n, n))
        keep = energy / (energy + NOISE * noise / period**2)
        out = out + detail * (keep if light.ndim == 2 else keep[..., None])
        light = smooth
    return out + light
