"""The directories of tagged fields that both TIFF files and EXIF are made of (TIFF 6.0, section 2).

Pillow's own reader changes the types of fields and the bytes of accented text, so fields stay raw here.
"""

import struct
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

HEADER = b"II*\0\x08\0\0\0"  # little-endian, with the first directory right after it
EXIF, GPS, INTEROPERABILITY = 0x8769, 0x8825, 0xA005

_BYTE_ORDERS = {b"II*\0": "<", b"MM\0*": ">"}
_CHILDREN = {None: (EXIF, GPS), EXIF: (INTEROPERABILITY,)}
_ENTRY_BYTES = 12
_SHORT, _LONG, _RATIONAL, _SIGNED_RATIONAL = 3, 4, 5, 10
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 129: 1}


@dataclass(frozen=True)
class Field:
    type: int
    data: bytes  # little-endian


Directory = dict[int, "Field | Directory"]


def short(value: int) -> Field:
    return Field(_SHORT, struct.pack("<H", value))


def long(value: int) -> Field:
    return Field(_LONG, struct.pack("<I", value))


def fraction(value: float) -> tuple[int, int]:
    """A numerator and a denominator that each fit in 32 bits."""
    return Fraction(value).limit_denominator(int(2**31 / max(value, 1))).as_integer_ratio()


def rational(value: float) -> Field:
    return Field(_RATIONAL, struct.pack("<II", *fraction(value)))


def read_first(data: bytes) -> Directory:
    """The first directory and its children. Raises `ValueError` if they are broken."""
    try:
        [offset] = struct.unpack_from(_BYTE_ORDERS[data[:4]] + "I", data, 4)
        return read(data, offset)
    except (KeyError, struct.error) as error:
        raise ValueError("not a TIFF structure") from error


def read(data: bytes, offset: int, pointer_tag: int | None = None) -> Directory:
    order = _BYTE_ORDERS[data[:4]]
    [entries] = struct.unpack_from(order + "H", data, offset)
    directory: Directory = {}
    unclaimed = 2 * len(data)  # fields that overlap many times over would fill the memory
    for index in range(entries):
        entry = offset + 2 + index * _ENTRY_BYTES
        tag, kind, count, pointer = struct.unpack_from(order + "HHII", data, entry)
        if tag in _CHILDREN.get(pointer_tag, ()):
            directory[tag] = read(data, pointer, tag) if pointer else {}
        elif kind in _TYPE_BYTES:  # the standard has readers pass over other types
            length = count * _TYPE_BYTES[kind]
            start = pointer if length > 4 else entry + 8
            unclaimed -= length
            if start + length > len(data) or unclaimed < 0:
                raise ValueError("a field lies outside the data")
            directory[tag] = _field(kind, data[start : start + length], order)
    return directory


def _field(kind: int, data: bytes, order: str) -> Field:
    word = 4 if kind in (_RATIONAL, _SIGNED_RATIONAL) else _TYPE_BYTES[kind]
    return Field(kind, np.frombuffer(data, f"{order}u{word}").astype(f"<u{word}").tobytes())


def serialised(directory: Directory, offset: int, next_offset: int = 0) -> bytes:
    """The directory and its values, to lie at an even `offset` of a file."""
    table, values = bytearray(struct.pack("<H", len(directory))), bytearray()
    values_offset = offset + 2 + len(directory) * _ENTRY_BYTES + 4
    for tag, field in sorted(directory.items()):
        place = values_offset + len(values)
        if isinstance(field, dict):
            table += struct.pack("<HHII", tag, _LONG, 1, place)
            values += serialised(field, place)
            continue
        table += struct.pack("<HHI", tag, field.type, len(field.data) // _TYPE_BYTES[field.type])
        if len(field.data) <= 4:
            table += field.data.ljust(4, b"\0")
        else:
            table += struct.pack("<I", place)
            values += even(field.data)
    return bytes(table + struct.pack("<I", next_offset) + values)


def even(data: bytes) -> bytes:
    return data + b"\0" * (len(data) % 2)
