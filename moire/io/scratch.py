"""The hidden files that output is written to first. A killed run leaves its own, and a later one clears them."""

import os
import platform
import re
import secrets
import time
import zlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

_NAME = re.compile(r"\.moire-[0-9a-f]{12}(?:-(?P<machine>[0-9a-f]{8})-(?P<process>[0-9]{1,9}))?(\.\w+)?")
ABANDONED_SECONDS = 24 * 3600  # for those whose writer cannot be asked


def scratch_beside(path: Path) -> Path:
    _clear_once(path.parent)
    return path.with_name(f".moire-{secrets.token_hex(6)}-{_machine()}-{os.getpid()}{path.suffix}")


def clear_scratch(folder: Path) -> None:
    with suppress(OSError), os.scandir(folder) as listing:
        for entry in listing:
            with suppress(OSError):
                if (found := _NAME.fullmatch(entry.name)) and _is_abandoned(found, entry.stat().st_mtime):
                    Path(entry).unlink()


_clear_once = lru_cache(maxsize=256)(clear_scratch)


def _is_abandoned(name: re.Match[str], changed: float) -> bool:
    if name["machine"] != _machine() or os.name == "nt":  # there, asking a process ends it
        return time.time() - changed > ABANDONED_SECONDS
    try:
        os.kill(int(name["process"]), 0)
    except ProcessLookupError:
        return True
    return False


def _machine() -> str:
    return f"{zlib.crc32(platform.node().encode(errors='replace')):08x}"
