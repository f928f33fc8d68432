"""A file that grows under its final name, and is whole after each step."""

import os
from contextlib import suppress
from io import BytesIO, FileIO
from pathlib import Path

from moire.io.output import replacing
from moire.io.signature import is_signed, sign


class GrowingFile:
    """A muxer writes to this as to a file. Nothing reaches the disk before `commit`.

    So the muxer never meets a failed write, and an earlier file stays until there is something to take its place.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.size = self.committed = 0
        self._position = 0
        self._pending: list[tuple[int, bytes]] = []
        self._file: FileIO | None = None

    def write(self, data: bytes) -> int:
        self._pending.append((self._position, data))
        self._position += len(data)
        self.size = max(self.size, self._position)
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self.size}[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def commit(self) -> None:
        """If this fails, the file is cut back to what the last one left."""
        pending, self._pending = self._pending, []
        if self._file is None:
            self._file = self._begin(pending)
        else:
            try:
                _apply(pending, self._file)
            except OSError:
                self._cut_back()
                raise
        self.committed = self.size

    def close(self) -> None:
        """Sign it, if there is room. Without that it plays as well, and a later run keeps it as a stranger's."""
        if self._file is None:
            return
        with self._file:
            try:
                with open(self._file.fileno(), "r+b", closefd=False) as buffered:
                    sign(buffered)
            except OSError:
                self._cut_back()

    def _begin(self, pending: list[tuple[int, bytes]]) -> FileIO:
        _apply(pending, opening := BytesIO())
        with replacing(self.path, is_signed) as scratch:
            scratch.write_bytes(opening.getvalue())
        return FileIO(self.path, "r+")

    def _cut_back(self) -> None:
        assert self._file
        with suppress(OSError):  # the disk may be gone, and the first error says more
            self._file.truncate(self.committed)


def _apply(writes: list[tuple[int, bytes]], file: FileIO | BytesIO) -> None:
    for position, data in writes:
        file.seek(position)
        while data:  # a disk that is nearly full takes a part, and refuses only the rest
            data = data[file.write(data) :]
