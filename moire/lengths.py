"""Lengths, which always carry their unit. Inside, they are metres."""

import re

from moire.errors import ArgumentError

UNITS = {"nm": 1e-9, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "mm": 1e-3, "cm": 0.01, "m": 1.0, "km": 1e3}
UNITS |= {"in": 0.0254, "ft": 0.3048}
DECIMAL_COMMA = r"0,[0-9]+|[0-9]+,(?:[0-9]{4,}|[0-9]{1,2})"  # 1,200 could be either, and is refused


def metres(length: object, name: str) -> float:
    text = re.sub(rf"^\s*({DECIMAL_COMMA})(?![0-9])", lambda number: number[1].replace(",", "."), str(length).lower())
    if led_wall := re.fullmatch(r"\s*p\s*([0-9]+(?:[.,][0-9]+)?)\s*", text):  # the trade's name for a pitch in mm
        text = led_wall[1].replace(",", ".") + "mm"
    found = re.fullmatch(r"\s*([0-9]{1,9}\.?[0-9]{0,9}|\.[0-9]{1,9})\s*([^\s0-9,]*)\s*", text)
    if not found or found[2] not in UNITS:
        cause = "has no unit" if found and not found[2] else "cannot be read"
        raise ArgumentError(f"The {name}, {length!r}, {cause}. Write it like 6um, 2.6mm, 5m, 3in or 16ft.")
    if not float(found[1]):
        raise ArgumentError(f"The {name} must be above zero.")
    return float(found[1]) * UNITS[found[2]]


def spelt(length: float) -> str:
    unit = "m" if length >= 1 else "mm" if length >= 1e-4 else "µm"
    return f"{float(f'{length / UNITS[unit]:.3g}'):g} {unit}"
