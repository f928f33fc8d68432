"""Where the copies of many pictures go, such that no source is overwritten and no two share a name."""

import os
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from moire.errors import ArgumentError, MoireError, WriteError, unknown_name
from moire.io.encoders import FORMATS
from moire.io.folders import PICTURE_SUFFIXES, PassedOver, pictures
from moire.io.signature import is_signed


@dataclass(frozen=True)
class Copy:
    source: str
    output: Path
    problem: MoireError | None = None


@dataclass
class Plan:
    copies: list[Copy] = field(default_factory=list)
    others: PassedOver = field(default_factory=PassedOver)
    earlier_copies: PassedOver = field(default_factory=lambda: PassedOver("copies that moire wrote earlier"))


def plan_copies(paths: Sequence[str], output: str, format_name: str | None = None, skip_named: str = "") -> Plan:
    """`output` is a file if it ends like a picture's name, and else a folder that mirrors the sources' folders."""
    place, suffix = Path(output), format_name and _suffix_of(format_name)
    if not (place.is_dir() or output.endswith(("/", os.sep))):
        if place.suffix.lower() in PICTURE_SUFFIXES:
            return Plan(_checked([_only_copy(paths, place, suffix)]))
        if place.suffix[1:].isalpha() and not Path(paths[0]).is_dir():
            raise ArgumentError(
                f"{place.suffix} is no picture format. Use .png or .jpg; or end a folder's name with a slash."
            )
    plan, copies = Plan(), {}
    for path in paths:
        holds_output = place.resolve().is_relative_to(Path(path).resolve())
        for source, problem in pictures([path], [place], skip_named, passed_over=plan.others):
            name = Path(Path(source).name or "_") if source == path else Path(source).relative_to(path)
            # Where copies go into the sources' own folder, those of other runs lie in the folders beside theirs.
            if holds_output and name.parent.name and not problem and is_signed(Path(source)):
                plan.earlier_copies.add(source)
            else:
                copies[source] = Copy(source, place / _in_format(name, suffix), problem)
    plan.copies = _checked(list(copies.values()))
    return plan


def _suffix_of(format_name: str) -> str:
    if (suffix := "." + format_name.lower().lstrip(".")) not in FORMATS:
        raise unknown_name("format to write", format_name, (each[1:] for each in FORMATS))
    return suffix


def _only_copy(paths: Sequence[str], output: Path, suffix: str | None) -> Copy:
    if len(paths) > 1 or Path(paths[0]).is_dir():
        raise ArgumentError(f"{output} is one file, but there are several sources. Give a folder to -o.")
    if output.suffix.lower() not in FORMATS:
        raise ArgumentError(f"moire does not write {output.suffix}. End {output} in one of: {', '.join(FORMATS)}.")
    if _in_format(output, suffix) != output:
        raise ArgumentError(f"--format asks for {suffix}, but {output} is not. The name alone will do.")
    return Copy(paths[0], output)


def _in_format(name: Path, suffix: str | None) -> Path:
    """With no `suffix`, its own if that can be written."""
    own = FORMATS.get(name.suffix.lower())
    fits = own is not None and (suffix is None or own == FORMATS[suffix])
    return name if fits else name.with_suffix(suffix or ".png")


def _checked(copies: list[Copy]) -> list[Copy]:
    sources = {identity for copy in copies if (identity := _identity(Path(copy.source)))}
    owners: dict[str, str] = {}
    checked = []
    for copy in copies:
        # Some file systems ignore case, and how an accent is encoded.
        owner = owners.setdefault(unicodedata.normalize("NFC", str(copy.output)).casefold(), copy.source)
        problem = copy.problem
        if not problem and _identity(copy.output) in sources:
            problem = WriteError(f"Writing {copy.output} would overwrite a source. Choose another name or folder.")
        if not problem and owner != copy.source:
            problem = WriteError(f"{copy.source} and {owner} would both be {copy.output}. Rename one of them.")
        checked.append(Copy(copy.source, copy.output, problem))
    return checked


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino
