"""The nested boxes that AVIF and JPEG XL files are made of (ISO 14496-12)."""

from collections.abc import Iterator


def boxes(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """The kind and the content of each."""
    start = 0
    while start + 8 <= len(data):
        length, header = int.from_bytes(data[start : start + 4]), 8
        if length == 1:
            length, header = int.from_bytes(data[start + 8 : start + 16]), 16
        end = start + max(length, header) if length else len(data)
        yield bytes(data[start + 4 : start + 8]), data[start + header : end]
        start = end


def inside(data: memoryview, *path: bytes) -> memoryview:
    """The content of the first box at `path`, which is empty if there is none."""
    for name in path:
        data = next((content for kind, content in boxes(data) if kind == name), data[:0])
        if name == b"meta":  # its boxes follow a version and flags
            data = data[4:]
    return data
